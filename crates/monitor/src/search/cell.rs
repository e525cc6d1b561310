//! One key of a set or map, or a register: a place that holds a value or none.

use foldhash::HashSet;
use linmon_history::{Action, Operation, Value};

use super::Specification;

pub(super) struct Cell {
    held: Option<Value>,
    /// The values that some get or delete returned.
    seen: HashSet<Value>,
}

impl Cell {
    pub(super) fn new(operations: &[Operation]) -> Self {
        let seen = operations.iter().filter_map(|operation| match operation.action {
            Action::Get(_, value) | Action::Delete(_, value) => value,
            _ => None,
        });
        Self { held: None, seen: seen.collect() }
    }
}

impl Specification for Cell {
    type Undo = Option<Value>;

    fn only_looks(&self, operation: &Operation) -> bool {
        match operation.action {
            Action::Add(_, changed) | Action::Remove(_, changed) => !changed,
            Action::Insert(_, value) => operation.is_pending() && !self.seen.contains(&value),
            Action::Delete(_, value) => value.is_none() && !operation.is_pending(),
            _ => true,
        }
    }

    fn apply(&mut self, operation: &Operation, _way: usize) -> Option<Self::Undo> {
        let held = self.held;
        let (fits, next) = match operation.action {
            Action::Add(value, added) => (added == held.is_none(), Some(value)),
            Action::Remove(_, removed) => (removed == held.is_some(), None),
            Action::Contains(_, found) => (found == held.is_some(), held),
            Action::Insert(_, value) => (true, Some(value)),
            Action::Get(_, value) => (value == held, held),
            Action::Delete(_, value) => (value == held, None),
            _ => return None,
        };
        let allowed = if operation.is_pending() { next != held } else { fits };
        allowed.then(|| std::mem::replace(&mut self.held, next))
    }

    fn undo(&mut self, _operation: &Operation, held: Self::Undo) {
        self.held = held;
    }

    fn describe(&self, words: &mut Vec<u64>) {
        words.extend(self.held.map(Value::get));
    }

    fn bytes(&self) -> usize {
        self.seen.capacity() * (size_of::<Value>() + 1)
    }
}
