//! One key of a set or map, or a register: a place that holds a value or none.

use foldhash::HashMap;
use linmon_history::{Action, Operation, Stamp, Value};

use crate::search::specification::Specification;

/// The gets and deletes that returned one value, and its inserts.
#[derive(Default)]
struct Uses {
    /// In order.
    read_returns: Vec<Stamp>,
    insert_calls: Vec<Stamp>,
    /// How many of each the search has taken.
    read: usize,
    inserted: usize,
}

pub(super) struct Cell {
    held: Option<Value>,
    /// Only of the values that are read.
    uses: HashMap<Value, Uses>,
    operations: usize,
}

impl Cell {
    pub(super) fn new(operations: &[Operation]) -> Self {
        let mut uses = HashMap::<Value, Uses>::default();
        for operation in operations {
            if let Action::Get(_, Some(value)) | Action::Delete(_, Some(value)) = operation.action {
                uses.entry(value).or_default().read_returns.push(operation.returned);
            }
        }
        for operation in operations {
            if let Action::Insert(_, value) = operation.action
                && let Some(uses) = uses.get_mut(&value)
            {
                uses.insert_calls.push(operation.call);
            }
        }
        uses.values_mut().for_each(|uses| uses.read_returns.sort_unstable());
        Self { held: None, uses, operations: operations.len() }
    }

    /// The count of taken operations that `action` belongs to.
    fn taken(&mut self, action: Action) -> Option<&mut usize> {
        let uses = self.uses.get_mut(&action.value()?)?;
        Some(if matches!(action, Action::Insert(..)) { &mut uses.inserted } else { &mut uses.read })
    }

    /// Whether `value` must be read again, by one more read than `reads`, before an insert that is
    /// still to be taken can bring it back.
    fn is_awaited(&self, value: Value, reads: usize) -> bool {
        self.uses.get(&value).is_some_and(|uses| {
            let next_insert = uses.insert_calls.get(uses.inserted).unwrap_or(&Stamp::NEVER);
            uses.read_returns.get(uses.read + reads).is_some_and(|read| read < next_insert)
        })
    }
}

impl Specification for Cell {
    type Undo = Option<Value>;

    fn knows(&self, action: Action) -> bool {
        matches!(
            action,
            Action::Insert(..)
                | Action::Get(..)
                | Action::Delete(..)
                | Action::Add(..)
                | Action::Remove(..)
                | Action::Contains(..)
        )
    }

    fn only_looks(&self, operation: &Operation) -> bool {
        match operation.action {
            Action::Add(_, changed) | Action::Remove(_, changed) => !changed,
            Action::Insert(_, value) => operation.is_pending() && !self.uses.contains_key(&value),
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
        let reads = usize::from(operation.action.value() == held);
        if !allowed || next != held && held.is_some_and(|value| self.is_awaited(value, reads)) {
            return None;
        }
        if let Some(taken) = self.taken(operation.action) {
            *taken += 1;
        }
        Some(std::mem::replace(&mut self.held, next))
    }

    fn undo(&mut self, operation: &Operation, held: Self::Undo) {
        self.held = held;
        if let Some(taken) = self.taken(operation.action) {
            *taken -= 1;
        }
    }

    fn describe(&self, words: &mut Vec<u64>) {
        words.extend(self.held.map(Value::get));
    }

    fn bytes(&self) -> usize {
        // Each value has two short vectors besides its entry.
        self.uses.capacity() * (size_of::<(Value, Uses)>() + 96)
            + self.operations * size_of::<Stamp>()
    }
}
