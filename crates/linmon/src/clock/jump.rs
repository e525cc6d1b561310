//! Compares the counter with the system's clock, which the kernel keeps steady across a suspend.

use std::time::Duration;

use super::counter::Counter;
use crate::os;

/// The two clocks may differ by this much, and by one part in [`DRIFT`] of the time that passed.
const TOLERANCE: Duration = Duration::from_micros(20);
const DRIFT: u32 = 50;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Jump {
    Forward,
    Back,
}

/// The counter, and the system's clock just before and after it was read.
#[derive(Debug)]
pub(super) struct Reading {
    earliest: Duration,
    ticks: u64,
    latest: Duration,
}

impl Reading {
    pub(super) fn of(counter: &Counter) -> Self {
        Self { earliest: os::steady_time(), ticks: counter.read_after(), latest: os::steady_time() }
    }

    pub(super) fn jump_since(&self, last: &Self, counter: &Counter) -> Option<Jump> {
        let counted = Duration::from_nanos(counter.nanoseconds(last.ticks, self.ticks));
        let least = self.earliest.saturating_sub(last.latest);
        let most = self.latest.saturating_sub(last.earliest);
        if self.ticks < last.ticks || counted + TOLERANCE + least / DRIFT < least {
            Some(Jump::Back)
        } else {
            (counted > most + TOLERANCE + most / DRIFT).then_some(Jump::Forward)
        }
    }
}
