//! The general search, for repeated values and for users' models.
//!
//! [`walk`] is the search itself. It knows a data type only as a [`Specification`], of which there
//! is one for each built-in type and one for models. Keys that are independent are searched one
//! at a time.

mod cell;
mod departures;
mod modelled;
mod pool;
mod queue;
mod schedule;
mod stack;
mod table;
mod walk;
mod witness;

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Ties};

pub(crate) use self::modelled::check_model;
use self::{
    cell::Cell,
    pool::Pool,
    queue::Queue,
    stack::Stack,
    walk::{Ending, Limits, Specification, walk},
};
use crate::{
    Undecided, Violation,
    budget::{Budget, Decision, Finding},
    span::Span,
};

/// What [`linearize`] gives when it has taken all the steps that it was allowed.
pub(crate) const OUT_OF_STEPS: Undecided = Undecided::Unsupported("a search of this length");

/// Whether `operations`, in order of call, are linearizable.
pub(crate) fn decide(header: &Header, operations: &[Operation], budget: &Budget) -> Decision {
    Ok(Finding::violation_if(linearize(header, operations, budget, None)?.is_none()))
}

/// The indices of the operations that took effect, in an order that respects both time and the
/// data type, if there is one. A step is one operation put in its place, rightly or not.
pub(crate) fn linearize(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Vec<usize>>, Undecided> {
    let limits = Limits::new(budget, max_steps);
    let key = |operation: &Operation| operation.action.key().map(|key| key.get());
    let ending = by_key(header.ties, operations, key, limits, |operations, limits| {
        walk_built_in(header, operations, limits)
    })?;
    Ok(match ending {
        Ending::Order(order) => Some(order),
        Ending::Stuck(_) => None,
    })
}

/// The first operation of a multiset whose return no order gets past.
pub(crate) fn first_stuck(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Operation>, Undecided> {
    let culprit = obstacle(header, operations, budget, max_steps, &|_, _| false)?;
    Ok(culprit.map(|culprit| operations[culprit]))
}

/// If one key fails, the index of an operation that the search does not get past.
///
/// Where it stalls, and again at four times as many steps in vain, it shows `is_hopeless` such an
/// index and those steps, to ask for another proof.
pub(crate) fn obstacle(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
    is_hopeless: &dyn Fn(usize, u64) -> bool,
) -> Result<Option<usize>, Undecided> {
    let mut limits = Limits { is_hopeless, ..Limits::new(budget, max_steps) };
    Ok(match walk_built_in(header, operations, &mut limits)? {
        Ending::Order(_) => None,
        Ending::Stuck(index) => Some(index),
    })
}

/// The violation of a multiset, given the `culprit` that [`first_stuck`] found.
pub(crate) fn violation_of_multiset(
    header: &Header,
    operations: &[Operation],
    culprit: Operation,
    budget: &Budget,
) -> Violation {
    let search = |rest: &[Operation], limits: &mut Limits| walk_built_in(header, rest, limits);
    witness::of_prefix(header.ties, operations, culprit, departures::only_looks, search, budget)
}

/// Searches a container, a multiset, or one key of any other built-in type.
fn walk_built_in(
    header: &Header,
    operations: &[Operation],
    limits: &mut Limits,
) -> Result<Ending, Undecided> {
    let Header { kind, ties, .. } = *header;
    let capacity = header.capacity.filter(|_| kind.is_container()).unwrap_or(u64::MAX);
    let operations = &*match kind {
        Kind::PriorityQueue | Kind::MinPriorityQueue => operations.to_vec(),
        _ => with_unseen_values_alike(operations),
    };
    match kind {
        Kind::Stack => walk(Stack::new(capacity, operations), ties, operations, limits),
        Kind::Queue => walk(Queue::new(capacity, operations), ties, operations, limits),
        Kind::PriorityQueue | Kind::MinPriorityQueue | Kind::Bag | Kind::Multiset => {
            walk(Pool::new(kind, capacity, operations), ties, operations, limits)
        }
        Kind::Set | Kind::Map | Kind::Register => {
            walk(Cell::new(operations), ties, operations, limits)
        }
        _ => Err(Undecided::Unsupported("a user's model, outside the program that defines it")),
    }
}

/// Gives one number to all values that no result shows, so that their order makes no new states.
fn with_unseen_values_alike(operations: &[Operation]) -> Vec<Operation> {
    let results = operations.iter().filter(|operation| {
        !matches!(operation.action, Action::Push(_) | Action::Full(_) | Action::Insert(..))
    });
    let seen: HashSet<_> = results.filter_map(|operation| operation.action.value()).collect();
    let mut first_unseen = None;
    let mut alike = operations.to_vec();
    for operation in &mut alike {
        if let Action::Push(value) | Action::Insert(_, value) = &mut operation.action
            && !seen.contains(value)
        {
            *value = *first_unseen.get_or_insert(*value);
        }
    }
    alike
}

/// Searches each key by itself, if every operation has one, and merges their orders.
fn by_key(
    ties: Ties,
    operations: &[Operation],
    key: impl Fn(&Operation) -> Option<u64>,
    mut limits: Limits,
    mut search: impl FnMut(&[Operation], &mut Limits) -> Result<Ending, Undecided>,
) -> Result<Ending, Undecided> {
    let keyed = operations.iter().zip(0..).map(|(operation, index)| Some((key(operation)?, index)));
    let Some(mut keyed) = keyed.collect::<Option<Vec<(u64, usize)>>>() else {
        return search(operations, &mut limits);
    };
    keyed.sort_unstable();

    // Each key first gets a short turn, so that a hard one cannot hide another's plain violation.
    let mut turns: Vec<_> = keyed.chunk_by(|a, b| a.0 == b.0).map(|part| (part, true)).collect();
    let mut placed = Vec::with_capacity(operations.len());
    let mut undecided = None;
    let mut next = 0;
    while let Some(&(part, short)) = turns.get(next) {
        next += 1;
        let of_key: Vec<_> = part.iter().map(|&(_, index)| operations[index]).collect();
        let allowed = if short { short_turn(part.len()).min(limits.steps) } else { limits.steps };
        let mut turn = Limits { steps: allowed, ..limits };
        let ending = search(&of_key, &mut turn);
        limits.steps -= allowed - turn.steps;
        match ending {
            Ok(Ending::Stuck(culprit)) => return Ok(Ending::Stuck(part[culprit].1)),
            // An operation can take effect at the latest call among those up to it in the order.
            Ok(Ending::Order(order)) => placed.extend(order.iter().scan(None, |point, &index| {
                *point = Some(Span::of(&of_key[index], ties).call).max(*point);
                Some((*point, part[index].1))
            })),
            Err(OUT_OF_STEPS) if short && limits.steps > 0 => turns.push((part, false)),
            Err(reason @ Undecided::Memory(_)) => undecided = Some(reason),
            Err(reason) => return Err(reason),
        }
    }
    placed.sort_by_key(|&(point, _)| point);
    undecided.map_or(Ok(Ending::Order(placed.into_iter().map(|(_, index)| index).collect())), Err)
}

/// Enough steps for a search of so many operations that seldom has to turn back.
pub(crate) fn short_turn(operations: usize) -> u64 {
    10_000 + 32 * operations as u64
}

#[cfg(test)]
mod tests {
    use linmon_history::{History, Stamp};
    use linmon_testkit::{Recipe, Simulation, cases, is_linearizable, show};

    use super::*;
    use crate::Checker;

    #[test]
    fn the_order_found_respects_time_and_the_type() {
        for &kind in Kind::BUILT_IN {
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
        for kind in [Kind::Stack, Kind::Set] {
            let history = Simulation { threads: 1, ..Simulation::new(kind, 100) }.history(0);
            let budget = Checker::new().budget();
            let run = |steps| linearize(history.header(), history.operations(), &budget, steps);
            assert_eq!(run(Some(99)), Err(OUT_OF_STEPS));
            assert_eq!(run(Some(100)), Ok(Some((0..100).collect())));
        }
    }
}
