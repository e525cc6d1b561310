//! A handle whose calls may use it up, or be futures.
//!
//! Each poll of a future is a *step* of its own, and so is its drop. No step waits, so a round can
//! be repeated step by step in any order. A step that does not fit, such as a call on a handle that
//! is used up, is ignored. Scripts make none, but the shrinking of a failure does.

use std::{
    cell::RefCell,
    pin::Pin,
    rc::Rc,
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
    task::Poll,
};

use linmon_history::{Action, Thread, Value};
use parking_lot::Mutex;

use crate::{
    method::Call,
    stopwatch::Stopwatch,
    task::{Task, WakeFlag},
};

/// The state of a handle, which its future borrows. `None` once a call has used it up.
pub(crate) type State<S> = Rc<RefCell<Option<S>>>;

pub(crate) type LocalFuture = Pin<Box<dyn Future<Output = String>>>;

/// Code that times the user's closure, and records what it did.
pub(crate) type TimedCode<S> = Box<dyn FnMut(&mut S, Call, &mut Stopwatch) + Send>;

type PlainCode<S> = Box<dyn FnMut(&mut S, u64) -> String + Send>;

/// One way to call a handle. A `String` is the text of its result.
pub(crate) enum Code<S> {
    Timed(TimedCode<S>),
    Plain(PlainCode<S>),
    Once(Option<Box<dyn FnOnce(S, u64) -> String + Send>>),
    Async(Box<dyn Fn(State<S>, Call, Thread) -> LocalFuture + Send>),
    Drop,
}

/// What a step does to its call. It travels in the top byte of [`Call::extra`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Act {
    /// Makes the call, or polls its future. The first poll creates the future.
    Advance,
    ChangeWaker,
    Cancel,
}

impl Act {
    const SHIFT: u32 = 56;
    /// These bits make the waker slow to clone, and slow to wake.
    pub(crate) const SLOW: [u64; 2] = [1 << 62, 1 << 63];

    pub(crate) fn of(call: Call) -> Self {
        match (call.extra >> Self::SHIFT) % 4 {
            0 => Self::Advance,
            1 => Self::ChangeWaker,
            _ => Self::Cancel,
        }
    }

    /// `call` as this kind of step, with a waker that is not slow.
    pub(crate) fn on(self, call: Call) -> Call {
        Call { extra: call.extra % (1 << Self::SHIFT) + ((self as u64) << Self::SHIFT), ..call }
    }
}

/// What a step gave.
#[derive(Debug, Clone, PartialEq, Eq)]
pub(crate) enum Reply {
    Returned(String),
    Pending,
    /// Its future or its handle was dropped.
    Dropped,
    Ignored,
}

/// A step that has begun.
#[derive(Debug, Clone)]
pub(crate) struct LoggedStep {
    pub(crate) call: Call,
    /// Whether an earlier step had left its future pending.
    pub(crate) resumes: bool,
    /// `None` until it returns.
    pub(crate) reply: Option<Reply>,
    /// For a poll, whether no pending future of the team had been woken: after a poll that was
    /// pending, and before one that was ready.
    pub(crate) is_quiet: bool,
}

/// The flag of the waker that a handle's pending future was last given.
#[derive(Debug, Default)]
pub(crate) struct Awaited(Mutex<Option<Arc<WakeFlag>>>);

impl Awaited {
    pub(crate) fn is_woken(&self) -> bool {
        self.0.lock().as_ref().is_some_and(|flag| flag.is_set())
    }

    pub(crate) fn is_pending(&self) -> bool {
        self.0.lock().is_some()
    }
}

/// What a caller shares with its script and with the check.
#[derive(Debug, Default)]
pub(crate) struct Log {
    /// The steps of timed code are not among them, unless they were ignored.
    pub(crate) steps: Mutex<Vec<LoggedStep>>,
    pub(crate) is_opened: AtomicBool,
    /// Whether a thread other than a worker has woken one of its futures.
    pub(crate) has_met_outsider: AtomicBool,
    pub(crate) awaited: Arc<Awaited>,
    /// Those of all handles of the team.
    pub(crate) all_awaited: OnceLock<Arc<[Arc<Awaited>]>>,
}

impl Log {
    /// Whether no pending future of the team has been woken.
    pub(crate) fn is_quiet(&self) -> bool {
        self.all_awaited.get().is_some_and(|all| !all.iter().any(|it| it.is_woken()))
    }
}

pub(crate) struct Caller<S> {
    /// The future that is pending, with the value of its call.
    future: Option<(u64, LocalFuture)>,
    /// The value of the last future that was ready or cancelled.
    finished: Option<u64>,
    task: Option<Task>,
    state: State<S>,
    code: Vec<Code<S>>,
    log: Arc<Log>,
}

impl<S> Caller<S> {
    pub(crate) fn new(state: S, code: Vec<Code<S>>, log: Arc<Log>) -> Self {
        log.is_opened.store(true, Relaxed);
        let state = Rc::new(RefCell::new(Some(state)));
        Self { future: None, finished: None, task: None, state, code, log }
    }

    pub(crate) fn step(&mut self, call: Call, stopwatch: &mut Stopwatch) {
        if let Code::Timed(code) = &mut self.code[call.way] {
            // A script that is cut off makes its last call while its future may be pending.
            (self.future, *self.log.awaited.0.lock()) = (None, None);
            if let Some(state) = &mut *self.state.borrow_mut() {
                return code(state, call, stopwatch);
            }
        }
        let resumes = self.future.as_ref().is_some_and(|&(value, _)| value == call.value);
        let may_begin = self.future.is_none()
            && self.finished != Some(call.value)
            && self.state.borrow().is_some();
        self.log.steps.lock().push(LoggedStep { call, resumes, reply: None, is_quiet: false });
        let thread = stopwatch.thread();
        // A result is printed and dropped within the interval, since either may touch the structure.
        let (reply, is_quiet) = stopwatch.time(|| match resumes || may_begin {
            true => self.reply(call, thread),
            false => (Reply::Ignored, false),
        });
        if self.task.as_ref().is_some_and(|task| task.flag().was_set_by_outsider()) {
            self.log.has_met_outsider.store(true, Relaxed);
        }
        if let Some(step) = self.log.steps.lock().last_mut() {
            (step.reply, step.is_quiet) = (Some(reply), is_quiet);
        }
        stopwatch.record(Action::Custom(Value::new(call.value)));
    }

    fn reply(&mut self, call: Call, thread: Thread) -> (Reply, bool) {
        let text = match &mut self.code[call.way] {
            Code::Timed(_) => None,
            Code::Plain(code) => self.state.borrow_mut().as_mut().map(|it| code(it, call.value)),
            Code::Once(code) => code.take().zip(self.state.take()).map(|(f, it)| f(it, call.value)),
            Code::Drop => {
                drop(self.state.take());
                return (Reply::Dropped, false);
            }
            Code::Async(_) if Act::of(call) == Act::Cancel => {
                self.finish(call);
                return (Reply::Dropped, false);
            }
            Code::Async(begin) => {
                let begin = || (call.value, begin(Rc::clone(&self.state), call, thread));
                self.future.get_or_insert_with(begin);
                return self.poll(call);
            }
        };
        (text.map_or(Reply::Ignored, Reply::Returned), false)
    }

    fn poll(&mut self, call: Call) -> (Reply, bool) {
        let Some((_, future)) = &mut self.future else { return (Reply::Ignored, false) };
        let was_quiet = self.log.awaited.is_pending() && self.log.is_quiet();
        self.task.take_if(|_| Act::of(call) == Act::ChangeWaker);
        let task = self.task.get_or_insert_with(Task::of_this_thread);
        let [slow_clone, slow_wake] = Act::SLOW.map(|bit| call.extra & bit != 0);
        task.flag().slow_down(slow_clone, slow_wake);
        if let Poll::Ready(text) = task.poll(future.as_mut()) {
            self.finish(call);
            let text = if text == "()" { "ready".to_owned() } else { text };
            return (Reply::Returned(text), was_quiet);
        }
        *self.log.awaited.0.lock() = Some(Arc::clone(task.flag()));
        (Reply::Pending, self.log.is_quiet())
    }

    fn finish(&mut self, call: Call) {
        (self.future, self.finished) = (None, Some(call.value));
        *self.log.awaited.0.lock() = None;
    }
}
