//! For each thread, the stamp before which it calls nothing more.

use std::collections::BTreeSet;

use foldhash::HashMap;
use linmon_history::{Stamp, Thread};

use super::error::OnlineError;

#[derive(Debug)]
pub(super) struct Progress {
    threads: usize,
    /// Only the threads that have been heard from.
    stamps: HashMap<Thread, Stamp>,
    in_order: BTreeSet<(Stamp, Thread)>,
}

impl Progress {
    pub(super) fn new(threads: usize) -> Self {
        Self { threads, stamps: HashMap::default(), in_order: BTreeSet::new() }
    }

    pub(super) fn of(&self, thread: Thread) -> Result<Stamp, OnlineError> {
        if thread.0 as usize >= self.threads {
            return Err(OnlineError::UnknownThread(thread));
        }
        Ok(self.stamps.get(&thread).copied().unwrap_or(Stamp(0)))
    }

    /// Moves `thread` on, and gives the stamp of the slowest.
    pub(super) fn advance(&mut self, thread: Thread, stamp: Stamp) -> Result<Stamp, OnlineError> {
        let before = self.of(thread)?;
        self.in_order.remove(&(before, thread));
        self.in_order.insert((stamp.max(before), thread));
        self.stamps.insert(thread, stamp.max(before));
        let slowest = self.in_order.first().filter(|_| self.stamps.len() == self.threads);
        Ok(slowest.map_or(Stamp(0), |&(stamp, _)| stamp))
    }
}
