//! What a handle's operation is given: it stamps the user's code, and takes down the result.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use linmon_history::{Action, Thread};

use crate::clock::{Stamper, Ticks};

pub(crate) struct Stopwatch<'a> {
    thread: Thread,
    stamper: &'a Stamper,
    /// Other threads read this if the call never returns.
    called: &'a AtomicU64,
    returned: Ticks,
    actions: Vec<Action>,
}

impl<'a> Stopwatch<'a> {
    pub(crate) fn new(thread: Thread, stamper: &'a Stamper, called: &'a AtomicU64) -> Self {
        Self { thread, stamper, called, returned: Ticks(0), actions: Vec::new() }
    }

    pub(crate) fn thread(&self) -> Thread {
        self.thread
    }

    /// Runs `operation` between two stamps. Prepare its arguments before, and spell out its result
    /// after, so that the interval holds nothing else.
    #[inline]
    pub(crate) fn time<T>(&mut self, operation: impl FnOnce() -> T) -> T {
        self.actions.clear();
        self.called.store(self.stamper.call().0, Relaxed);
        let result = operation();
        self.returned = self.stamper.returned();
        result
    }

    /// Says what the call that was just timed did. A batch or a scan does several things.
    #[inline]
    pub(crate) fn record(&mut self, action: Action) {
        self.actions.push(action);
    }

    /// What the last call did.
    #[inline]
    pub(crate) fn actions(&self) -> &[Action] {
        &self.actions
    }

    /// The readings before and after the last call.
    #[inline]
    pub(crate) fn interval(&self) -> (Ticks, Ticks) {
        (Ticks(self.called.load(Relaxed)), self.returned)
    }
}
