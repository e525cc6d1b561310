//! Polls a future on the calling thread, and does to it what executors may do.

#![allow(unsafe_code, reason = "a waker made of `Wake` cannot run code when it is cloned")]

use std::{
    hint,
    pin::{Pin, pin},
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    task::{self, Context, RawWaker, RawWakerVTable, Waker},
    thread::{self, Thread},
};

use rand::RngExt;

use crate::{
    call_notes::{self, WakerEvent},
    os::{self, yield_core},
    schedule::controlled::hooks,
    workload::{Draw, Random, happens, pick},
};
use Move::*;

/// How often a task spins, and then yields, for its wake-up before it sleeps or cancels.
const SPINS: u32 = 64;
const YIELDS: u32 = 2;

/// How many polls in a row [`Move::PollOften`] makes.
const MANY_POLLS: u32 = 48;

/// The choices for what tasks do to a pending future in one round. Most have only one
/// kind of move, because one kind can hide a fault that another exposes.
const MOVE_SETS: &[&[Move]] = &[
    &[Wait, Poll, PollOften, ChangeWaker, Cancel, CancelLate],
    &[Wait, Poll, PollOften, ChangeWaker],
    &[Wait],
    &[Wait],
    &[Poll, PollOften],
    &[Wait, ChangeWaker],
    &[Wait, Cancel, CancelLate, CancelLate],
];

/// What a task does about a future that is pending.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Move {
    /// Polls once it is woken.
    Wait,
    /// Polls without a wake, as a `select!` does when another of its futures is woken.
    Poll,
    /// Polls many times without a wake.
    PollOften,
    /// Polls with a new waker, as if the future had moved to another task. The old one is void.
    ChangeWaker,
    /// Drops the future at once.
    Cancel,
    /// Drops the future after a moment, in the hope that it has been woken by then.
    CancelLate,
}

impl Move {
    const ALL: [Self; 6] = [Wait, Poll, PollOften, ChangeWaker, Cancel, CancelLate];

    /// The moves that tasks may make in one round. None of them cancels, unless it `may_cancel`.
    pub(crate) fn draw_set(draw: &mut Draw, may_cancel: bool) -> &'static [Self] {
        let moves = draw.pick(MOVE_SETS);
        if may_cancel || !moves.iter().any(|it| it.cancels()) { moves } else { MOVE_SETS[1] }
    }

    fn cancels(self) -> bool {
        matches!(self, Cancel | CancelLate)
    }
}

/// The moves of one call, a byte for each. After the last, the task only waits: a poll without a
/// wake would make up for a wake-up that was lost. The top bits say where its last waker is slow.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Moves(pub(crate) u64);

impl Moves {
    const SLOW_CLONE: u64 = 1 << 63;
    const SLOW_WAKE: u64 = 1 << 62;

    /// Up to three moves out of `choices`, of which there is at least one. `slow_chance` is the chance
    /// that the waker is slow to clone, and likewise that it is slow to wake.
    pub(crate) fn draw(random: &mut Random, choices: &[Move], slow_chance: u32) -> Self {
        let [clone, wake] = [Self::SLOW_CLONE, Self::SLOW_WAKE]
            .map(|bit| bit * u64::from(happens(random, slow_chance)));
        let moves: Self = (0..random.random_range(0..=3)).map(|_| pick(random, choices)).collect();
        Self(moves.0 | clone | wake)
    }

    /// Makes the waker slow, but only if no later move replaces it. During an earlier sleep the other
    /// side would catch up, and the future would be ready before its remaining moves.
    fn slow_down(self, flag: &WakeFlag) {
        let is_last = !self.0.to_le_bytes().contains(&(ChangeWaker as u8));
        let is_slow = |bit| is_last && self.0 & bit != 0;
        flag.slow_down(is_slow(Self::SLOW_CLONE), is_slow(Self::SLOW_WAKE));
    }

    fn next(&mut self) -> Move {
        let next = Move::ALL[usize::from(self.0 as u8)];
        let slow = self.0 & (Self::SLOW_CLONE | Self::SLOW_WAKE);
        self.0 = slow | ((self.0 ^ slow) >> u8::BITS);
        next
    }
}

impl FromIterator<Move> for Moves {
    fn from_iter<I: IntoIterator<Item = Move>>(moves: I) -> Self {
        let shifts = (0..u64::BITS).step_by(u8::BITS as usize);
        Self(moves.into_iter().zip(shifts).map(|(it, shift)| (it as u64) << shift).sum())
    }
}

/// The executor of one thread. It keeps its waker from call to call, as a task that awaits in a loop
/// does.
#[derive(Debug)]
pub(crate) struct Task {
    flag: Arc<WakeFlag>,
    waker: Waker,
}

impl Task {
    pub(crate) fn of_this_thread() -> Self {
        let (flag, waker) = WakeFlag::of_this_thread();
        Self { flag, waker }
    }

    /// What its waker sets.
    pub(crate) fn flag(&self) -> &Arc<WakeFlag> {
        &self.flag
    }

    /// The result of `future`, or `None` if it was cancelled.
    pub(crate) fn run<T>(
        &mut self,
        future: impl Future<Output = T>,
        mut moves: Moves,
    ) -> Option<T> {
        let mut future = pin!(future);
        let mut polls = 1;
        moves.slow_down(&self.flag);
        loop {
            for _ in 0..polls {
                if let task::Poll::Ready(result) = self.poll(future.as_mut()) {
                    return Some(result);
                }
            }
            polls = 1;
            match moves.next() {
                Wait => self.wait(),
                Poll => {}
                PollOften => polls = MANY_POLLS,
                ChangeWaker => {
                    *self = Self::of_this_thread();
                    moves.slow_down(&self.flag);
                }
                Cancel => return None,
                CancelLate => {
                    self.wait_briefly();
                    return None;
                }
            }
        }
    }

    /// Polls `future` once.
    pub(crate) fn poll<F: Future + ?Sized>(&self, future: Pin<&mut F>) -> task::Poll<F::Output> {
        self.flag.reset();
        future.poll(&mut Context::from_waker(&self.waker))
    }

    fn wait_briefly(&self) {
        for attempt in (0..SPINS + YIELDS).take_while(|_| !self.flag.is_set()) {
            if attempt < SPINS { hint::spin_loop() } else { yield_core() }
        }
    }

    fn wait(&self) {
        self.wait_briefly();
        while !self.flag.is_set() {
            thread::park();
        }
    }
}

/// Long enough for a call of another thread, even one that must first be woken.
const PAUSE_MICROSECONDS: u32 = 15;

/// A `static`, because `Waker::will_wake` compares its address. The data is an `Arc<WakeFlag>`.
static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

/// The waker of a task: it sets a flag, and unparks the task's thread.
///
/// A structure clones a waker just before it registers it, and wakes one just after it has changed its
/// state. Those are the moments at which wake-ups get lost. A waker is allowed to be slow, so this
/// one sometimes sleeps there, which widens the race.
#[derive(Debug)]
pub(crate) struct WakeFlag {
    is_set: AtomicBool,
    /// Whether it has ever been set by a thread that is not a worker.
    was_set_by_outsider: AtomicBool,
    thread: Thread,
    /// Whether the next clone, and the next wake, sleep for a moment.
    slow_clone: AtomicBool,
    slow_wake: AtomicBool,
}

impl WakeFlag {
    fn of_this_thread() -> (Arc<Self>, Waker) {
        let ((is_set, was_set_by_outsider, slow_clone, slow_wake), thread) =
            (Default::default(), thread::current());
        let flag = Arc::new(Self { is_set, was_set_by_outsider, thread, slow_clone, slow_wake });
        // SAFETY: the waker owns one count of the `Arc`, as the functions of the table expect, and a
        // flag can be shared between threads.
        let waker = unsafe { Waker::new(Arc::into_raw(Arc::clone(&flag)).cast(), &VTABLE) };
        (flag, waker)
    }

    pub(crate) fn slow_down(&self, clone: bool, wake: bool) {
        self.slow_clone.store(clone, Relaxed);
        self.slow_wake.store(wake, Relaxed);
    }

    pub(crate) fn is_set(&self) -> bool {
        self.is_set.load(Relaxed)
    }

    pub(crate) fn was_set_by_outsider(&self) -> bool {
        self.was_set_by_outsider.load(Relaxed)
    }

    /// Call this before a poll, which then sees what was done before the last wake.
    fn reset(&self) {
        self.is_set.swap(false, Acquire);
    }
}

fn pause_once_if(slow: &AtomicBool) {
    if slow.load(Relaxed) {
        slow.store(false, Relaxed);
        os::nap(PAUSE_MICROSECONDS);
    }
}

unsafe fn clone(flag: *const ()) -> RawWaker {
    os::with_own_stack(&|thread| call_notes::note_waker(WakerEvent::Cloned, thread));
    // SAFETY: the waker that is cloned keeps its flag alive, and the new one gets its own count.
    unsafe {
        pause_once_if(&(*flag.cast::<WakeFlag>()).slow_clone);
        Arc::increment_strong_count(flag.cast::<WakeFlag>());
    }
    RawWaker::new(flag, &VTABLE)
}

unsafe fn wake(flag: *const ()) {
    // SAFETY: the waker is used up, and its count is released last.
    unsafe {
        wake_by_ref(flag);
        release(flag);
    }
}

unsafe fn wake_by_ref(flag: *const ()) {
    // SAFETY: the waker keeps its flag alive.
    let flag = unsafe { &*flag.cast::<WakeFlag>() };
    if !call_notes::is_worker() {
        flag.was_set_by_outsider.store(true, Relaxed);
    }
    flag.is_set.store(true, Release);
    flag.thread.unpark();
    os::with_own_stack(&|thread| call_notes::note_waker(WakerEvent::Woken, thread));
    hooks::synchronise_all();
    pause_once_if(&flag.slow_wake);
}

unsafe fn release(flag: *const ()) {
    // The last of these frees the flag, which the model must not take for a race.
    hooks::synchronise_all();
    // SAFETY: this is the count that the waker owned.
    unsafe { Arc::decrement_strong_count(flag.cast::<WakeFlag>()) }
}

#[cfg(test)]
mod tests {
    use std::future;

    use super::*;

    /// The result of a future that wakes itself until its poll with this `number`, and whether each
    /// poll had the waker of the one before.
    fn run(moves: &[Move], number: usize) -> (Option<()>, Vec<bool>) {
        let mut wakers = Vec::new();
        let future = future::poll_fn(|context| {
            context.waker().wake_by_ref();
            wakers.push(context.waker().clone());
            if wakers.len() == number { task::Poll::Ready(()) } else { task::Poll::Pending }
        });
        let result = Task::of_this_thread().run(future, moves.iter().copied().collect());
        (result, wakers.windows(2).map(|pair| pair[0].data() == pair[1].data()).collect())
    }

    #[test]
    fn moves_are_made_in_order_and_then_the_task_waits() {
        assert_eq!(run(&[Poll, ChangeWaker], 5), (Some(()), vec![true, false, true, true]));
        assert_eq!(run(&[ChangeWaker, CancelLate], 5), (None, vec![false]));
        assert_eq!(run(&[PollOften, Cancel], 100).1.len(), MANY_POLLS as usize);
        assert_eq!(run(&[Cancel], 1), (Some(()), vec![]));
    }

    #[test]
    fn clones_set_the_same_flag_and_free_it() {
        let (flag, waker) = WakeFlag::of_this_thread();
        flag.slow_down(true, true);
        let clone = waker.clone();
        assert!(clone.will_wake(&waker) && !flag.is_set());
        clone.wake();
        assert!(flag.is_set());
        drop(waker);
        assert_eq!(Arc::strong_count(&flag), 1);
    }
}
