//! Pauses a thread inside its operations, at random moments.
//!
//! On few cores a thread often runs its whole share alone, and yielding between operations opens
//! no race. So a thread sets an alarm for a few microseconds ahead and goes on working. The alarm
//! stops it at whichever instruction it has reached, and others run in the gap.
//!
//! Setting an alarm is a system call, which itself delays the thread. So the signal handler sets
//! the next alarm at the end of a pause, while the thread is still inside its operation. It does so
//! only if an operation has begun since the last pause. Thus a thread always makes progress, and a
//! stuck thread gets no more signals. The exception is a call that is expected to spin: it gets
//! further signals, and each makes the thread yield.

use std::{
    hint,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicU32, AtomicU64, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng};

use super::latency;
use crate::{
    os::{self, Alarm, Timer, Usage, yield_core},
    workload::{PauseKind, Random, Rhythm},
};

/// If an alarm goes off before the call that set it returns, this many operations run without one.
/// That bounds the cost on a machine where every alarm goes off so early.
const BACK_OFF: u32 = 16;

/// A thread that spins is made to yield after so long, and at most so often in a row. After that it
/// is left alone, so that the report of a hang can tell whether it spins or sleeps.
const LONGEST_SPIN: Duration = Duration::from_micros(20);
const MOST_YIELDS: u32 = 500;

/// The next pause, drawn in advance because a signal handler cannot share the generator.
#[derive(Debug, Default)]
struct NextPause {
    /// The length of the pause: in microseconds or, for a lending pause, in the number of
    /// operations that other threads may run meanwhile.
    length: AtomicU32,
    /// The nanoseconds for which the thread runs between this pause and the next, or 0 if this
    /// pause sets no further alarm.
    run: AtomicU32,
    /// Whether the thread is in a call that is expected to spin.
    may_spin: AtomicBool,
    /// How many times in a row the thread has been made to yield, and the system's count of its
    /// sleeps when the last alarm was set.
    yields: AtomicU32,
    sleeps: AtomicU64,
}

impl NextPause {
    /// Makes the pause, and returns the delay of the alarm that follows.
    fn make(&self, pause: PauseKind, lending: &Lending) -> Option<Duration> {
        let run = self.run.swap(0, Relaxed);
        if run == 0 && self.yields.load(Relaxed) > 0 {
            return self.interrupt_spinning();
        }
        match pause {
            PauseKind::Spin(_) => spin(self.length.load(Relaxed)),
            PauseKind::Yield => yield_core(),
            PauseKind::Sleep(_) => os::nap(self.length.load(Relaxed)),
            PauseKind::Lend(_) => lending.lend(self.length.load(Relaxed)),
        }
        let may_spin = run == 0 && self.may_spin.load(Relaxed);
        self.yields.store(may_spin.into(), Relaxed);
        if may_spin {
            return Some(self.watch_for_spinning());
        }
        (run > 0).then(|| latency::expected() + Duration::from_nanos(run.into()))
    }

    /// Makes a thread yield that is still in the same call, and returns the delay of the next
    /// alarm. A thread that has slept since the last alarm is not spinning, so it is left alone.
    fn interrupt_spinning(&self) -> Option<Duration> {
        let has_slept = Usage::of_this_thread().sleeps != self.sleeps.load(Relaxed);
        if has_slept
            || !self.may_spin.load(Relaxed)
            || self.yields.fetch_add(1, Relaxed) == MOST_YIELDS
        {
            self.yields.store(0, Relaxed);
            return None;
        }
        yield_core();
        Some(self.watch_for_spinning())
    }

    fn watch_for_spinning(&self) -> Duration {
        self.sleeps.store(Usage::of_this_thread().sleeps, Relaxed);
        latency::expected() + LONGEST_SPIN
    }
}

fn spin(microseconds: u32) {
    let started = Instant::now();
    while started.elapsed().as_micros() < microseconds.into() {
        hint::spin_loop();
    }
}

/// One thread's preemption in one round.
pub(super) struct Preempter<'a> {
    alarm: Alarm<'a>,
    rhythm: Rhythm,
    random: Random,
    next: Arc<NextPause>,
    /// `None` unless this round uses lending, where one thread runs at a time and the others run a
    /// few operations during each of its pauses.
    lending: Option<Arc<Lending>>,
    role: Option<LendingRole>,
    back_off: u32,
}

impl<'a> Preempter<'a> {
    pub(super) fn new(
        timer: &'a mut Timer,
        rhythm: Rhythm,
        lending: Arc<Lending>,
        seed: u64,
    ) -> Self {
        let next = Arc::new(NextPause::default());
        let (drawn, lent) = (Arc::clone(&next), Arc::clone(&lending));
        let alarm = timer.alarm(move |_| drawn.make(rhythm.pause, &lent));
        let lending = matches!(rhythm.pause, PauseKind::Lend(_)).then_some(lending);
        let random = Random::seed_from_u64(seed);
        Self { alarm, rhythm, random, next, lending, role: None, back_off: 0 }
    }

    pub(super) fn is_lending(&self) -> bool {
        self.lending.is_some()
    }

    /// Call this before the thread waits for the others to begin a round.
    pub(super) fn before_round(&self) {
        self.next.may_spin.store(false, Relaxed);
    }

    /// Call this before each operation.
    #[inline]
    pub(super) fn before_operation(&mut self) {
        self.next.may_spin.store(self.rhythm.interrupts_spinning, Relaxed);
        if !self.alarm.is_set() {
            self.prepare_pause();
        } else if self.lending.is_none() && self.next.run.load(Relaxed) == 0 {
            self.draw_next();
        }
    }

    #[cold]
    fn prepare_pause(&mut self) {
        if self.back_off > 0 {
            self.back_off -= 1;
            return;
        }
        self.leave_role();
        if let Some(lending) = &self.lending {
            self.role = lending.wait();
            if self.role != Some(LendingRole::Lender) {
                return;
            }
        }
        let run = self.draw();
        latency::timed(|latency| self.alarm.set(latency + run));
        self.back_off = if self.alarm.is_set() { 0 } else { BACK_OFF };
    }

    /// Draws the delay with which the coming pause sets the following alarm. This is not done under
    /// lending, where the thread must first give up its role as the lender.
    #[cold]
    fn draw_next(&mut self) {
        let run = self.draw();
        self.next.run.store(run.subsec_nanos().max(1), Relaxed);
    }

    /// Draws and stores the length of the next pause. Returns a random time for the thread to run
    /// between pauses.
    fn draw(&mut self) -> Duration {
        if let PauseKind::Spin(longest) | PauseKind::Sleep(longest) | PauseKind::Lend(longest) =
            self.rhythm.pause
        {
            self.next.length.store(self.random.random_range(1..=longest), Relaxed);
        }
        self.random.random_range(Duration::ZERO..=self.rhythm.longest_run)
    }

    fn leave_role(&mut self) {
        if let (Some(lending), Some(role)) = (&self.lending, self.role.take()) {
            lending.leave(role);
        }
    }
}

impl Drop for Preempter<'_> {
    fn drop(&mut self) {
        self.leave_role();
    }
}

/// How long a paused lender keeps its core, in the hope of a borrower on another; and how long it
/// waits.
const LENDER_SPINS: Duration = Duration::from_micros(5);
const LENDER_WAITS: Duration = Duration::from_micros(40);

/// If the lender does not change for this long, the threads go on without turns. One yield counts
/// for at most `LONGEST_YIELD`, since on a busy machine the lender has then had no core either.
const BORROWER_WAITS: Duration = Duration::from_millis(3);
const LONGEST_YIELD: Duration = Duration::from_micros(200);

/// Lending: one thread runs, and when it is paused it lends the others a few operations.
///
/// ```text
///   lender      |-op-| |-op-| |-op ........................ -|
///   borrowers                      |-op-| |-op-| |-op-|           |-op-| |-op-| (the next lender)
/// ```
///
/// Left to themselves, other threads get through hundreds of operations during the shortest pause.
/// Many races, such as ABA, need just two or three.
///
/// None of this is enforced. Every wait has a limit, because a borrower may need a lock
/// that the paused lender holds, and a lender may lose its core or hang.
#[derive(Debug, Default)]
pub(super) struct Lending {
    /// Odd while there is a lender. It grows each time that one comes or goes.
    changes: AtomicU32,
    /// The operations that borrowers may still begin, and those that they have yet to end.
    offered: AtomicU32,
    unfinished: AtomicU32,
    abandoned: AtomicBool,
}

/// The right by which a thread runs its next operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum LendingRole {
    Lender,
    Borrower,
}

impl Lending {
    /// Waits to become the lender, or for a turn. `None` if turns have been abandoned.
    fn wait(&self) -> Option<LendingRole> {
        let (mut seen, mut waited) = (self.changes.load(Relaxed), Duration::ZERO);
        while !self.abandoned.load(Relaxed) {
            if count_down(&self.offered) {
                return Some(LendingRole::Borrower);
            }
            // Before becoming the lender, so that the last one is not the first back.
            let started = Instant::now();
            yield_core();
            waited += started.elapsed().min(LONGEST_YIELD);
            let now = self.changes.load(Relaxed);
            let take = || self.changes.compare_exchange(now, now + 1, Relaxed, Relaxed).is_ok();
            if now.is_multiple_of(2) && take() {
                return Some(LendingRole::Lender);
            } else if now != seen {
                (seen, waited) = (now, Duration::ZERO);
            } else if waited > BORROWER_WAITS {
                self.abandoned.store(true, Relaxed);
            }
        }
        None
    }

    fn leave(&self, role: LendingRole) {
        match role {
            LendingRole::Lender => _ = self.changes.fetch_add(1, Relaxed),
            LendingRole::Borrower => _ = count_down(&self.unfinished),
        }
    }

    /// Stands still while borrowers run `turns` operations. A signal handler may call this: it uses
    /// only atomics, the clock and [`yield_core`].
    fn lend(&self, turns: u32) {
        self.unfinished.store(turns, Relaxed);
        self.offered.store(turns, Relaxed);
        let started = Instant::now();
        while self.unfinished.load(Relaxed) > 0 {
            match started.elapsed() {
                waited if waited < LENDER_SPINS => hint::spin_loop(),
                waited if waited < LENDER_WAITS => yield_core(),
                _ => break,
            }
        }
        self.offered.store(0, Relaxed);
    }
}

/// Takes one from `count`, unless it is zero.
fn count_down(count: &AtomicU32) -> bool {
    count.try_update(Relaxed, Relaxed, |count| count.checked_sub(1)).is_ok()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn there_is_one_lender_and_as_many_borrowers_as_turns() {
        let turns = Lending::default();
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
        turns.leave(LendingRole::Lender);
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
        turns.offered.store(2, Relaxed);
        assert_eq!(
            [(); 3].map(|()| turns.wait()),
            [Some(LendingRole::Borrower), Some(LendingRole::Borrower), None]
        );
    }

    #[test]
    fn turns_that_no_borrower_takes_lapse() {
        let turns = Lending::default();
        turns.lend(5);
        assert_eq!(turns.wait(), Some(LendingRole::Lender));
    }
}
