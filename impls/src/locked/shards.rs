//! Lock striping: several containers, each with a lock of its own.

use crossbeam_utils::CachePadded;
use parking_lot::{Mutex, MutexGuard};

/// A prime, so that values of any pattern spread.
pub(crate) const SHARDS: u64 = 7;

/// A thread that holds several shards takes them in rising order, so none deadlocks.
#[derive(Default)]
pub(crate) struct Shards<C>([CachePadded<Mutex<C>>; SHARDS as usize]);

impl<C> Shards<C> {
    /// Locks the shard that `number` falls to.
    pub(crate) fn lock(&self, number: u64) -> MutexGuard<'_, C> {
        self.0[(number % SHARDS) as usize].lock()
    }
}
