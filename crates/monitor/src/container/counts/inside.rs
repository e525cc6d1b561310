//! The values that are certainly inside: their pushes have returned, and no pop of theirs has been
//! called. Of a repeated value, a pop takes the oldest copy.

use std::collections::{VecDeque, hash_map::Entry};

use foldhash::HashMap;
use linmon_history::Value;

use crate::sequencer::Tick;

#[derive(Debug, Default)]
pub(super) struct Inside {
    count: i64,
    /// The values whose pushes returned and pops called differ in number.
    values: HashMap<Value, Copies>,
    /// When the further copies of a value entered.
    later: HashMap<Value, VecDeque<Tick>>,
}

#[derive(Debug, Clone, Copy)]
struct Copies {
    /// Negative while pops wait for their pushes to return.
    balance: i64,
    /// When the oldest copy entered, or the last of the waiting pops was called.
    since: Tick,
}

impl Inside {
    pub(super) fn count(&self) -> i64 {
        self.count
    }

    /// Hears the return of a push. If the one pop that waited takes its value, gives that pop's call.
    #[inline]
    pub(super) fn enter(&mut self, value: Value, now: Tick) -> Option<Tick> {
        match self.values.entry(value) {
            Entry::Vacant(entry) => _ = entry.insert(Copies { balance: 1, since: now }),
            Entry::Occupied(entry) if entry.get().balance == -1 => {
                return Some(entry.remove().since);
            }
            Entry::Occupied(mut entry) => {
                entry.get_mut().balance += 1;
                if entry.get().balance < 0 {
                    return None;
                }
                self.later.entry(value).or_default().push_back(now);
            }
        }
        self.count += 1;
        None
    }

    /// Hears the call of a pop. If its value was inside, gives since when.
    #[inline]
    pub(super) fn leave(&mut self, value: Value, now: Tick) -> Option<Tick> {
        let since = match self.values.entry(value) {
            Entry::Occupied(entry) if entry.get().balance == 1 => entry.remove().since,
            entry => {
                let copies = entry.or_insert(Copies { balance: 0, since: now });
                copies.balance -= 1;
                if copies.balance < 0 {
                    copies.since = now;
                    return None;
                }
                let next = self.later.get_mut(&value)?.pop_front()?;
                if copies.balance == 1 {
                    self.later.remove(&value);
                }
                std::mem::replace(&mut copies.since, next)
            }
        };
        self.count -= 1;
        Some(since)
    }

    /// Forgets one waiting pop of a value, for which no push will return.
    pub(super) fn forget(&mut self, value: Value) {
        let Entry::Occupied(mut entry) = self.values.entry(value) else { return };
        match entry.get().balance {
            -1 => _ = entry.remove(),
            ..-1 => entry.get_mut().balance += 1,
            _ => {}
        }
    }
}
