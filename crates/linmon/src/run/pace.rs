//! How far a run has come, and when it ends.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::{Duration, Instant},
};

use linmon_history::Operation;

use super::merge::overlapping;
use crate::Stress;

const DEFAULT_TIME: Duration = Duration::from_secs(1);

/// How far a run has come. See [`Stress::on_progress`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Progress {
    /// The rounds so far.
    pub rounds: u64,
    /// Their operations.
    pub operations: u64,
    /// How many of those overlap another.
    pub overlapping: u64,
    /// The time since the first round began.
    pub elapsed: Duration,
}

impl Progress {
    /// Counts a round whose `operations` are in order of call.
    pub(crate) fn count(&mut self, operations: &[Operation]) {
        self.rounds += 1;
        self.operations += operations.len() as u64;
        self.overlapping += overlapping(operations);
    }
}

pub(super) struct Pace<'a> {
    stress: &'a Stress,
    started: Instant,
    /// A stop stands once it is seen, even if its flag is lowered again: the workers have halted.
    interrupted: AtomicBool,
}

impl<'a> Pace<'a> {
    pub(super) fn starting_now(stress: &'a Stress) -> Self {
        Self { stress, started: Instant::now(), interrupted: AtomicBool::new(false) }
    }

    pub(super) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// Counts a round, and tells the observer.
    pub(super) fn count(&self, progress: &mut Progress, operations: &[Operation]) {
        progress.count(operations);
        progress.elapsed = self.elapsed();
        if let Some(observer) = &self.stress.observer {
            observer.0(progress);
        }
    }

    pub(super) fn is_interrupted(&self) -> bool {
        let raised = self.stress.stop.as_ref().is_some_and(|stop| stop.load(Relaxed));
        self.interrupted.fetch_or(raised, Relaxed) || raised
    }

    /// Whether even a round that has begun should end.
    pub(super) fn must_stop(&self) -> bool {
        self.is_interrupted() || self.stress.duration.is_some_and(|time| self.elapsed() >= time)
    }

    /// Whether round number `round` should be the last.
    pub(super) fn ends_after(&self, round: u64) -> bool {
        let Stress { rounds, duration, repeat_for, .. } = *self.stress;
        let default = (rounds.is_none() && duration.is_none()).then_some(DEFAULT_TIME);
        self.must_stop()
            || rounds.is_some_and(|rounds| round >= rounds)
            || repeat_for.or(default).is_some_and(|time| self.elapsed() >= time)
    }
}
