//! Preemption inside operations.
//!
//! On few cores a thread often runs its whole share alone, and yielding between operations opens
//! no race. So a thread sets an alarm for a few microseconds ahead and goes on working. The alarm
//! stops it at whichever instruction it has reached, and others run in the gap. The next alarm is
//! set only after that, so a thread always gets ahead.

mod floor;
mod lead;

use std::{
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::Duration,
};

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

pub(crate) use floor::Floor;

use crate::os::{self, Alarm, Timer};
use floor::Seat;

/// The operations that go without an alarm after one that went off at once. This bounds the cost
/// on a machine where every alarm does.
const RESPITE: u32 = 16;

/// How threads are preempted in one round.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Preemption {
    /// The longest that a thread works between two pauses.
    pub(crate) longest_run: Duration,
    pub(crate) pause: Pause,
}

/// What a thread does when its alarm goes off.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pause {
    /// Lets another thread have the core, if one is waiting.
    Yield,
    /// Stands still for up to so many microseconds, even if no other thread wants the core.
    Sleep(u32),
    /// Lends the [`Floor`] for up to so many operations. Only the thread that has it runs.
    Lend(u32),
}

/// One thread's preemption in one round.
pub(crate) struct Preempter<'a> {
    alarm: Alarm<'a>,
    preemption: Preemption,
    random: Xoshiro256PlusPlus,
    /// The microseconds or turns of the next pause.
    length: Arc<AtomicU32>,
    /// `None` in a round without turns.
    floor: Option<Arc<Floor>>,
    seat: Option<Seat>,
    respite: u32,
}

impl<'a> Preempter<'a> {
    pub(crate) fn new(
        timer: &'a mut Timer,
        preemption: Preemption,
        floor: Arc<Floor>,
        seed: u64,
    ) -> Self {
        let length = Arc::new(AtomicU32::new(0));
        let (drawn, lent) = (Arc::clone(&length), Arc::clone(&floor));
        let alarm = timer.alarm(Box::new(move || match preemption.pause {
            Pause::Yield => thread::yield_now(),
            Pause::Sleep(_) => os::nap(drawn.load(Relaxed)),
            Pause::Lend(_) => lent.lend(drawn.load(Relaxed)),
        }));
        let floor = matches!(preemption.pause, Pause::Lend(_)).then_some(floor);
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { alarm, preemption, random, length, floor, seat: None, respite: 0 }
    }

    /// Call this before each operation.
    #[inline]
    pub(crate) fn before_operation(&mut self) {
        if !self.alarm.is_set() {
            self.prepare_pause();
        }
    }

    #[cold]
    fn prepare_pause(&mut self) {
        if self.respite > 0 {
            self.respite -= 1;
            return;
        }
        self.leave_seat();
        if let Some(floor) = &self.floor {
            self.seat = floor.wait();
            if self.seat != Some(Seat::Host) {
                return;
            }
        }
        if let Pause::Sleep(longest) | Pause::Lend(longest) = self.preemption.pause {
            self.length.store(self.random.random_range(1..=longest), Relaxed);
        }
        let run = self.random.random_range(Duration::ZERO..=self.preemption.longest_run);
        lead::timed(|lead| self.alarm.set(lead + run));
        self.respite = if self.alarm.is_set() { 0 } else { RESPITE };
    }

    fn leave_seat(&mut self) {
        if let (Some(floor), Some(seat)) = (&self.floor, self.seat.take()) {
            floor.leave(seat);
        }
    }
}

impl Drop for Preempter<'_> {
    fn drop(&mut self) {
        self.leave_seat();
    }
}
