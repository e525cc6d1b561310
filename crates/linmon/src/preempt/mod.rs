//! Preemption inside operations.
//!
//! On few cores a thread often runs its whole share alone, and yielding between operations opens
//! no race. So a thread sets an alarm for a few microseconds ahead and goes on working. The alarm
//! stops it at whichever instruction it has reached, and others run in the gap.
//!
//! Setting an alarm stops the thread too, so the pause itself sets the next one, while the thread
//! is still inside its operation. It does so only if an operation has begun since the last pause:
//! a thread always gets ahead, and one that is stuck is left in peace.

mod floor;
mod lead;

use std::{
    hint,
    sync::{
        Arc,
        atomic::{AtomicU32, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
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

impl Preemption {
    /// Whether it opens races only between threads on different cores.
    pub(crate) fn needs_cores(self) -> bool {
        matches!(self.pause, Pause::Spin(_))
    }

    /// The nearest that works on so many cores.
    pub(crate) fn on(self, cores: usize) -> Self {
        if cores == 1 && self.needs_cores() { Self { pause: Pause::Yield, ..self } } else { self }
    }
}

/// What a thread does when its alarm goes off.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Pause {
    /// Stands still for up to so many microseconds, and keeps its core. Threads on different cores
    /// then stop and go by turns, each within the other's operation.
    Spin(u32),
    /// Lets another thread have the core, if one is waiting.
    Yield,
    /// Stands still for up to so many microseconds, even if no other thread wants the core.
    Sleep(u32),
    /// Lends the [`Floor`] for up to so many operations. Only the thread that has it runs.
    Lend(u32),
}

/// The next pause, drawn in advance because a signal handler cannot share the generator.
#[derive(Debug, Default)]
struct Next {
    /// Its microseconds or turns.
    length: AtomicU32,
    /// The nanoseconds of work after it, or 0 if it sets no alarm.
    run: AtomicU32,
}

impl Next {
    /// Makes the pause, and returns the delay of the alarm that follows.
    fn make(&self, pause: Pause, floor: &Floor) -> Option<Duration> {
        match pause {
            Pause::Spin(_) => spin(self.length.load(Relaxed)),
            Pause::Yield => thread::yield_now(),
            Pause::Sleep(_) => os::nap(self.length.load(Relaxed)),
            Pause::Lend(_) => floor.lend(self.length.load(Relaxed)),
        }
        let run = self.run.swap(0, Relaxed);
        (run > 0).then(|| lead::expected() + Duration::from_nanos(run.into()))
    }
}

fn spin(microseconds: u32) {
    let started = Instant::now();
    while started.elapsed().as_micros() < microseconds.into() {
        hint::spin_loop();
    }
}

/// One thread's preemption in one round.
pub(crate) struct Preempter<'a> {
    alarm: Alarm<'a>,
    preemption: Preemption,
    random: Xoshiro256PlusPlus,
    next: Arc<Next>,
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
        let next = Arc::new(Next::default());
        let (drawn, lent) = (Arc::clone(&next), Arc::clone(&floor));
        let alarm = timer.alarm(Box::new(move || drawn.make(preemption.pause, &lent)));
        let floor = matches!(preemption.pause, Pause::Lend(_)).then_some(floor);
        let random = Xoshiro256PlusPlus::seed_from_u64(seed);
        Self { alarm, preemption, random, next, floor, seat: None, respite: 0 }
    }

    /// Call this before each operation.
    #[inline]
    pub(crate) fn before_operation(&mut self) {
        if !self.alarm.is_set() {
            self.prepare_pause();
        } else if self.floor.is_none() && self.next.run.load(Relaxed) == 0 {
            self.draw_next();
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
        let run = self.draw();
        lead::timed(|lead| self.alarm.set(lead + run));
        self.respite = if self.alarm.is_set() { 0 } else { RESPITE };
    }

    /// Lets the next pause set the alarm after it. A host cannot: it must leave the floor first.
    #[cold]
    fn draw_next(&mut self) {
        let run = self.draw();
        self.next.run.store(run.subsec_nanos().max(1), Relaxed);
    }

    /// Stores the length of the next pause, and returns a time to work.
    fn draw(&mut self) -> Duration {
        if let Pause::Spin(longest) | Pause::Sleep(longest) | Pause::Lend(longest) =
            self.preemption.pause
        {
            self.next.length.store(self.random.random_range(1..=longest), Relaxed);
        }
        self.random.random_range(Duration::ZERO..=self.preemption.longest_run)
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
