//! When a run ends.
//!
//! A run whose options give no length is measured by *work*, so that a busy machine makes it longer
//! and not weaker. The unit of work is one call; starting a round counts as a few calls. Calls
//! of threads that share one core count half, because they find about half as many races.

use std::{
    sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed},
    time::{Duration, Instant},
};

use crate::options::Options;

/// A run that is measured by work gives up once it has taken [`Options::grace_time`], plus this
/// long for each unit that it has done. That is about 500 times what a plain queue takes.
const TIME_PER_UNIT: Duration = Duration::from_micros(500);

/// How long after the end of a timed run its last rounds may still be checked.
const TIME_TO_CHECK: Duration = Duration::from_secs(5);

pub(crate) struct Timekeeper<'a> {
    options: &'a Options,
    started: Instant,
    /// The amount of work that a default run does, and the amount that this run has started so far.
    default_work: u64,
    work: AtomicU64,
    /// The run lasts at least this long, whatever its options say.
    least_time: Duration,
    /// The time spent in controlled rounds. They do not count as work, so their time must not make
    /// the run seem too slow.
    extra_time: Duration,
    /// Once set, these stay set, because the workers have then halted.
    interrupted: AtomicBool,
    too_slow: AtomicBool,
}

impl<'a> Timekeeper<'a> {
    pub(crate) fn starting_now(options: &'a Options) -> Self {
        let (default_work, work, least_time, extra_time, interrupted, too_slow) =
            Default::default();
        let started = Instant::now();
        Self { options, started, default_work, work, least_time, extra_time, interrupted, too_slow }
    }

    /// The same for a run that does `default_work` unless its options give a length, and that lasts
    /// for `least_time` in any case.
    pub(crate) fn lasting(self, default_work: u64, least_time: Duration) -> Self {
        Self { default_work, least_time, ..self }
    }

    pub(crate) fn elapsed(&self) -> Duration {
        self.started.elapsed()
    }

    /// For how long the run is to last at least, and whether its options have set a time.
    pub(crate) fn planned_time(&self) -> (Duration, bool) {
        let time = self.options.repeat_for.or(self.options.duration);
        (time.unwrap_or_default().max(self.least_time), time.is_some())
    }

    pub(crate) fn add_work(&self, work: u64) {
        self.work.fetch_add(work, Relaxed);
    }

    pub(crate) fn work(&self) -> u64 {
        self.work.load(Relaxed)
    }

    /// The work so far, as a multiple of that of a default run.
    pub(crate) fn share_of_default_work(&self) -> f64 {
        self.work() as f64 / self.default_work as f64
    }

    pub(crate) fn is_interrupted(&self) -> bool {
        let raised = self.options.stop.as_ref().is_some_and(|stop| stop.load(Relaxed));
        self.interrupted.fetch_or(raised, Relaxed) || raised
    }

    /// Sets the extra `time` that the run is allowed before it counts as too slow.
    pub(crate) fn allow_extra(&mut self, time: Duration) {
        self.extra_time = time;
    }

    /// Whether the run was stopped because its work was taking too long.
    pub(crate) fn was_too_slow(&self) -> bool {
        self.too_slow.load(Relaxed)
    }

    /// Whether even a round that has begun should end.
    pub(crate) fn must_stop(&self) -> bool {
        let allowed =
            self.options.grace_time + self.extra_time + TIME_PER_UNIT.mul_f64(self.work() as f64);
        if self.options.is_measured_by_work() && self.has_lasted(allowed) {
            self.too_slow.store(true, Relaxed);
        }
        self.is_interrupted()
            || self.was_too_slow()
            || self.options.duration.is_some_and(|time| self.has_lasted(time))
    }

    /// Whether even the check of the rounds that have been recorded should end.
    pub(crate) fn is_overdue(&self) -> bool {
        match self.planned_time() {
            (time, true) => {
                self.is_interrupted() || self.elapsed() > time.saturating_add(TIME_TO_CHECK)
            }
            (_, false) => self.must_stop(),
        }
    }

    /// How many more rounds may follow those that are `done`.
    pub(crate) fn rounds_left(&self, done: u64) -> u64 {
        match self.options.rounds {
            _ if self.must_stop() => 0,
            Some(rounds) if self.elapsed() >= self.least_time => rounds.saturating_sub(done),
            _ => u64::MAX,
        }
    }

    /// Whether the run has had its time or done its work, so that it need start no more rounds.
    pub(crate) fn is_up(&self) -> bool {
        if self.options.is_measured_by_work() {
            self.work() >= self.default_work && self.elapsed() >= self.least_time
        } else {
            self.options.repeat_for.is_some_and(|time| self.has_lasted(time))
        }
    }

    /// Whether both `time` and the least time are over.
    fn has_lasted(&self, time: Duration) -> bool {
        self.elapsed() >= time.max(self.least_time)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_check_of_a_timed_run_is_overdue_soon_after_its_end() {
        let options = Options { repeat_for: Some(Duration::from_secs(1)), ..Options::default() };
        let mut timekeeper = Timekeeper::starting_now(&options);
        timekeeper.started -= Duration::from_secs(1);
        assert!(timekeeper.is_up() && !timekeeper.must_stop());
        timekeeper.started -= TIME_TO_CHECK;
        assert!(timekeeper.is_overdue());
    }

    #[test]
    fn a_default_run_is_up_by_its_work_and_never_by_the_clock() {
        let options = Options::default();
        let mut timekeeper = Timekeeper::starting_now(&options).lasting(100, Duration::ZERO);
        timekeeper.started -= Duration::from_secs(5);
        timekeeper.add_work(99);
        assert!(!timekeeper.is_up() && !timekeeper.must_stop());
        timekeeper.add_work(1);
        assert!(timekeeper.is_up());
    }
}
