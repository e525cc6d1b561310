//! A priority queue, in which nothing matters of a value but that it is inside.

use std::hash::BuildHasher;

use foldhash::fast::FixedState;
use linmon_history::{Kind, Value};
use rpds::RedBlackTreeMap;

use super::inside::Inside;
use crate::search::interval::Interval;

#[derive(Clone)]
pub(super) struct Heap {
    /// How many there are of each priority. The greatest leaves first.
    counts: RedBlackTreeMap<u64, usize>,
    least_first: bool,
    fingerprint: u64,
}

fn scatter(priority: u64) -> u64 {
    FixedState::default().hash_one(priority)
}

impl Heap {
    pub(super) fn new(kind: Kind) -> Self {
        let least_first = kind == Kind::MinPriorityQueue;
        Self { counts: RedBlackTreeMap::new(), least_first, fingerprint: 0 }
    }

    fn priority(&self, value: Value) -> u64 {
        if self.least_first { !value.get() } else { value.get() }
    }

    fn greatest(&self) -> Option<u64> {
        self.counts.last().map(|(&priority, _)| priority)
    }
}

impl Inside for Heap {
    const KEEPS_ORDER: bool = false;

    fn add(&mut self, value: Value, _interval: Interval) {
        let priority = self.priority(value);
        self.counts.insert_mut(priority, self.counts.get(&priority).map_or(1, |count| count + 1));
        self.fingerprint = self.fingerprint.wrapping_add(scatter(priority));
    }

    fn lets_pass(&self, value: Value) -> bool {
        self.greatest() <= Some(self.priority(value))
    }

    fn without(&self, value: Value) -> Option<Self> {
        let is_next = self.greatest() == Some(self.priority(value));
        is_next.then(|| self.without_foremost()).flatten()
    }

    fn without_foremost(&self) -> Option<Self> {
        let counts = match self.counts.last()? {
            (priority, 1) => self.counts.remove(priority),
            (&priority, count) => self.counts.insert(priority, count - 1),
        };
        let fingerprint = self.fingerprint.wrapping_sub(scatter(self.greatest()?));
        Some(Self { counts, fingerprint, least_first: self.least_first })
    }

    fn emptied(&self) -> Option<Self> {
        self.counts.is_empty().then(|| self.clone())
    }

    fn is_plainly_next(&self, _value: Option<Value>) -> bool {
        true
    }

    fn absorb(&mut self, other: &Self) -> bool {
        self.fingerprint == other.fingerprint
    }

    fn fingerprint(&self) -> u64 {
        self.fingerprint
    }
}
