//! One worker in a schedule in which only one runs at a time: how it gets its turn, and loses it.
//!
//! A turn ends when the thread has made the calls that it was granted, when it meets the breakpoint,
//! or when its own alarm finds it asleep or spinning. In the last two cases it stays in the signal
//! handler. So a thread that waits for a lock does not run when the lock is freed, but when its turn
//! comes, and the schedule alone decides what happens.

use std::{
    sync::{
        Arc, Mutex, PoisonError,
        atomic::{AtomicBool, AtomicU32, AtomicU64, AtomicUsize, Ordering::SeqCst},
    },
    time::Duration,
    vec,
};

use linmon_history::Action;

use super::trace::Trace;
use crate::{
    method::Call,
    os::{self, Alarm, Interrupted, Stack, StackLog, Stoppable, Timer, Usage},
    run::scheduler::{Scheduler, Turns},
    workload::{Entry, Script, Step},
};

/// The time between two looks of a thread at itself.
const LOOK: Duration = Duration::from_micros(100);

/// After this much work in one call, a thread is taken to spin. One look that finds it asleep counts
/// as much.
pub(super) const HASTE: Duration = Duration::from_micros(400);

/// The words of a stack that are copied at a pause.
const DEPTH: usize = 512;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum State {
    Running,
    /// Between two calls.
    Resting,
    Paused,
    Waiting,
    /// Its script is over, or it has panicked.
    Gone,
}

/// A call that a thread has begun.
#[derive(Debug, Clone, Copy)]
pub(super) struct Made {
    pub(super) call: Call,
    /// What it did, if it has returned and was left out of the history.
    pub(super) left_out: Option<Action>,
}

pub(super) struct Seat {
    pub(super) thread: usize,
    pub(super) trace: Trace,
    state: AtomicU32,
    /// How many more calls it may begin in this turn.
    credit: AtomicUsize,
    /// The nanoseconds for which a call may get nowhere in this turn.
    patience: AtomicU64,
    begun: AtomicUsize,
    returned: AtomicUsize,
    /// Grows with each turn, and with each trap, whose time is not that of the structure.
    ticks: AtomicUsize,
    /// Whether it ends the call that it is in by itself, and begins no other.
    is_released: AtomicBool,
    pause: StackLog,
    made: Mutex<Vec<Made>>,
}

/// # The conductor's side
impl Seat {
    pub(super) fn new(thread: usize) -> Self {
        Self {
            thread,
            trace: Trace::default(),
            state: (State::Running as u32).into(),
            credit: 0.into(),
            patience: u64::MAX.into(),
            begun: 0.into(),
            returned: 0.into(),
            ticks: 0.into(),
            is_released: false.into(),
            pause: StackLog::new(1, DEPTH),
            made: Mutex::default(),
        }
    }

    pub(super) fn state(&self) -> State {
        use State::*;
        [Running, Resting, Paused, Waiting, Gone][self.state.load(SeqCst) as usize]
    }

    /// How many calls it has begun, and how many of those have returned.
    pub(super) fn calls(&self) -> (usize, usize) {
        (self.begun.load(SeqCst), self.returned.load(SeqCst))
    }

    pub(super) fn is_inside(&self) -> bool {
        self.begun.load(SeqCst) > self.returned.load(SeqCst)
    }

    /// Lets it go on, and begin so many `calls`.
    pub(super) fn grant(&self, calls: usize, patience: Duration) {
        self.credit.store(calls, SeqCst);
        self.patience.store(patience.as_nanos() as u64, SeqCst);
        self.ticks.fetch_add(1, SeqCst);
        self.turn_to(State::Running);
    }

    /// Waits for the end of its turn, for at most a `time` of less than a second.
    pub(super) fn watch(&self, time: Duration) {
        os::sleep_on(&self.state, State::Running as u32, Some(time));
    }

    pub(super) fn release(&self) {
        self.is_released.store(true, SeqCst);
        self.turn_to(State::Running);
    }

    /// Where it was last paused.
    pub(super) fn stack(&self) -> Option<Stack> {
        self.pause.stacks(|_| true).next().map(|(_, stack)| stack)
    }

    /// Empty if the thread was stopped for good while it wrote one.
    pub(super) fn made(&self) -> Vec<Made> {
        self.made.try_lock().map(|made| made.clone()).unwrap_or_default()
    }
}

/// # The thread's side
///
/// A signal handler may call all but `note`.
impl Seat {
    fn turn_to(&self, state: State) {
        self.state.store(state as u32, SeqCst);
        os::wake(&self.state);
    }

    /// Ends the turn, and waits for the next.
    fn hand_back(&self, state: State) {
        self.turn_to(state);
        while self.state() == state && !self.is_released.load(SeqCst) {
            os::sleep_on(&self.state, state as u32, None);
        }
    }

    fn pause_at(&self, thread: &Interrupted) {
        self.pause.clear();
        self.pause.push(0, thread);
        self.hand_back(State::Paused);
    }

    fn steps_on(&self, next: usize) -> bool {
        self.ticks.fetch_add(1, SeqCst);
        self.trace.push(next)
    }

    /// Grows as long as the thread gets ahead.
    fn progress(&self) -> usize {
        self.ticks.load(SeqCst) + self.begun.load(SeqCst) + self.returned.load(SeqCst)
    }

    fn note(&self, change: impl FnOnce(&mut Vec<Made>)) {
        change(&mut self.made.lock().unwrap_or_else(PoisonError::into_inner));
    }
}

/// What a thread saw at its last look. It counts its own work rather than time, so a busy machine
/// does not change where a turn ends.
#[derive(Default)]
struct Looks {
    progress: AtomicUsize,
    worked: AtomicU64,
    sleeps: AtomicU64,
    /// The nanoseconds for which it has got nowhere.
    idle: AtomicU64,
}

impl Looks {
    /// Ends the turn if the thread waits. Returns the time until the next look, if there is one.
    fn take(&self, seat: &Seat) -> Option<Duration> {
        if seat.state() != State::Running || seat.is_released.load(SeqCst) {
            return None;
        }
        let (progress, Usage { time, sleeps }) = (seat.progress(), Usage::of_this_thread());
        let time = time.as_nanos() as u64;
        let worked = time.saturating_sub(self.worked.swap(time, SeqCst));
        let has_slept = self.sleeps.swap(sleeps, SeqCst) != sleeps;
        let lost = if has_slept { HASTE.as_nanos() as u64 } else { worked };
        if self.progress.swap(progress, SeqCst) != progress {
            self.idle.store(0, SeqCst);
        } else if self.idle.fetch_add(lost, SeqCst) + lost >= seat.patience.load(SeqCst) {
            seat.hand_back(State::Waiting);
        }
        Some(LOOK)
    }
}

/// The seats of one round.
pub(super) struct Seats {
    pub(super) seats: Vec<Arc<Seat>>,
    /// Whether the breakpoint is this run's, and not that of another test.
    pub(super) can_pause: bool,
}

impl Scheduler for Seats {
    fn enter<'a>(&'a self, thread: usize, timer: Option<&'a mut Timer>) -> Box<dyn Turns + 'a> {
        let seat = self.seats.iter().find(|seat| seat.thread == thread).expect("each has a seat");
        let ([watched, paused, traced], looks) = ([seat; 3].map(Arc::clone), Looks::default());
        let stoppable =
            || Stoppable::new(move |it| paused.pause_at(it), move |next| traced.steps_on(next));
        Box::new(Seated {
            seat,
            alarm: timer.map(|timer| timer.alarm(move |_| looks.take(&watched))),
            _stoppable: self.can_pause.then(stoppable),
        })
    }
}

struct Seated<'a> {
    seat: &'a Seat,
    alarm: Option<Alarm<'a>>,
    _stoppable: Option<Stoppable>,
}

impl Turns for Seated<'_> {
    fn give_way(&mut self) {
        self.seat.hand_back(State::Resting);
        self.alarm.iter().filter(|alarm| !alarm.is_set()).for_each(|alarm| alarm.set(LOOK));
    }
}

impl Drop for Seated<'_> {
    fn drop(&mut self) {
        self.alarm = None;
        self.seat.turn_to(State::Gone);
    }
}

/// A script that goes only as far as its seat's credit, and notes its calls.
pub(super) struct Metered {
    pub(super) seat: Arc<Seat>,
    pub(super) script: Box<dyn Script>,
    /// Calls in place of those of the script, which then only says what goes into the history, and
    /// whether its handle can take another.
    pub(super) dictated: Option<vec::IntoIter<Call>>,
}

impl Script for Metered {
    fn length(&self) -> usize {
        self.dictated.as_ref().map_or_else(|| self.script.length(), ExactSizeIterator::len)
    }

    fn next(&mut self) -> Option<Step> {
        let Self { seat, script, dictated } = self;
        if seat.is_released.load(SeqCst) {
            return None;
        }
        if seat.credit.load(SeqCst) == 0 {
            return Some(Step::GiveWay);
        }
        let step = match dictated {
            Some(_) if script.is_spent() => return None,
            Some(calls) => Step::Call(calls.next()?),
            None => script.next()?,
        };
        if let Step::Call(call) = step {
            // The script may have slept, and this be another turn.
            seat.credit.store(seat.credit.load(SeqCst).saturating_sub(1), SeqCst);
            seat.begun.fetch_add(1, SeqCst);
            seat.note(|made| made.push(Made { call, left_out: None }));
            if seat.trace.is_on() {
                Stoppable::step();
            }
        }
        Some(step)
    }

    fn observe(&mut self, actions: &[Action]) -> Entry {
        self.seat.trace.stop();
        self.seat.returned.fetch_add(1, SeqCst);
        let entry = self.script.observe(actions);
        if entry != Entry::Kept {
            let left_out = actions.first().copied();
            self.seat
                .note(|made| made.last_mut().into_iter().for_each(|it| it.left_out = left_out));
        }
        entry
    }
}
