//! A bag and a priority queue that spread their values over shards, each with a lock of its own.
//!
//! A push locks one shard. A pop scans them in order, and by keeping each lock until it is done
//! (two-phase locking) sees them all at one moment. A scan that lets each lock go misses what
//! arrives behind it:
//!
//! ```text
//! thread 0   |-- pop: shard 0 is empty ........................... shard 1 has 5, takes it --|
//! thread 1                   |-push 9, to shard 0-|  |-push 5, to shard 1-|
//! ```
//!
//! A bag may give any value, but in the same way it can seem empty when it never was.

use std::{array, collections::BinaryHeap};

use crossbeam_utils::CachePadded;
use linmon::{ConcurrentBag, ConcurrentPriorityQueue};
use parking_lot::{Mutex, MutexGuard};

use super::sequential::{Lifo, Priority, Sequential};

/// What a scan does with the lock of a shard that it has seen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scan {
    KeepsLocks,
    /// The fault.
    ReleasesLocks,
}

/// A prime, so that values of any pattern spread.
const SHARDS: usize = 7;

pub(super) struct Sharded<C> {
    shards: [CachePadded<Mutex<C>>; SHARDS],
    scan: Scan,
}

/// The locks that a scan still holds, by shard.
type Kept<'a, C> = [Option<MutexGuard<'a, C>>; SHARDS];

impl<C: Sequential> Sharded<C> {
    pub(super) fn new(scan: Scan) -> Self {
        Self { shards: array::from_fn(|_| CachePadded::default()), scan }
    }

    fn insert(&self, value: u64) {
        self.shards[(value % SHARDS as u64) as usize].lock().put(value);
    }

    fn keep<'a>(&self, shard: MutexGuard<'a, C>) -> Option<MutexGuard<'a, C>> {
        (self.scan == Scan::KeepsLocks).then_some(shard)
    }
}

impl ConcurrentBag for Sharded<Lifo> {
    fn put(&self, value: u64) {
        self.insert(value);
    }

    fn take(&self) -> Option<u64> {
        let mut kept = Kept::default();
        for (index, shard) in self.shards.iter().enumerate() {
            let mut shard = shard.lock();
            if let Some(value) = shard.pop() {
                return Some(value);
            }
            kept[index] = self.keep(shard);
        }
        None
    }
}

impl<P: Priority> ConcurrentPriorityQueue for Sharded<BinaryHeap<P>> {
    fn push(&self, value: u64) {
        self.insert(value);
    }

    fn pop(&self) -> Option<u64> {
        loop {
            let mut kept = Kept::default();
            let mut highest = None;
            for (index, shard) in self.shards.iter().enumerate() {
                let shard = shard.lock();
                highest = highest.max(shard.peek().map(|&priority| (priority, index)));
                kept[index] = self.keep(shard);
            }
            let (priority, index) = highest?;
            let mut shard = kept[index].take().unwrap_or_else(|| self.shards[index].lock());
            if shard.peek() == Some(&priority) {
                return shard.pop().map(P::value);
            }
        }
    }
}
