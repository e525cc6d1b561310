//! Preemption inside operations.
//!
//! On few cores a thread often runs its whole share alone, and yielding between operations opens
//! no race. So a thread sets an alarm for a few microseconds ahead and goes on working. The alarm
//! stops it at whichever instruction it has reached, and others run in the gap. The next alarm is
//! set only after that, so a thread always gets ahead.

use std::{
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    time::Duration,
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::os::{Alarm, Pause};

/// The nanoseconds that setting an alarm takes, learned as it goes.
///
/// An alarm that is set for less goes off before any operation has begun. No constant will do: the
/// system call takes 9 µs in a nested virtual machine, and far less on a real one.
static LEAD: AtomicU64 = AtomicU64::new(2_000);
const LEAST_LEAD: u64 = 200;
const GREATEST_LEAD: u64 = 50_000;

/// How threads are preempted in one round.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Preemption {
    /// The longest that a thread works between two pauses.
    pub(crate) longest_run: Duration,
    /// Of every 8 pauses, how many sleep. The others yield, which is cheaper, but gives little
    /// time to the others while each thread has a core to itself.
    pub(crate) sleeps_in_eight: u32,
    pub(crate) longest_sleep: Duration,
}

/// One thread's preemption in one round.
pub(super) struct Preempter<'a> {
    alarm: &'a Alarm,
    preemption: Preemption,
    random: Xoshiro256PlusPlus,
}

impl<'a> Preempter<'a> {
    pub(super) fn new(alarm: &'a Alarm, preemption: Preemption, seed: u64) -> Self {
        Self { alarm, preemption, random: Xoshiro256PlusPlus::seed_from_u64(seed) }
    }

    /// Call this between operations.
    #[inline]
    pub(super) fn keep_armed(&mut self) {
        if !self.alarm.is_set() {
            self.arm();
        }
    }

    #[cold]
    fn arm(&mut self) {
        let Preemption { longest_run, sleeps_in_eight, longest_sleep } = self.preemption;
        let pause = if self.random.random_ratio(sleeps_in_eight, 8) {
            Pause::Sleep(self.random.random_range(Duration::ZERO..=longest_sleep))
        } else {
            Pause::Yield
        };
        let run = self.random.random_range(Duration::ZERO..=longest_run);
        let lead = LEAD.load(Relaxed);
        self.alarm.set(Duration::from_nanos(lead) + run, pause);
        LEAD.store(next_lead(lead, !self.alarm.is_set()), Relaxed);
    }
}

impl Drop for Preempter<'_> {
    fn drop(&mut self) {
        self.alarm.cancel();
    }
}

/// Steps up 16 times as far as down, and so settles where about one alarm in 16 is too early.
fn next_lead(lead: u64, too_early: bool) -> u64 {
    let next = if too_early { lead + lead / 8 } else { lead - lead / 128 };
    next.clamp(LEAST_LEAD, GREATEST_LEAD)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_lead_settles_at_the_cost_of_the_call() {
        for cost in [500, 9_000, 30_000] {
            let lead = (0..1000).fold(2_000, |lead, _| next_lead(lead, lead < cost));
            assert!(lead.abs_diff(cost) < cost / 6, "{lead} for {cost}");
        }
    }
}
