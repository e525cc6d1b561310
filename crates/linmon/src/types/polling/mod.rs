//! What named calls and models have in common: the script that takes a
//! [`Caller`](crate::caller::Caller) through the steps of its futures, and the record of those steps.
//!
//! The script treats a pending future as an executor might: it waits for a
//! wake-up, polls without one, changes the waker, or cancels the future.
//!
//! A thread *rests* while it waits, and when it has finished. Once all threads rest, one of them
//! polls its future without having been woken. If the future is then ready, a wake-up was lost. If
//! it is still pending, the thread cancels it and goes on, so every round ends. No verdict depends
//! on how long a thread waits here, so each wait may time out.

mod record;

use std::{
    cell::Cell,
    mem,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use linmon_history::Action;
use rand::RngExt;

use crate::{
    caller::{Act, Log},
    method::Call,
    task::Move,
    workload::{ALWAYS, Draw, Inclusion, Random, Script, Scripts, Step, happens, pick},
};

pub(super) use record::{Logs, RecordedStep, focus, lost_wake_up};

/// A thread's *patience* is how many times it gives way to other threads before its wait times out.
/// The brief one is for the wait before a late cancellation.
const PATIENCE: u32 = 2000;
const BRIEF_PATIENCE: u32 = 3;

thread_local! {
    /// A structure may have a background thread, which wakes a future while all workers rest. To
    /// allow for that, a worker's first few waits do not end when all rest, but only on a wake-up
    /// or a timeout. This counts how many such waits the worker has left.
    static PATIENT_WAITS: Cell<u32> = const { Cell::new(2) };
}

/// A future is cancelled after this many polls, since it may wake itself for ever.
const MOST_POLLS: u32 = 8;

/// A thread gives way at random only during this many of its last calls, since giving way is slow.
const LAST_CALLS: usize = 8;

/// What a thread does next.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Planned {
    Call(Call),
    /// Waits until all other threads rest.
    Rest,
    /// Waits until all threads have come to this point.
    Meet,
}

/// All that one thread is to do in a round.
pub(crate) struct ThreadPlan {
    pub(crate) thread: usize,
    pub(crate) planned: Box<dyn ExactSizeIterator<Item = Planned> + Send>,
    /// A final call, which the thread makes even if the round is cut short.
    pub(crate) last: Option<Call>,
}

/// What the threads of one round share.
#[derive(Debug)]
struct SharedProgress {
    size: usize,
    resting: AtomicUsize,
    met: AtomicUsize,
    moves: &'static [Move],
    /// The chances that a thread gives way before a step, and that a waker is slow.
    yield_chance: u32,
    slow_chance: u32,
}

/// The scripts of one round.
pub(crate) fn scripts(thread_plans: Vec<ThreadPlan>, logs: &Logs, draw: &mut Draw) -> Scripts {
    let shared = Arc::new(SharedProgress {
        size: thread_plans.len(),
        resting: 0.into(),
        met: 0.into(),
        moves: Move::draw_set(draw, true),
        yield_chance: draw.pick(&[0, 0, 0, ALWAYS / 8, ALWAYS / 2]),
        slow_chance: draw.pick(&[0, 0, 0, ALWAYS / 4]),
    });
    let script = |thread_plan: ThreadPlan| {
        let thread = thread_plan.thread;
        let script = PollingScript {
            thread_plan,
            shared: Arc::clone(&shared),
            log: logs.of(thread),
            random: draw.fork(),
            progress: OwnProgress::default(),
        };
        (thread, Box::new(script) as Box<dyn Script>)
    };
    thread_plans.into_iter().map(script).collect()
}

struct PollingScript {
    thread_plan: ThreadPlan,
    shared: Arc<SharedProgress>,
    /// `None` if the handle has only plain synchronous operations, which need no log of steps.
    log: Option<Arc<Log>>,
    random: Random,
    progress: OwnProgress,
}

#[derive(Debug, Default)]
struct OwnProgress {
    /// The step that it made last, or is about to make on a pending future.
    step: Option<Call>,
    /// `polls` counts the polls of that future. For the first `moves` of them the thread reacts
    /// with a random `Move`, and after that it waits to be woken.
    polls: u32,
    moves: u32,
    /// What it waits for, and how much patience it has left.
    wait: Option<(Until, u32)>,
    gives_way: bool,
    has_met: bool,
    has_left: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Until {
    Woken,
    WokenOrAllRest,
    AllHaveMet,
}

impl PollingScript {
    fn rest(&mut self, until: Until, patience: u32) {
        self.shared.resting.fetch_add(1, Relaxed);
        self.progress.wait = Some((until, patience));
    }

    fn meet(&mut self) {
        if !mem::replace(&mut self.progress.has_met, true) {
            self.shared.met.fetch_add(1, Relaxed);
        }
    }

    /// Keeps the others from waiting for this thread.
    fn leave(&mut self) {
        self.meet();
        let is_resting = self.progress.wait.take().is_some();
        if !mem::replace(&mut self.progress.has_left, true) && !is_resting {
            self.shared.resting.fetch_add(1, Relaxed);
        }
    }

    /// Whether the thread must go on waiting.
    fn waits(&mut self) -> bool {
        let Some((until, patience)) = self.progress.wait.take() else { return false };
        let SharedProgress { size, resting, met, .. } = &*self.shared;
        let has_happened = match until {
            Until::Woken | Until::WokenOrAllRest => {
                self.log.as_ref().is_some_and(|log| log.awaited.is_woken())
            }
            Until::AllHaveMet => met.load(Relaxed) == *size,
        };
        let is_first_to_go_on = || {
            until == Until::WokenOrAllRest
                && resting.load(Relaxed) == *size
                && self.log.as_ref().is_none_or(|log| log.is_quiet())
                && resting.compare_exchange(*size, size - 1, Relaxed, Relaxed).is_ok()
        };
        if has_happened || patience == 0 {
            resting.fetch_sub(1, Relaxed);
        } else if !is_first_to_go_on() {
            self.progress.wait = Some((until, patience - 1));
            return true;
        }
        if !has_happened {
            self.progress.polls = MOST_POLLS;
        }
        false
    }

    /// Chooses what to do about a future that is pending.
    fn act(&mut self) -> Act {
        self.progress.polls += 1;
        let (OwnProgress { polls, moves, .. }, choices) = (&self.progress, self.shared.moves);
        let chosen = match *polls {
            MOST_POLLS.. => Move::Cancel,
            polls if polls > *moves || PATIENT_WAITS.get() > 0 => Move::Wait,
            _ => pick(&mut self.random, choices),
        };
        match chosen {
            Move::Wait if PATIENT_WAITS.get() > 0 => {
                PATIENT_WAITS.set(PATIENT_WAITS.get() - 1);
                self.rest(Until::Woken, PATIENCE);
            }
            Move::Wait => self.rest(Until::WokenOrAllRest, PATIENCE),
            Move::CancelLate => self.rest(Until::WokenOrAllRest, BRIEF_PATIENCE),
            _ => {}
        }
        match chosen {
            Move::Wait | Move::Poll | Move::PollOften => Act::Advance,
            Move::ChangeWaker => Act::ChangeWaker,
            Move::Cancel | Move::CancelLate => Act::Cancel,
        }
    }

    fn slowed(&mut self, mut call: Call) -> Call {
        for bit in Act::SLOW {
            call.extra |= bit * u64::from(happens(&mut self.random, self.shared.slow_chance));
        }
        call
    }
}

impl Script for PollingScript {
    fn length(&self) -> usize {
        self.thread_plan.planned.len() + 1
    }

    fn next(&mut self) -> Option<Step> {
        loop {
            if self.waits() || mem::take(&mut self.progress.gives_way) {
                return Some(Step::GiveWay);
            } else if let Some(step) = self.progress.step {
                return Some(Step::Call(self.slowed(step)));
            }
            match self.thread_plan.planned.next() {
                None => return self.thread_plan.last.take().map(Step::Call),
                Some(Planned::Call(call)) => {
                    let moves =
                        if self.log.is_some() { self.random.random_range(0..=3) } else { 0 };
                    self.progress =
                        OwnProgress { step: Some(call), polls: 0, moves, ..self.progress };
                }
                Some(Planned::Rest) => self.rest(Until::WokenOrAllRest, PATIENCE),
                Some(Planned::Meet) => {
                    self.meet();
                    self.rest(Until::AllHaveMet, PATIENCE);
                }
            }
        }
    }

    fn last_call(&mut self) -> Option<Call> {
        self.leave();
        self.thread_plan.last.take()
    }

    fn observe(&mut self, _actions: &[Action]) -> Inclusion {
        let is_pending = self.log.as_ref().is_some_and(|log| log.awaited.is_pending());
        let step = self.progress.step.filter(|_| is_pending && !self.progress.has_left);
        self.progress.step = step.map(|step| self.act().on(step));
        self.progress.gives_way = self.thread_plan.planned.len() < LAST_CALLS
            && happens(&mut self.random, self.shared.yield_chance);
        Inclusion::Kept
    }
}

impl Drop for PollingScript {
    /// The thread may have panicked.
    fn drop(&mut self) {
        self.leave();
    }
}
