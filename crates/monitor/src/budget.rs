//! The time and memory that one check may use.

use std::time::{Duration, Instant};

use crate::Undecided;

/// What a method found out about some operations, without a witness.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Finding {
    Linearizable,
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
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    started: Instant,
    time: Duration,
    memory: usize,
}

impl Budget {
    pub(crate) fn starting_now(time: Duration, memory: usize) -> Self {
        Self { started: Instant::now(), time, memory }
    }

    /// The same limits, counted from now.
    pub(crate) fn renewed(&self) -> Self {
        Self::starting_now(self.time, self.memory)
    }

    /// The same limits, with so much of the time gone already.
    pub(crate) fn having_spent(self, spent: Duration) -> Self {
        Self { started: self.started.checked_sub(spent).unwrap_or(self.started), ..self }
    }

    /// Fails once the time is up. Reads the clock, so call it every few thousand steps.
    pub(crate) fn check_time(&self) -> Result<(), Undecided> {
        if self.started.elapsed() > self.time { Err(Undecided::Time(self.time)) } else { Ok(()) }
    }

    /// Fails if `bytes` is more than may be held at once.
    pub(crate) fn check_memory(&self, bytes: usize) -> Result<(), Undecided> {
        if bytes > self.memory { Err(Undecided::Memory(self.memory)) } else { Ok(()) }
    }
}
