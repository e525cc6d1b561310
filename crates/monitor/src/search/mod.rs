//! The general search, for repeated values and for users' models.
//!
//! [`exact`] is the search itself. It knows a data type only as a
//! [`Specification`](specification::Specification), of which there is one for each built-in type
//! and one for models. Keys that are independent are searched apart, in [`turns`]. A [`beam`] finds
//! orders faster, but seldom proves a violation: [`container_beams`] and [`register`] each have
//! beams. A stack on few threads is decided by its [`frontier_graph`].

mod beam;
mod container_beams;
mod exact;
mod frontier_graph;
mod interner;
mod interval;
mod limits;
pub(crate) mod model;
mod prefix;
mod register;
mod schedule;
mod specification;
mod turns;
mod types;

use linmon_history::{Action, Header, Kind, Operation};

pub(crate) use self::{container_beams::beside_beam, interval::Intervals, limits::short_turn};
use self::{limits::Limits, types::search_built_in};
use crate::{
    Assurance, Undecided, Verdict, Violation,
    budget::{Budget, Decision, Finding},
};

/// Whether `operations`, in order of call, are linearizable.
pub(crate) fn decide(header: &Header, operations: &[Operation], budget: &Budget) -> Decision {
    let search = |key: &[Operation], limits: &mut Limits| {
        Ok(if has_registers(header.kind) {
            register::failure(header, key, limits)?.map(drop)
        } else {
            search_built_in(header, key, limits)?.obstacle().map(drop)
        })
    };
    Ok(Finding::violation_if(turns::on_all_cores(&by_key(operations), budget, search)?.is_some()))
}

/// Whether each key of this type holds one value or none, so that [`check_keys`] decides it.
fn has_registers(kind: Kind) -> bool {
    matches!(kind, Kind::Set | Kind::Map | Kind::Register | Kind::Mutex)
}

/// The operations of each key, in order of call. A clear belongs to every key.
pub(crate) fn by_key(operations: &[Operation]) -> Vec<Vec<Operation>> {
    let changes = operations.iter().filter(|operation| operation.action != Action::Maintain);
    let (clears, others): (Vec<_>, Vec<_>) = changes.partition(|it| it.action == Action::Clear);
    let mut keys = turns::split(&others, |operation| operation.action.key().map(|key| key.get()));
    for key in keys.iter_mut().filter(|_| !clears.is_empty()) {
        key.extend(&clears);
        key.sort();
    }
    keys
}

/// Decides keys of a set, map, register or mutex, each given by its operations in order of call.
pub(crate) fn check_keys(header: &Header, keys: &[Vec<Operation>], budget: &Budget) -> Verdict {
    let search = |key: &[Operation], limits: &mut Limits| register::failure(header, key, limits);
    match turns::on_all_cores(keys, budget, search) {
        Ok(None) => Verdict::Linearizable(Assurance::Exact),
        Ok(Some((key, failure))) => Verdict::Violation(failure.violation(&keys[key], budget)),
        Err(reason) => Verdict::Unknown(reason),
    }
}

/// The indices of the operations that took effect, in an order that respects both time and the data
/// type, if there is one. `operations` must belong to a container, a multiset, or one key.
pub(crate) fn linearize(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Vec<usize>>, Undecided> {
    Ok(search_built_in(header, operations, &mut Limits::new(budget, max_steps))?.order())
}

/// An operation of one key whose return no order gets past. For a multiset, it is the first such
/// operation.
pub(crate) fn first_stuck(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Operation>, Undecided> {
    let ending = search_built_in(header, operations, &mut Limits::new(budget, max_steps))?;
    Ok(ending.obstacle().map(|culprit| operations[culprit]))
}

/// The violation of a multiset, given the `culprit` that [`first_stuck`] found.
pub(crate) fn violation_of_multiset(
    header: &Header,
    operations: &[Operation],
    culprit: Operation,
    budget: &Budget,
) -> Violation {
    let search = |rest: &[Operation], limits: &mut Limits| search_built_in(header, rest, limits);
    prefix::violation(header.ties, operations, culprit, types::is_read_only, search, budget)
}

#[cfg(test)]
mod tests {
    use linmon_history::{History, Stamp};
    use linmon_testkit::{Recipe, Simulation, cases, is_linearizable, show};

    use super::*;
    use crate::{Checker, span::Span};

    #[test]
    fn the_order_found_respects_time_and_the_type() {
        for &kind in linmon_testkit::PLAIN_KINDS.iter().filter(|kind| kind.is_container()) {
            let recipe = Recipe { peeks: true, pending: true, repeats: true, ..Recipe::new(kind) };
            for seed in 0..cases(500) {
                let (header, operations) = recipe.history(seed).into_parts();
                let found = linearize(&header, &operations, &Checker::new().budget(), None);
                let Some(order) = found.unwrap() else { continue };
                let mut ordered: Vec<_> = order.iter().map(|&index| operations[index]).collect();
                let shown = show(&header, &ordered);
                let finished = |all: &[Operation]| all.iter().filter(|it| !it.is_pending()).count();
                assert_eq!(finished(&ordered), finished(&operations), "{shown}");
                let spans: Vec<_> = ordered.iter().map(|it| Span::of(it, header.ties)).collect();
                for (place, span) in spans.iter().enumerate() {
                    assert!(
                        spans[place..].iter().all(|later| span.call < later.returned),
                        "{shown}"
                    );
                }
                for (operation, place) in ordered.iter_mut().zip(0..) {
                    operation.call = Stamp(place);
                    if !operation.is_pending() {
                        operation.returned = Stamp(place);
                    }
                }
                assert!(is_linearizable(&History::new(header, ordered).unwrap()), "{shown}");
            }
        }
    }

    #[test]
    fn running_out_of_steps_is_told_apart() {
        for kind in [Kind::Stack, Kind::Bag] {
            let history = Simulation { threads: 1, ..Simulation::new(kind, 100) }.history(0);
            let budget = Checker::new().budget();
            let run = |steps| linearize(history.header(), history.operations(), &budget, steps);
            assert_eq!(run(Some(99)), Err(Undecided::Steps));
            assert_eq!(run(Some(100)), Ok(Some((0..100).collect())));
        }
    }
}
