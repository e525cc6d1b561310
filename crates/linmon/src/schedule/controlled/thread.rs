//! One worker under the controlled scheduler: how it gets its turn, and how it gives it back.
//!
//! A turn ends when the thread has made the calls that it was granted, when it reaches a pause
//! point, or when its own alarm finds it asleep or spinning. In the last two cases it stays in the
//! signal handler. So a thread that waits for a lock does not run when the lock is freed, but when
//! its turn comes, and the interleaving alone decides what happens. Hooks notice nearly all waits
//! themselves, and then alarms are rare.

use std::{
    sync::{
        OnceLock,
        atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::{Duration, Instant},
};

use linmon_history::Action;
use parking_lot::Mutex;

use super::{
    hooks::session::{is_unobserved, unobserved},
    interleaving::PausePoint,
};
use crate::{
    method::Call,
    os::{self, Interrupted, Stack, StackLog, Unwinder, Usage},
};

/// How often a running thread checks whether it is waiting: without hooks, and with them.
const CHECK_INTERVAL: Duration = Duration::from_micros(100);
const CHECK_INTERVAL_WITH_HOOKS: Duration = Duration::from_millis(5);

/// A check that finds the thread asleep counts as so many intervals without progress.
const WEIGHT_OF_SLEEP: u32 = 4;

/// The smallest wait limit: the processor time in one call after which a thread is taken to spin.
pub(super) const SHORTEST_WAIT: Duration = CHECK_INTERVAL.saturating_mul(WEIGHT_OF_SLEEP);

/// The longest that one sleep of the system may be.
const LONGEST_SLEEP: Duration = Duration::from_millis(900);

/// How many words of the stack are copied at a pause.
const STACK_WORDS: usize = 512;

/// The most instructions in a trace. Each costs a trap, of some 10 µs.
const MOST_TRACED: usize = 6000;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Running,
    BetweenCalls,
    Paused,
    Waiting,
    /// Its script is over, or it has panicked.
    Finished,
}

/// A call that a thread has begun.
#[derive(Debug, Clone, Copy)]
pub(crate) struct BegunCall {
    pub(crate) call: Call,
    /// What it did, if it has returned and was left out of the history.
    pub(crate) left_out: Option<Action>,
}

/// The calls that led to a pause.
pub(crate) enum CallStack {
    /// As a signal handler copies them.
    Copied(Stack),
    Walked(Vec<usize>),
}

impl CallStack {
    /// An address within each call, innermost first.
    pub(crate) fn addresses(&self) -> Vec<usize> {
        match self {
            Self::Copied(stack) => Unwinder::default().addresses(stack),
            Self::Walked(addresses) => addresses.clone(),
        }
    }
}

/// What the controller and one worker share.
#[derive(Default)]
pub(crate) struct ControlledThread {
    pub(super) number: usize,
    has_hooks: bool,
    state: AtomicU32,
    /// How many more calls it may begin in this turn.
    calls_left: AtomicUsize,
    /// For how many nanoseconds a call may make no progress before this turn ends.
    wait_limit: AtomicU64,
    begun: AtomicUsize,
    returned: AtomicUsize,
    /// Counts turns, single steps and the work of hooks, whose time must not be mistaken for waiting.
    events: AtomicUsize,
    /// Grows whenever a hook sees that its call is getting on.
    advances: AtomicUsize,
    /// 1 while it sleeps on a futex, and whether a turn then makes its timeout fire.
    asleep: AtomicU32,
    may_time_out: AtomicBool,
    /// Whether it is stuck, and will get no further turn.
    is_abandoned: AtomicBool,
    /// Whether it is to finish its present call without further turns, and begin no other.
    is_released: AtomicBool,
    /// A breakpoint writes the first of these at a pause, and a hook the second.
    stack_at_pause: StackLog,
    hooked_pause: Mutex<Option<(PausePoint, Vec<usize>)>>,
    calls: Mutex<Vec<BegunCall>>,
    /// Room for the addresses of one call's instructions, and how many it holds.
    trace: OnceLock<Box<[AtomicUsize]>>,
    traced: AtomicUsize,
    is_tracing: AtomicBool,
}

/// # The controller's side
impl ControlledThread {
    pub(super) fn new(number: usize, has_hooks: bool) -> Self {
        Self {
            number,
            has_hooks,
            state: (State::Running as u32).into(),
            wait_limit: u64::MAX.into(),
            stack_at_pause: StackLog::new(usize::from(!has_hooks), STACK_WORDS),
            ..Self::default()
        }
    }

    pub(super) fn state(&self) -> State {
        use State::*;
        [Running, BetweenCalls, Paused, Waiting, Finished][self.state.load(SeqCst) as usize]
    }

    /// How many calls it has begun, and how many of those have returned.
    pub(super) fn counts(&self) -> (usize, usize) {
        (self.begun.load(SeqCst), self.returned.load(SeqCst))
    }

    pub(super) fn is_in_call(&self) -> bool {
        self.begun.load(SeqCst) > self.returned.load(SeqCst)
    }

    pub(super) fn advances(&self) -> usize {
        self.advances.load(SeqCst)
    }

    /// Whether a turn would do nothing, since it sleeps until another thread wakes it.
    pub(super) fn is_blocked(&self) -> bool {
        self.is_asleep() && !self.may_time_out.load(SeqCst)
    }

    /// Starts its turn, in which it may begin so many `calls`.
    pub(super) fn start_turn(&self, calls: usize, wait_limit: Duration) {
        self.calls_left.store(calls, SeqCst);
        self.wait_limit.store(wait_limit.as_nanos() as u64, SeqCst);
        self.note_event();
        self.set_state(State::Running);
    }

    /// Waits for the end of its turn, for at most a `time` of less than a second.
    pub(super) fn await_end_of_turn(&self, time: Duration) {
        unobserved(|| os::sleep_on(&self.state, State::Running as u32, Some(time)));
    }

    pub(super) fn release(&self) {
        self.is_released.store(true, SeqCst);
        self.set_state(State::Running);
    }

    pub(super) fn abandon(&self) {
        self.is_abandoned.store(true, SeqCst);
    }

    /// Where it has just been paused. A breakpoint pauses only at the point that was `armed`.
    pub(super) fn take_pause(&self, armed: Option<PausePoint>) -> Option<(PausePoint, CallStack)> {
        if let Some((point, calls)) = self.hooked_pause.lock().take() {
            return Some((point, CallStack::Walked(calls)));
        }
        let (_, stack) = self.stack_at_pause.stacks(|_| true).next()?;
        Some((armed?, CallStack::Copied(stack)))
    }

    /// The calls that it has begun. Empty if the thread was stopped for good while recording one.
    pub(super) fn calls(&self) -> Vec<BegunCall> {
        self.calls.try_lock().map(|calls| calls.clone()).unwrap_or_default()
    }

    /// The addresses of the instructions of the call that the thread begins during `turn`.
    pub(super) fn trace(&self, turn: impl FnOnce()) -> Vec<usize> {
        let room = self.trace.get_or_init(|| (0..MOST_TRACED).map(|_| 0.into()).collect());
        self.is_tracing.store(true, SeqCst);
        turn();
        self.is_tracing.store(false, SeqCst);
        room[..self.traced.load(SeqCst)].iter().map(|it| it.load(SeqCst)).collect()
    }
}

/// # The worker's side
///
/// A signal handler may call all of these but `pause_at`, `begin_call` and `leave_out_call`.
impl ControlledThread {
    pub(super) fn set_state(&self, state: State) {
        self.state.store(state as u32, SeqCst);
        unobserved(|| os::wake(&self.state));
    }

    /// Ends the turn, and waits for the next.
    pub(super) fn end_turn(&self, state: State) {
        self.set_state(state);
        while self.state() == state && !self.is_released() {
            unobserved(|| os::sleep_on(&self.state, state as u32, None));
        }
    }

    pub(super) fn pause(&self, at: &Interrupted) {
        self.stack_at_pause.clear();
        self.stack_at_pause.push(0, at);
        self.end_turn(State::Paused);
    }

    pub(super) fn pause_at(&self, point: PausePoint, calls: Vec<usize>) {
        *self.hooked_pause.lock() = Some((point, calls));
        self.end_turn(State::Paused);
    }

    pub(super) fn note_event(&self) {
        self.events.fetch_add(1, SeqCst);
    }

    pub(super) fn advance(&self) {
        self.advances.fetch_add(1, SeqCst);
    }

    pub(super) fn check_interval(&self) -> Duration {
        if self.has_hooks { CHECK_INTERVAL_WITH_HOOKS } else { CHECK_INTERVAL }
    }

    pub(super) fn is_asleep(&self) -> bool {
        self.asleep.load(SeqCst) == 1
    }

    pub(super) fn fall_asleep(&self) {
        self.asleep.store(1, SeqCst);
    }

    /// Any thread may call this.
    pub(super) fn wake_up(&self) {
        self.asleep.store(0, SeqCst);
        if self.is_released() {
            os::wake(&self.asleep);
        }
    }

    /// Ends the turn of a thread that has fallen asleep. It goes on once it is woken, or at any turn
    /// if it `may_time_out`. Once it is released, it waits for the real `time`.
    pub(super) fn sleep(&self, time: Duration, may_time_out: bool) {
        self.may_time_out.store(may_time_out, SeqCst);
        self.end_turn(State::Waiting);
        let started = Instant::now();
        while self.is_released()
            && self.is_asleep()
            && let Some(rest) = time.checked_sub(started.elapsed())
        {
            os::sleep_on(&self.asleep, 1, Some(rest.min(LONGEST_SLEEP)));
        }
    }

    /// Adds `address` to the trace, and says whether more are wanted.
    pub(super) fn step(&self, address: usize) -> bool {
        self.note_event();
        let slot = self.trace.get().and_then(|room| room.get(self.traced.load(SeqCst)));
        let Some(slot) = slot.filter(|_| self.is_tracing()) else { return false };
        slot.store(address, SeqCst);
        self.traced.fetch_add(1, SeqCst);
        true
    }

    pub(super) fn is_tracing(&self) -> bool {
        self.is_tracing.load(SeqCst)
    }

    pub(super) fn is_released(&self) -> bool {
        self.is_released.load(SeqCst)
    }

    pub(super) fn may_begin_call(&self) -> bool {
        self.calls_left.load(SeqCst) > 0
    }

    pub(super) fn begin_call(&self, call: Call) {
        // The script may have slept since `may_begin_call`, which ends the turn. The present turn
        // may then have no calls left, so the subtraction saturates.
        self.calls_left.store(self.calls_left.load(SeqCst).saturating_sub(1), SeqCst);
        self.begun.fetch_add(1, SeqCst);
        self.calls.lock().push(BegunCall { call, left_out: None });
    }

    pub(super) fn end_call(&self) {
        self.is_tracing.store(false, SeqCst);
        self.returned.fetch_add(1, SeqCst);
    }

    /// Records the `action` of the last call, which the history will not have.
    pub(super) fn leave_out_call(&self, action: Option<Action>) {
        if let Some(last) = self.calls.lock().last_mut() {
            last.left_out = action;
        }
    }
}

/// Notices that a thread sleeps or spins. It counts the thread's own processor time, so a busy
/// machine does not change where a turn ends.
#[derive(Default)]
pub(super) struct WaitDetector {
    /// `progress`, `processor_time` and `sleeps` hold the readings of the last check.
    progress: AtomicUsize,
    processor_time: AtomicU64,
    sleeps: AtomicU64,
    /// For how many nanoseconds the thread has made no progress.
    waited: AtomicU64,
}

impl WaitDetector {
    /// Ends the turn of `thread` if it is waiting. This runs in that thread's signal handler, and
    /// returns the time until the next check, if there is one.
    pub(super) fn check(&self, thread: &ControlledThread) -> Option<Duration> {
        let interval = thread.check_interval();
        if thread.is_released() || thread.is_abandoned.load(SeqCst) {
            return None;
        } else if thread.state() != State::Running {
            // A thread that goes on from a hook does not set its alarm again.
            return thread.has_hooks.then_some(interval);
        } else if is_unobserved() {
            return Some(interval);
        }
        let ((begun, returned), Usage { time, sleeps }) =
            (thread.counts(), Usage::of_this_thread());
        let (progress, time) =
            (begun + returned + thread.events.load(SeqCst), time.as_nanos() as u64);
        let worked = time.saturating_sub(self.processor_time.swap(time, SeqCst));
        let has_slept = self.sleeps.swap(sleeps, SeqCst) != sleeps;
        let waited =
            if has_slept { (WEIGHT_OF_SLEEP * interval).as_nanos() as u64 } else { worked };
        if self.progress.swap(progress, SeqCst) != progress {
            self.waited.store(0, SeqCst);
        } else if self.waited.fetch_add(waited, SeqCst) + waited >= thread.wait_limit.load(SeqCst) {
            thread.end_turn(State::Waiting);
        }
        Some(interval)
    }
}
