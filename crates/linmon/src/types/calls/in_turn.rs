//! The scripts of a rerun: each step is made on its own thread, once the one before has returned.

use std::{
    collections::VecDeque,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::SeqCst},
    },
};

use linmon_history::Action;

use super::replies::Invocation;
use crate::{
    method::Call,
    os,
    workload::{Inclusion, Script, Scripts, Step},
};

/// How often a thread yields before it goes to sleep until its turn.
const YIELDS: u32 = 64;

/// Whose turn it is once a thread has given up.
const NOBODY: u32 = u32::MAX;

/// Scripts for `threads`, which make the steps of `order`. The key of each call is its place in that
/// order, counted from 1.
pub(super) fn scripts(threads: &[usize], order: &[Invocation]) -> Scripts {
    let due = Arc::new(AtomicU32::new(1));
    let script = |&thread: &usize| {
        let own = order.iter().zip(1..).filter(|(invocation, _)| invocation.thread == thread);
        let calls = own.map(|(invocation, key)| Call { key, ..invocation.call() }).collect();
        (thread, Box::new(RerunScript { calls, due: Arc::clone(&due) }) as Box<dyn Script>)
    };
    threads.iter().map(script).collect()
}

struct RerunScript {
    /// Those that have yet to return.
    calls: VecDeque<Call>,
    /// The place of the step that may be made.
    due: Arc<AtomicU32>,
}

impl Script for RerunScript {
    fn length(&self) -> usize {
        self.calls.len()
    }

    fn next(&mut self) -> Option<Step> {
        let (call, mut yields) = (*self.calls.front()?, 0..YIELDS);
        loop {
            match self.due.load(SeqCst) {
                NOBODY => return None,
                due if u64::from(due) == call.key => return Some(Step::Call(call)),
                _ if yields.next().is_some() && !os::is_machine_busy() => os::yield_core(),
                due => os::sleep_on(&self.due, due, None),
            }
        }
    }

    fn observe(&mut self, _actions: &[Action]) -> Inclusion {
        let place = self.calls.pop_front().map_or(0, |call| call.key);
        self.due.fetch_max(place as u32 + 1, SeqCst);
        if self.calls.front().is_none_or(|next| next.key != place + 1) {
            os::wake(&self.due);
        }
        Inclusion::Kept
    }
}

impl Drop for RerunScript {
    /// Keeps the other threads from waiting for one that has panicked.
    fn drop(&mut self) {
        if !self.calls.is_empty() {
            self.due.store(NOBODY, SeqCst);
            os::wake(&self.due);
        }
    }
}
