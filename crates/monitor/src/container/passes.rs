//! Decides a container's log in passes, without holding it in memory.
//!
//! One pass accepts a linearizable log. For a violation in a long one, a second pass keeps what matters
//! up to the doubt and finds a witness there, and a third collects everything in the log that bears
//! on that witness: its values may repeat later, and a later pop may be pending.

use std::ops::ControlFlow;

use linmon_history::{Kind, Operation, Source, Stamp, Streamed};

use super::{
    acceptor::Acceptor,
    actions::{is_in_batch, is_length},
    doubt::{Doubt, Level},
    judge::{Judge, is_final},
    part::Part,
    watch::Watch,
};
use crate::{Verdict, budget::Budget};

/// A doubted log of up to this many operations is loaded whole, which gives the same witness as
/// any other form of the history does.
const LOADED: u64 = 1 << 20;

/// The number of operations and the verdict, or `None` if the log must be loaded.
pub(crate) fn check_source<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<(u64, Verdict)>, S::Error> {
    let mut level = Level::for_header(source.header());
    loop {
        let mut acceptor = Acceptor::new(source.header(), level);
        let (mut length, mut fed) = (0, Ok(()));
        // A doubt does not end the pass, for the rest may be damaged or out of order.
        let streamed = source.stream(&mut |batch| {
            length += batch.len() as u64;
            fed = fed.and_then(|()| acceptor.feed(batch));
            if matches!(fed, Err(Doubt::Needs(_))) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        let verdict = match (streamed, fed.and_then(|()| acceptor.finish())) {
            (Streamed::Whole | Streamed::Stopped, Err(Doubt::Needs(higher))) => {
                level = higher;
                continue;
            }
            (Streamed::Whole, Ok(assurance)) if is_final(assurance, length) => {
                Some(Verdict::Linearizable(assurance))
            }
            (Streamed::Whole, Err(Doubt::Broken)) if length > LOADED => {
                drop(acceptor);
                prove_violation(source, budget)?
            }
            _ => None,
        };
        return Ok(verdict.map(|verdict| (length, verdict)));
    }
}

fn prove_violation<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<Verdict>, S::Error> {
    let mut watch = Watch::new(source.header().clone());
    let streamed = source.stream(&mut |batch| match batch.last() {
        Some(last) if watch.feed(batch, last.call).is_err() => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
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

    let wanted = Part::everything(&first.witness);
    let mut part: Vec<Operation> = Vec::new();
    let streamed = source.stream(&mut |batch| {
        part.extend(wanted.select(batch).into_iter().map(|index| batch[index]));
        ControlFlow::Continue(())
    })?;
    part.sort();
    let verdict = Judge::of_whole(source.header(), &budget.renewed()).verdict(&part, &part);
    Ok((streamed == Streamed::Whole && matches!(verdict, Verdict::Violation(_))).then_some(verdict))
}
