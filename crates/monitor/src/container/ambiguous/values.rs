//! The values that make a history ambiguous.

use foldhash::HashSet;
use linmon_history::{Action, Operation, Value};

use crate::container::actions::{taken, unbatched};

pub(super) fn repeated_values(operations: &[Operation]) -> HashSet<Value> {
    let mut pushed = HashSet::default();
    let repeat = |operation: &Operation| match unbatched(operation.action) {
        Action::Push(value) if !pushed.insert(value) => Some(value),
        _ => None,
    };
    operations.iter().filter_map(repeat).collect()
}

/// The pushes of distinct values that no pop is known to have taken.
pub(super) fn leftovers(operations: &[Operation]) -> Vec<(Value, Operation)> {
    let popped: HashSet<Value> = operations.iter().filter_map(taken).collect();
    let leftover = |operation: &Operation| match unbatched(operation.action) {
        Action::Push(value) if !popped.contains(&value) => Some((value, *operation)),
        _ => None,
    };
    operations.iter().filter_map(leftover).collect()
}
