//! Decides a container's log in passes, without holding it in memory.
//!
//! One pass accepts a linearizable log. For a violation in a long one, a second pass keeps a trail
//! up to the doubt and finds a witness there, and a third collects everything in the log that bears
//! on that witness: its values may repeat later, and a later pop may be pending.

use std::ops::ControlFlow;

use linmon_history::{Operation, Source, Stamp, Streamed};

use super::{Acceptor, Doubt, Part, Watch, is_final, judge};
use crate::{Verdict, budget::Budget};

/// A doubted log of up to this many operations is loaded whole, which gives the same witness as
/// any other form of the history does.
const LOADED: u64 = 1 << 20;

/// The number of operations and the verdict, or `None` if the log must be loaded.
pub(crate) fn check_source<S: Source>(
    source: &mut S,
    budget: &Budget,
) -> Result<Option<(u64, Verdict)>, S::Error> {
    for peeks in [false, true] {
        let mut acceptor = Acceptor::new(source.header(), peeks);
        let (mut length, mut fed) = (0, Ok(()));
        // A doubt does not end the pass, for the rest may be damaged or out of order.
        let streamed = source.stream(&mut |batch| {
            length += batch.len() as u64;
            fed = fed.and_then(|()| acceptor.feed(batch));
            if fed == Err(Doubt::Peek) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        })?;
        let verdict = match (streamed, fed.and_then(|()| acceptor.finish())) {
            (Streamed::Whole | Streamed::Stopped, Err(Doubt::Peek)) => continue,
            (Streamed::Whole, Ok(assurance)) if is_final(assurance, length) => {
                Some(Verdict::Linearizable(assurance))
            }
            (Streamed::Whole, Err(Doubt::Broken)) if length > LOADED => {
                drop(acceptor);
                prove_violation(source, peeks, budget)?
            }
            _ => None,
        };
        return Ok(verdict.map(|verdict| (length, verdict)));
    }
    Ok(None)
}

fn prove_violation<S: Source>(
    source: &mut S,
    peeks: bool,
    budget: &Budget,
) -> Result<Option<Verdict>, S::Error> {
    let mut watch = Watch::new(source.header().clone(), peeks);
    let streamed = source.stream(&mut |batch| match batch.last() {
        Some(last) if watch.feed(batch, last.call).is_err() => ControlFlow::Break(()),
        _ => ControlFlow::Continue(()),
    })?;
    if streamed == Streamed::Whole {
        _ = watch.feed(&[], Stamp::NEVER);
    }
    let Verdict::Violation(first) = watch.judge(&budget.renewed()) else { return Ok(None) };
    drop(watch);

    let suspects = Part::everything(&first.witness);
    let mut part: Vec<Operation> = Vec::new();
    let streamed = source.stream(&mut |batch| {
        part.extend(suspects.select(batch).into_iter().map(|index| batch[index]));
        ControlFlow::Continue(())
    })?;
    part.sort();
    let verdict = judge(source.header(), &part, &part, &budget.renewed());
    Ok((streamed == Streamed::Whole && matches!(verdict, Verdict::Violation(_))).then_some(verdict))
}
