//! The time and memory that one check may use.

use std::time::{Duration, Instant};

use crate::{Undecided, progress::Hook};

/// What a method found out about some operations, without a witness.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Finding {
    /// They have an order.
    Linearizable,
    /// They have none.
    Violation,
}

impl Finding {
    pub(crate) fn violation_if(fails: bool) -> Self {
        if fails { Self::Violation } else { Self::Linearizable }
    }
}

/// A finding, or why there is none.
pub(crate) type Decision = Result<Finding, Undecided>;

/// The limits of one check, counted from its start.
#[derive(Debug, Clone)]
pub struct Budget {
    started: Instant,
    time: Duration,
    memory: usize,
    /// How many searches hold memory at once.
    shares: usize,
    hook: Option<Hook>,
}

impl Budget {
    pub(crate) fn starting_now(time: Duration, memory: usize) -> Self {
        Self { started: Instant::now(), time, memory, shares: 1, hook: None }
    }

    /// The same limits, for a check whose searches tell `hook` of their progress.
    pub(crate) fn watched_by(self, hook: Option<Hook>) -> Self {
        Self { hook, ..self }
    }

    pub(crate) fn hook(&self) -> Option<&Hook> {
        self.hook.as_ref()
    }

    /// The limits for each search, when `shares` searches run at once.
    pub(crate) fn shared_by(&self, shares: usize) -> Self {
        Self { shares, ..self.clone() }
    }

    /// The same limits, counted from now.
    pub(crate) fn renewed(&self) -> Self {
        Self { started: Instant::now(), ..self.clone() }
    }

    /// The same limits, with `spent` of the time already used.
    pub(crate) fn having_spent(self, spent: Duration) -> Self {
        Self { started: self.started.checked_sub(spent).unwrap_or(self.started), ..self }
    }

    /// Fails once the time is up. Reads the clock, so call it every few thousand steps.
    pub fn check_time(&self) -> Result<(), Undecided> {
        if self.started.elapsed() > self.time { Err(Undecided::Time(self.time)) } else { Ok(()) }
    }

    /// Like `check_time`, but reads the clock only at every 4,096th `step`. It is for loops whose
    /// steps cost less than reading the clock.
    pub fn check_time_at(&self, step: usize) -> Result<(), Undecided> {
        if step.is_multiple_of(4096) { self.check_time() } else { Ok(()) }
    }

    /// Fails if `bytes` is more than may be held at once.
    pub fn check_memory(&self, bytes: usize) -> Result<(), Undecided> {
        if bytes.saturating_mul(self.shares) > self.memory {
            Err(Undecided::Memory(self.memory))
        } else {
            Ok(())
        }
    }
}

/// The work of a method that is nearly always linear. Only what goes beyond that is held to the
/// time budget.
pub(crate) struct Work<'a> {
    /// How many operations or values have been looked at.
    pub(crate) done: u64,
    next_reading: u64,
    budget: &'a Budget,
}

impl<'a> Work<'a> {
    /// The work between two readings of the clock.
    const PER_READING: u64 = 1 << 14;

    /// The first `free` units are done whatever the time.
    pub(crate) fn new(free: u64, budget: &'a Budget) -> Self {
        Self { done: 0, next_reading: free, budget }
    }

    /// Counts `more` work, and fails if both the free work and the time are used up.
    pub(crate) fn spend(&mut self, more: usize) -> Result<(), Undecided> {
        self.done += more as u64;
        if self.done < self.next_reading {
            return Ok(());
        }
        self.next_reading = self.done + Self::PER_READING;
        self.budget.check_time()
    }
}
