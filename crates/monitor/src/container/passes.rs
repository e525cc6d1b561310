//! Decides a container's log in passes, without holding it in memory.
//!
//! One pass accepts a linearizable log, and a second searches the stretches of a bounded one. For a
//! violation in a long log, a second pass keeps what matters up to the doubt and finds a witness
//! there. A last one collects everything that bears on that witness: its values may repeat later,
//! and a later pop may be pending.

use std::ops::ControlFlow;

use linmon_history::{Kind, Operation, Source, Stamp, Streamed};

use super::{
    acceptor::Acceptor,
    actions::{is_in_batch, is_length, pick},
    capacity::Stretches,
    doubt::{Doubt, Level},
    judge::Judge,
    part::Part,
    watch::Watch,
};
use crate::{Assurance, Verdict, budget::Budget};

/// A doubted log of up to this many operations is loaded whole, which gives the same witness as
/// any other form of the history does.
const LOADED: u64 = 1 << 20;

/// The number of operations and the verdict, or `None` if the log must be loaded.
pub(crate) fn check_source<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<(u64, Verdict)>, S::Error> {
    let Some((length, accepted)) = accept(source, Level::for_header(source.header()))? else {
        return Ok(None);
    };
    let verdict = match accepted {
        Ok(Assurance::Exact) => Some(Verdict::Linearizable(Assurance::Exact)),
        Ok(_) if length > LOADED => search_stretches(source, budget)?,
        Err(Doubt::Broken) if length > LOADED => prove_violation(source, budget)?,
        _ => None,
    };
    Ok(verdict.map(|verdict| (length, verdict)))
}

/// The number of operations, and what the first pass makes of them.
type Accepted = (u64, Result<Assurance, Doubt>);

fn accept<S: Source>(source: &mut S, level: Level) -> Result<Option<Accepted>, S::Error> {
    let mut acceptor = Acceptor::new(source.header(), level);
    let (mut length, mut fed) = (0, Ok(()));
    // Other doubts do not end the pass, for the rest may be damaged or out of order.
    let streamed = source.stream(&mut |batch| {
        length += batch.len() as u64;
        fed = fed.and_then(|()| acceptor.feed(batch));
        stop_if(matches!(fed, Err(Doubt::Needs(_))))
    })?;
    match (streamed, fed.and_then(|()| acceptor.finish())) {
        (Streamed::Whole | Streamed::Stopped, Err(Doubt::Needs(higher))) => accept(source, higher),
        (Streamed::Whole, accepted) => Ok(Some((length, accepted))),
        _ => Ok(None),
    }
}

fn search_stretches<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<Verdict>, S::Error> {
    let (header, budget) = (source.header().clone(), budget.renewed());
    let mut stretches = Stretches::new(&header, &budget);
    let mut conflict = None;
    let streamed = source.stream(&mut |batch| {
        conflict = stretches.feed(batch).err();
        stop_if(conflict.is_some() || budget.check_time().is_err())
    })?;
    let searched = match (conflict, streamed) {
        (Some(part), _) => Err(part),
        (None, Streamed::Whole) => stretches.finish(),
        (None, _) => Ok(Assurance::CapacityCounted),
    };
    match searched {
        Ok(assurance) => Ok(Some(Verdict::Linearizable(assurance))),
        Err(part) => judge_part(source, &part, &budget),
    }
}

fn prove_violation<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<Verdict>, S::Error> {
    let mut watch = Watch::new(source.header().clone());
    let streamed = source.stream(&mut |batch| {
        stop_if(batch.last().is_some_and(|last| watch.feed(batch, last.call).is_err()))
    })?;
    if streamed == Streamed::Whole {
        _ = watch.feed(&[], Stamp::NEVER);
    }
    let Verdict::Violation(first) = watch.judge(&budget.renewed()) else { return Ok(None) };
    drop(watch);
    // More bears on these than the operations on their values.
    let is_plain = |operation: &Operation| !is_in_batch(operation) && !is_length(operation);
    if source.header().kind == Kind::Channel || !first.witness.iter().all(is_plain) {
        return Ok(None);
    }
    judge_part(source, &Part::everything(&first.witness), budget)
}

/// The violation of a part of the log, if it is one.
fn judge_part<S: Source>(
    source: &mut S,
    wanted: &Part,
    budget: &Budget,
) -> Result<Option<Verdict>, S::Error> {
    let mut part: Vec<Operation> = Vec::new();
    let streamed = source.stream(&mut |batch| {
        part.extend(pick(batch, &wanted.select(batch)));
        ControlFlow::Continue(())
    })?;
    part.sort();
    let verdict = Judge::of_whole(source.header(), &budget.renewed()).verdict(&part, &part);
    Ok((streamed == Streamed::Whole && matches!(verdict, Verdict::Violation(_))).then_some(verdict))
}

fn stop_if(stops: bool) -> ControlFlow<()> {
    if stops { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
}
