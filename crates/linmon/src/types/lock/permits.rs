//! Counts a lock's permits after a round. Threads enter one after another and stay inside, until
//! together they hold all permits. If one has leaked, the last thread is refused or waits for ever.
//!
//! Two more threads then queue up, and two of the holders release their permits, which must wake
//! both. This finds lost wake-ups that an ordinary round hides: there, a waiter that is left asleep
//! although a permit is free gets woken by a later release. Here no later release comes.
//!
//! ```text
//!   thread 0   |-enter [inside...............]-|
//!   thread 1      |-enter [inside............]-|
//!   thread 2         |-enter [inside...................]-|
//!   thread 3                    |-enter-------- [inside]-|
//!   thread 4                    |-enter-------- [inside]-|
//! ```

use std::sync::Arc;

use linmon_history::Action;
use parking_lot::{Condvar, Mutex};

use super::visit::{FIRST_OF_DRAIN, Linger, Mode};
use crate::{
    method::Call,
    os,
    workload::{Inclusion, Script, Scripts, Step},
};

pub(super) const MOST_PERMITS: usize = 64;

/// How many permits are released to waiting threads. Two are enough to catch a lock that wakes only
/// one waiter after simultaneous releases.
const MOST_HANDED_OVER: usize = 2;

/// How long a thread that hands its permit over lets the others queue up.
const MICROSECONDS_TO_QUEUE: u32 = 20;

/// Even without contention a try may fail now and then, as a weak compare-and-swap does.
const TRIES: u64 = 8;

/// How many threads a count of so many `permits` needs.
pub(super) fn threads_for(permits: usize) -> usize {
    permits + permits.min(MOST_HANDED_OVER)
}

#[derive(Debug, Default)]
pub(super) struct PermitCount {
    state: Mutex<State>,
    changed: Condvar,
}

#[derive(Debug, Default)]
struct State {
    /// 0 until the count begins.
    permits: usize,
    /// The threads that have got in, in order.
    admitted: Vec<usize>,
    /// How many threads have made a call, how many are in one, and how many of those hold a permit.
    begun: usize,
    calling: usize,
    holding: usize,
    was_refused: bool,
    is_over: bool,
}

/// How far a count has come.
#[derive(Debug, Clone, Copy)]
pub(super) struct Counted {
    /// How many threads have acquired a permit, including those that got one from a release.
    pub(super) admitted: usize,
    /// Whether some thread failed to acquire a permit in all of its tries.
    pub(super) was_refused: bool,
}

impl PermitCount {
    /// The scripts that check for this many `permits`. `way` is the index of the user's closure by
    /// which each thread acquires one.
    pub(super) fn scripts(self: &Arc<Self>, permits: usize, way: usize) -> Scripts {
        self.state.lock().permits = permits;
        let script =
            |thread| Taker { count: Arc::clone(self), thread, way, tries: 0, is_done: false };
        (0..threads_for(permits)).map(|thread| (thread, Box::new(script(thread)) as _)).collect()
    }

    pub(super) fn counted(&self) -> Counted {
        let state = self.state.lock();
        Counted { admitted: state.admitted.len(), was_refused: state.was_refused }
    }

    /// Counts `thread`, which is inside. It stays until its permit is handed over, or the count ends.
    pub(super) fn hold_permit(&self, thread: usize, mode: Mode) {
        let mut state = self.state.lock();
        let (permits, threads) = (state.permits, threads_for(state.permits));
        // A replayed schedule may contain one of the count's calls while no count is in progress.
        let is_counting = permits > 0 && !state.is_over;
        if !is_counting || (mode == Mode::Alone && permits > 1) || state.admitted.contains(&thread)
        {
            return;
        }
        state.admitted.push(thread);
        state.is_over = state.admitted.len() == threads;
        state.holding += 1;
        self.changed.notify_all();
        let hands_over = thread < threads - permits;
        let may_leave = |it: &mut State| it.is_over || (hands_over && it.begun == threads);
        self.changed.wait_while(&mut state, |it| !may_leave(it));
        state.holding -= 1;
        if !state.is_over {
            drop(state);
            os::nap(MICROSECONDS_TO_QUEUE);
        }
    }

    pub(super) fn end(&self) {
        self.state.lock().is_over = true;
        self.changed.notify_all();
    }
}

/// The script of a thread that takes one permit.
struct Taker {
    count: Arc<PermitCount>,
    thread: usize,
    way: usize,
    tries: u64,
    /// Whether it has been inside, and has returned.
    is_done: bool,
}

impl Taker {
    /// A thread first calls when those before it are inside. If that was a try and failed, it tries
    /// again only while a permit is free and no other thread is on its way in or out.
    fn may_call(&self, state: &State) -> bool {
        match self.tries {
            0 => state.admitted.len() >= self.thread.min(state.permits),
            _ => state.holding < state.permits && state.calling == state.holding,
        }
    }
}

impl Script for Taker {
    fn length(&self) -> usize {
        TRIES as usize
    }

    fn next(&mut self) -> Option<Step> {
        let PermitCount { state, changed } = &*self.count;
        let mut state = state.lock();
        changed.wait_while(&mut state, |it| !self.is_done && !it.is_over && !self.may_call(it));
        if self.is_done || state.is_over {
            return None;
        } else if self.tries == TRIES {
            (state.was_refused, state.is_over) = (true, true);
            return None;
        }
        state.begun += usize::from(self.tries == 0);
        state.calling += 1;
        changed.notify_all();
        self.tries += 1;
        let key = Linger::UntilCounted(self.thread as u32).packed();
        let value = FIRST_OF_DRAIN + TRIES * self.thread as u64 + self.tries;
        Some(Step::Call(Call { way: self.way, key, value, extra: 0 }))
    }

    fn observe(&mut self, _actions: &[Action]) -> Inclusion {
        let mut state = self.count.state.lock();
        state.calling -= 1;
        self.is_done = state.admitted.contains(&self.thread);
        self.count.changed.notify_all();
        Inclusion::Kept
    }
}

impl Drop for Taker {
    /// Nobody need wait for a thread that was refused, or has panicked.
    fn drop(&mut self) {
        if !self.is_done {
            self.count.end();
        }
    }
}
