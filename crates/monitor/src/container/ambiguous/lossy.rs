//! Proves violations of a queue with repeated values and pending operations, by letting it lose any
//! value at any time. That is all that pending pops can do, and more.
//!
//! The *front* is a moment before which nothing that is still inside was pushed. Each pop takes the
//! first copy of its value that is not behind the front, and moves the front to that copy's call.
//! Here the last pop finds no copy of 1, even if the history also has one pending push of 1:
//!
//! ```text
//! |-push 1-|  |-push 1-|  |-push 2-|  |-pop 2-|  |-pop 1-|  |-pop 1-|
//! ```
//!
//! Pushes and pops of one value are [ranked](super::relaxations::with_ranked_copies). No choice
//! moves the front less, so if this fails, every order does.

use std::{cmp::Reverse, collections::BinaryHeap};

use foldhash::HashMap;
use linmon_history::{Action, Header, Kind, Operation, Ties, Value};

use crate::{
    actions::{is_empty_result, is_pending_pop, subject, unbatched},
    budget::{Budget, Finding},
    container::part::Part,
    reduce::{Reduction, Removal},
    sort::sort_by_number,
    span::{Moment, Span},
};

/// The most [`Use`]s that are kept for one value.
const MOST_USES: usize = 32;

/// A few values and empty results of a queue that fail although it may lose values.
pub(super) fn conflict(header: &Header, operations: &[Operation], budget: &Budget) -> Option<Part> {
    let ties = (header.kind == Kind::Queue).then_some(header.ties)?;
    let end = first_failure(ties, operations)?;
    let mut early = operations.to_vec();
    early.retain(|it| Span::of(it, ties).call < end && !is_pending_pop(it));
    let mut reduction = Reduction::new(early, budget);
    reduction.take_out_groups(
        |operation| subject(operation).map_or(Removal::Alone, |value| Removal::With(value.get())),
        |part| Ok(Finding::violation_if(first_failure(ties, part).is_some_and(|at| at <= end))),
    );
    Some(Part::everything(&reduction.operations))
}

/// The first return by which a pop has found no copy of its value.
pub(in crate::container) fn first_failure(ties: Ties, operations: &[Operation]) -> Option<Moment> {
    let mut values = HashMap::<Value, Copies>::default();
    let mut results = Vec::new();
    for operation in operations {
        let span = Span::of(operation, ties);
        match unbatched(operation.action) {
            Action::Push(value) => values.entry(value).or_default().add_push(span),
            Action::SendCancelled(value) | Action::SendBlocked(value) => {
                values.entry(value).or_default().pending_calls.push(span.call);
            }
            Action::Pop(Some(value)) if !operation.is_pending() => {
                values.entry(value).or_default().pop_returns.push(span.returned);
                results.push((span.call, span.returned, Some(value)));
            }
            _ if is_empty_result(operation) => results.push((span.call, span.returned, None)),
            // Ignoring any other operation only makes the rule more lenient.
            _ => {}
        }
    }
    values.values_mut().for_each(Copies::rank);
    sort_by_number(&mut results, |&(_, returned, _)| returned);
    sort_by_number(&mut results, |&(call, ..)| call);

    let (mut front, mut advances, mut failure) = (Moment::START, BinaryHeap::new(), None);
    for (call, own_return, value) in results {
        while let Some(&Reverse((_, to))) = advances.peek().filter(|Reverse((at, _))| *at < call) {
            front = front.max(to);
            advances.pop();
        }
        let (returned, pushed) = match value.and_then(|value| values.get_mut(&value)) {
            Some(copies) => copies.pop(front),
            None => (own_return, Some(call)),
        };
        match pushed {
            Some(pushed) => advances.push(Reverse((returned, pushed))),
            None => failure = Some(failure.map_or(returned, |first: Moment| first.min(returned))),
        }
    }
    failure
}

/// The operations on one value.
#[derive(Default)]
struct Copies {
    /// The calls of the pushes that returned. `returns` has their returns.
    calls: Vec<Moment>,
    returns: Vec<Moment>,
    pending_calls: Vec<Moment>,
    /// The returns of the pops that are still to come, the latest first.
    pop_returns: Vec<Moment>,
    /// The ways in which the pops so far can have been supplied. Each uses more pending pushes than
    /// the one before, and fewer pushes that returned.
    uses: Vec<Use>,
}

/// How many pending pushes and how many returned pushes have been used up or lost.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    pending: usize,
    returned: usize,
}

impl Copies {
    fn add_push(&mut self, push: Span) {
        if push.returned == Moment::NEVER {
            self.pending_calls.push(push.call);
        } else {
            self.calls.push(push.call);
            self.returns.push(push.returned);
        }
    }

    fn rank(&mut self) {
        let Self { calls, returns, pending_calls, pop_returns, .. } = self;
        for moments in [calls, returns, pending_calls, pop_returns] {
            moments.sort_unstable();
        }
        self.pop_returns.reverse();
        self.uses.push(Use::default());
    }

    /// Processes the next pop. Gives its return, and the earliest call among the pushes that can
    /// have supplied it, or None if no push can.
    fn pop(&mut self, front: Moment) -> (Moment, Option<Moment>) {
        let deadline = self.pop_returns.pop().unwrap_or(Moment::NEVER);
        let behind = self.returns.partition_point(|&returned| returned < front);
        let ways = self.uses.iter().flat_map(|gone| {
            let (pending, returned) = (gone.pending, gone.returned.max(behind));
            [
                (self.calls.get(returned), Use { pending, returned: returned + 1 }),
                (self.pending_calls.get(pending), Use { pending: pending + 1, returned }),
            ]
        });
        let ways =
            ways.filter_map(|(call, gone)| Some((*call.filter(|&&it| it < deadline)?, gone)));
        let pushed = ways.clone().map(|(call, _)| call).min();
        self.uses = undominated(ways.map(|(_, gone)| gone).collect());
        (deadline, pushed)
    }
}

/// The `uses` that no other dominates. If they are too many, the last few are replaced by one that
/// dominates them all, which only makes the rule more lenient.
fn undominated(mut uses: Vec<Use>) -> Vec<Use> {
    uses.sort_unstable();
    uses.dedup_by(|later, earlier| later.returned >= earlier.returned);
    if let Some(&last) = uses.get(MOST_USES..).and_then(<[_]>::last) {
        uses.truncate(MOST_USES);
        uses[MOST_USES - 1].returned = last.returned;
    }
    uses
}

#[cfg(test)]
mod tests {
    use linmon_testkit::{Crashes, Recipe, cases, corrupt, is_linearizable, show};

    use super::*;

    #[test]
    fn it_finds_most_violations_and_accuses_no_other() {
        let (mut violations, mut found) = (0, 0);
        for seed in 0..cases(2_000) {
            let recipe = Recipe { repeats: true, pending: true, ..Recipe::new(Kind::Queue) };
            let (clients, values) = (2 + seed as u32 % 3, Some(2 + seed % 4));
            let busy = Crashes { clients, values, crashed: 0.2, ..Crashes::new(Kind::Queue, 14) };
            for history in [recipe.history(seed), corrupt(&busy.history(seed), seed)] {
                let (header, operations) = (history.header(), history.operations());
                let fails = first_failure(header.ties, operations).is_some();
                let holds = is_linearizable(&history);
                assert!(!(fails && holds), "{}", show(header, operations));
                (violations, found) = (violations + u32::from(!holds), found + u32::from(fails));
            }
        }
        assert!(2 * found > violations && violations > 200, "{found} of {violations}");
    }
}
