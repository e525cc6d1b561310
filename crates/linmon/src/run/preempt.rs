//! Preemption inside operations.
//!
//! On few cores a thread often runs its whole share alone, and yielding between operations opens
//! no race. So a thread sets an alarm for a few microseconds ahead and goes on working. The alarm
//! stops it at whichever instruction it has reached, and others run in the gap. The next alarm is
//! set only after that, so a thread always gets ahead.

use std::time::Duration;

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};

use crate::os::{Alarm, Pause};

/// An alarm that is set for less goes off before the system call returns.
const LEAST_DELAY_NANOSECONDS: u64 = 2_000;

/// How threads are preempted in one round.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Preemption {
    longest_delay: u64,
    /// Of every 8 pauses, how many sleep. The others yield, which is cheaper, but does nothing
    /// while each thread has a core to itself.
    sleeps_in_eight: u32,
    longest_sleep: u64,
}

impl Preemption {
    pub(crate) fn draw(random: &mut Xoshiro256PlusPlus) -> Self {
        let mut pick = |choices: &[u32]| *choices.choose(random).expect("there are choices");
        Self {
            longest_delay: 1000 * u64::from(pick(&[5, 10, 22, 40])),
            sleeps_in_eight: pick(&[0, 1, 4, 8]),
            longest_sleep: 1000 * u64::from(pick(&[10, 40, 150])),
        }
    }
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
        let Preemption { longest_delay, sleeps_in_eight, longest_sleep } = self.preemption;
        let delay = self.random.random_range(LEAST_DELAY_NANOSECONDS..=longest_delay);
        let pause = if self.random.random_ratio(sleeps_in_eight, 8) {
            Pause::Sleep(Duration::from_nanos(self.random.random_range(1..=longest_sleep)))
        } else {
            Pause::Yield
        };
        self.alarm.set(Duration::from_nanos(delay), pause);
    }
}

impl Drop for Preempter<'_> {
    fn drop(&mut self) {
        self.alarm.cancel();
    }
}
