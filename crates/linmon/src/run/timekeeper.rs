//! When a run ends.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use crate::options::Options;

const DEFAULT_TIME: Duration = Duration::from_secs(1);

pub(super) struct Timekeeper<'a> {
    options: &'a Options,
    started: Instant,
    /// A stop stands once it is seen, even if its flag is lowered again: the workers have halted.
    interrupted: AtomicBool,
}

impl<'a> Timekeeper<'a> {
    pub(super) fn starting_now(options: &'a Options) -> Self {
        Self { options, started: Instant::now(), interrupted: AtomicBool::new(false) }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    pub(super) fn is_interrupted(&self) -> bool {
        let raised = self.options.stop.as_ref().is_some_and(|stop| stop.load(Relaxed));
        self.interrupted.fetch_or(raised, Relaxed) || raised
    }

    /// Whether even a round that has begun should end.
    pub(super) fn must_stop(&self) -> bool {
        self.is_interrupted() || self.options.duration.is_some_and(|time| self.elapsed() >= time)
    }

    /// How many more rounds may follow those that are `done`.
    pub(super) fn rounds_left(&self, done: u64) -> u64 {
        if self.must_stop() { 0 } else { self.options.rounds.unwrap_or(u64::MAX) - done }
    }

    /// Whether the time for starting rounds is over.
    pub(super) fn is_up(&self) -> bool {
        let Options { rounds, duration, repeat_for, .. } = *self.options;
        let default = (rounds.is_none() && duration.is_none()).then_some(DEFAULT_TIME);
        repeat_for.or(default).is_some_and(|time| self.elapsed() >= time)
    }
}
