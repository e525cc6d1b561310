//! Tries every order of some operations that respects time.

use std::{collections::HashSet, hash::Hash};

use linmon_history::{Operation, Ties};

/// Whether some order leads from `start` through every operation that returned. `outcomes` gives
/// the states in which an operation can leave a state: none, if it cannot give its result there.
pub(super) fn some_order_fits<State: Clone + Eq + Hash>(
    ties: Ties,
    operations: &[Operation],
    start: State,
    outcomes: impl Fn(&State, &Operation) -> Vec<State>,
) -> bool {
    assert!(operations.len() <= 128, "too long for an exhaustive search");
    let mut tried = HashSet::new();
    let mut to_try = vec![(0_u128, start)];
    while let Some((done, state)) = to_try.pop() {
        let left = || operations.iter().enumerate().filter(|(index, _)| done & (1 << index) == 0);
        if left().all(|(_, operation)| operation.is_pending()) {
            return true;
        }
        if !tried.insert((done, state.clone())) {
            continue;
        }
        for (index, next) in left().rev() {
            if !left().any(|(_, other)| precedes(other, next, ties)) {
                let after = outcomes(&state, next).into_iter();
                to_try.extend(after.map(|state| (done | 1 << index, state)));
            }
        }
    }
    false
}

pub(super) fn precedes(first: &Operation, second: &Operation, ties: Ties) -> bool {
    let both_instants = first.call == first.returned && second.call == second.returned;
    first.returned < second.call
        || (first.returned == second.call && ties == Ties::Ordered && !both_instants)
}
