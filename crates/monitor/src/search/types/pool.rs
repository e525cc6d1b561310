//! A bag, multiset or priority queue: counts of values, with no memory of their order.
//!
//! The set of linearized operations determines the counts, except for the values that pending pops
//! took. So those values are all that a state's description needs.

use std::collections::BTreeMap;

use foldhash::HashMap;
use linmon_history::{Action, Kind, Operation, Value};

use super::departures;
use crate::{
    actions::is_pending_pop,
    search::{
        interner::{Interner, NIL},
        specification::Specification,
    },
    sort::sort_by_number,
};

pub(super) enum Undo {
    Nothing,
    Added(Value),
    Removed { value: Value, lost: u64 },
}

pub(super) struct Pool {
    kind: Kind,
    capacity: u64,
    counts: BTreeMap<Value, u64>,
    size: u64,
    /// The values that a pending pop of a bag or multiset may take: those put in more often than
    /// popped. A multiset's removes do not count, as its witness needs a search that does not look
    /// ahead.
    spare: Vec<Value>,
    /// What the pending pops took, as a list in `lists`.
    lost: u64,
    lists: Interner,
}

impl Pool {
    pub(super) fn new(kind: Kind, capacity: u64, operations: &[Operation]) -> Self {
        let mut balances = HashMap::<Value, i64>::default();
        if operations.iter().any(is_pending_pop) {
            for operation in operations {
                let (value, change) = match operation.action {
                    Action::Push(value) | Action::Add(value, _) => (value, 1),
                    Action::Pop(Some(value)) => (value, -1),
                    _ => continue,
                };
                *balances.entry(value).or_default() += change;
            }
        }
        balances.retain(|_, balance| *balance > 0);
        let (mut spare, counts) = (Vec::from_iter(balances.into_keys()), BTreeMap::new());
        sort_by_number(&mut spare, |value| value.get());
        Self { kind, capacity, counts, size: 0, spare, lost: NIL, lists: Interner::default() }
    }

    fn has_priorities(&self) -> bool {
        matches!(self.kind, Kind::PriorityQueue | Kind::MinPriorityQueue)
    }

    /// The value of the highest priority.
    fn best(&self) -> Option<Value> {
        let mut values = self.counts.keys().copied();
        if self.kind == Kind::PriorityQueue { values.next_back() } else { values.next() }
    }

    fn offers(&self, value: Value) -> bool {
        if self.has_priorities() {
            self.best() == Some(value)
        } else {
            self.counts.contains_key(&value)
        }
    }

    fn add(&mut self, value: Value) -> Undo {
        *self.counts.entry(value).or_default() += 1;
        self.size += 1;
        Undo::Added(value)
    }

    fn remove(&mut self, value: Value) -> Option<Undo> {
        let count = self.counts.get_mut(&value)?;
        *count -= 1;
        if *count == 0 {
            self.counts.remove(&value);
        }
        self.size -= 1;
        Some(Undo::Removed { value, lost: self.lost })
    }
}

impl Specification for Pool {
    type Undo = Undo;

    fn knows(&self, action: Action) -> bool {
        matches!(action, Action::Push(_) | Action::Full(_) | Action::Pop(_) | Action::Peek(_))
            || matches!(action, Action::Add(..) | Action::Remove(..) | Action::Contains(..))
    }

    fn is_read_only(&self, operation: &Operation) -> bool {
        departures::is_read_only(operation)
    }

    fn ways(&self, operation: &Operation) -> usize {
        if is_pending_pop(operation) && !self.has_priorities() { self.spare.len() } else { 1 }
    }

    fn apply(&mut self, operation: &Operation, way: usize) -> Option<Undo> {
        let full = self.size >= self.capacity;
        let fits = match operation.action {
            Action::Push(value) | Action::Add(value, _) => return (!full).then(|| self.add(value)),
            Action::Pop(None) if operation.is_pending() => {
                let value = if self.has_priorities() { self.best()? } else { self.spare[way] };
                let undo = self.remove(value)?;
                self.lost = self.lists.insert_sorted(self.lost, value.get());
                return Some(undo);
            }
            Action::Pop(Some(value)) | Action::Remove(value, true) => {
                return if self.offers(value) { self.remove(value) } else { None };
            }
            Action::Full(_) => full,
            Action::Pop(None) | Action::Peek(None) => self.size == 0,
            Action::Peek(Some(value)) => self.offers(value),
            Action::Remove(value, found) | Action::Contains(value, found) => {
                self.offers(value) == found
            }
            _ => false,
        };
        fits.then_some(Undo::Nothing)
    }

    fn undo(&mut self, _operation: &Operation, undo: Undo) {
        match undo {
            Undo::Nothing => {}
            Undo::Added(value) => _ = self.remove(value),
            Undo::Removed { value, lost } => {
                self.add(value);
                self.lost = lost;
            }
        }
    }

    fn describe(&self, words: &mut Vec<u64>) {
        words.extend((self.lost != NIL).then_some(self.lost));
    }

    fn bytes(&self) -> usize {
        // The nodes of a B-tree are at least half full.
        2 * self.counts.len() * size_of::<(Value, u64)>()
            + size_of_val(&*self.spare)
            + self.lists.bytes()
    }
}
