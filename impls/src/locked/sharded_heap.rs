//! A priority queue that spreads its values over heaps, each with a lock of its own.
//!
//! A push locks one shard. A pop scans them in order, and by keeping each lock until it is done
//! (two-phase locking) sees them all at one moment. A scan that lets each lock go misses what
//! arrives behind it:
//!
//! ```text
//! thread 0   |-- pop: shard 0 is empty ........................... shard 1 has 5, takes it --|
//! thread 1                   |-push 9, to shard 0-|  |-push 5, to shard 1-|
//! ```

use std::collections::BinaryHeap;

use linmon::ConcurrentPriorityQueue;
use parking_lot::MutexGuard;

use super::{
    sequential::{Priority, Sequential},
    shards::{SHARDS, Shards},
};

/// What a scan does with the lock of a shard that it has seen.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Scan {
    KeepsLocks,
    /// The fault.
    ReleasesLocks,
}

pub(super) struct ShardedHeap<H> {
    shards: Shards<H>,
    scan: Scan,
}

impl<H: Default> ShardedHeap<H> {
    pub(super) fn new(scan: Scan) -> Self {
        Self { shards: Shards::default(), scan }
    }
}

impl<P: Priority> ConcurrentPriorityQueue for ShardedHeap<BinaryHeap<P>> {
    fn push(&self, value: u64) {
        self.shards.lock(value).put(value);
    }

    fn pop(&self) -> Option<u64> {
        loop {
            let mut kept: [Option<MutexGuard<'_, _>>; SHARDS as usize] = Default::default();
            let mut highest = None;
            for number in 0..SHARDS {
                let shard = self.shards.lock(number);
                highest = highest.max(shard.peek().map(|&priority| (priority, number)));
                kept[number as usize] = (self.scan == Scan::KeepsLocks).then_some(shard);
            }
            let (priority, number) = highest?;
            let mut shard =
                kept[number as usize].take().unwrap_or_else(|| self.shards.lock(number));
            if shard.peek() == Some(&priority) {
                return shard.pop().map(P::value);
            }
        }
    }
}
