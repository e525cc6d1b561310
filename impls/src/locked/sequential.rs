//! The containers of the standard library, behind one trait.

use std::{
    cmp::Reverse,
    collections::{BinaryHeap, VecDeque},
};

/// A container for one thread at a time.
pub(super) trait Sequential: Default + Send + 'static {
    fn put(&mut self, value: u64);
    fn take(&mut self) -> Option<u64>;
    /// What `take` would return.
    fn upcoming(&self) -> Option<u64>;
}

pub(super) type Lifo = Vec<u64>;
pub(super) type Fifo = VecDeque<u64>;
pub(super) type MaxHeap = BinaryHeap<u64>;
pub(super) type MinHeap = BinaryHeap<Reverse<u64>>;

impl Sequential for Lifo {
    fn put(&mut self, value: u64) {
        self.push(value);
    }

    fn take(&mut self) -> Option<u64> {
        self.pop()
    }

    fn upcoming(&self) -> Option<u64> {
        self.last().copied()
    }
}

impl Sequential for Fifo {
    fn put(&mut self, value: u64) {
        self.push_back(value);
    }

    fn take(&mut self) -> Option<u64> {
        self.pop_front()
    }

    fn upcoming(&self) -> Option<u64> {
        self.front().copied()
    }
}

/// A value, ordered so that the greatest leaves a heap first.
pub(super) trait Priority: Ord + Copy + Send + 'static {
    fn of(value: u64) -> Self;
    fn value(self) -> u64;
}

impl Priority for u64 {
    fn of(value: u64) -> Self {
        value
    }

    fn value(self) -> u64 {
        self
    }
}

impl Priority for Reverse<u64> {
    fn of(value: u64) -> Self {
        Self(value)
    }

    fn value(self) -> u64 {
        self.0
    }
}

impl<P: Priority> Sequential for BinaryHeap<P> {
    fn put(&mut self, value: u64) {
        self.push(P::of(value));
    }

    fn take(&mut self) -> Option<u64> {
        self.pop().map(P::value)
    }

    fn upcoming(&self) -> Option<u64> {
        self.peek().copied().map(P::value)
    }
}
