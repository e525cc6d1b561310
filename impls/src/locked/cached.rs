//! A locked container whose next value is cached in an atomic, so that a peek needs no lock.
//!
//! A push or a pop takes effect when it writes the cache. If it does so after unlocking, it can
//! overwrite what a later operation wrote, and peeks see the past until the next change:
//!
//! ```text
//! thread 0   |-- push 1: unlocks ......... caches 1 --|
//! thread 1                |-pop 1: caches none-|         |-peek 1-|
//! ```
//!
//! Pushes and pops stay correct, so only a test with peeks can find this.

use std::{
    collections::BinaryHeap,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
};

use linmon::{ConcurrentPriorityQueue, ConcurrentQueue, ConcurrentStack, Peek};
use parking_lot::Mutex;

use super::sequential::{Fifo, Lifo, Priority, Sequential};

/// When the cache is written.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Refresh {
    UnderLock,
    /// The fault.
    AfterUnlock,
}

/// No workload has this value.
const EMPTY: u64 = 0;

pub(super) struct Cached<C> {
    container: Mutex<C>,
    upcoming: AtomicU64,
    refresh: Refresh,
}

impl<C: Sequential> Cached<C> {
    pub(super) fn new(refresh: Refresh) -> Self {
        Self { container: Mutex::default(), upcoming: AtomicU64::new(EMPTY), refresh }
    }

    fn change<R>(&self, change: impl FnOnce(&mut C) -> R) -> R {
        let mut container = self.container.lock();
        let result = change(&mut container);
        let upcoming = container.upcoming().unwrap_or(EMPTY);
        if self.refresh == Refresh::AfterUnlock {
            drop(container);
        }
        self.upcoming.store(upcoming, SeqCst);
        result
    }
}

impl<C> Peek for Cached<C> {
    fn peek(&self) -> Option<u64> {
        Some(self.upcoming.load(SeqCst)).filter(|&value| value != EMPTY)
    }
}

impl ConcurrentStack for Cached<Lifo> {
    fn push(&self, value: u64) {
        self.change(|stack| stack.put(value));
    }

    fn pop(&self) -> Option<u64> {
        self.change(Sequential::take)
    }
}

impl ConcurrentQueue for Cached<Fifo> {
    fn enqueue(&self, value: u64) {
        self.change(|queue| queue.put(value));
    }

    fn dequeue(&self) -> Option<u64> {
        self.change(Sequential::take)
    }
}

impl<P: Priority> ConcurrentPriorityQueue for Cached<BinaryHeap<P>> {
    fn push(&self, value: u64) {
        self.change(|heap| heap.put(value));
    }

    fn pop(&self) -> Option<u64> {
        self.change(Sequential::take)
    }
}
