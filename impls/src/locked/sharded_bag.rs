//! A bag that spreads its values over shards, each with a lock of its own.
//!
//! A take tries the shards one at a time, and each take starts at another, so that they seldom
//! meet. Such a pass can miss every value, though the bag is never empty:
//!
//! ```text
//! thread 0   |-- take: shard 0 is empty .............................. shard 1 is empty --|
//! thread 1                   |-put 7, to shard 0-|  |-take 8, from shard 1-|
//! ```
//!
//! So before it says "empty", a take looks again with all the shards locked.

use std::{
    array,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
};

use linmon::ConcurrentBag;

use super::shards::{SHARDS, Shards};

/// What a take does when its pass finds nothing.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum EmptyPass {
    Confirm,
    /// The fault.
    Believe,
}

pub(super) struct ShardedBag {
    shards: Shards<Vec<u64>>,
    takes: AtomicU64,
    empty_pass: EmptyPass,
}

impl ShardedBag {
    pub(super) fn new(empty_pass: EmptyPass) -> Self {
        Self { shards: Shards::default(), takes: AtomicU64::new(0), empty_pass }
    }
}

impl ConcurrentBag for ShardedBag {
    fn put(&self, value: u64) {
        self.shards.lock(value).push(value);
    }

    fn take(&self) -> Option<u64> {
        let first = self.takes.fetch_add(1, Relaxed);
        let found = (first..first + SHARDS).find_map(|number| self.shards.lock(number).pop());
        if found.is_some() || self.empty_pass == EmptyPass::Believe {
            return found;
        }
        let mut all: [_; SHARDS as usize] =
            array::from_fn(|number| self.shards.lock(number as u64));
        all.iter_mut().find_map(|shard| shard.pop())
    }
}
