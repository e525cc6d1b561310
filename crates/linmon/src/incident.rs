//! A hang, a panic, a memory fault or a crash, in words.

use std::{fmt, time::Duration};

use linmon_history::{Action, Header, History, Operation, Thread};

use crate::tracked::Misuse;

/// How many threads a sentence names.
const NAMED: usize = 4;

/// Which of the structure's code was running.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Constructor,
    Handle,
    Operation,
    Drop,
}

#[derive(Debug, Clone)]
pub(crate) enum Cause {
    /// With the time for which nothing finished.
    Hang(Duration, StuckThreads),
    Panic(String),
    Memory(Misuse),
    /// A data race or a use after a free, which hooks have seen. It is put into words later.
    Race(String),
    UseAfterFree(String),
    /// With the name of the signal, which may be followed by a space and a remark.
    Crash(&'static str),
}

/// What stuck threads do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum StuckThreads {
    Unknown,
    Spinning,
    Sleeping,
    Both,
    /// None is stuck: each has finished, or has a future that is pending.
    PendingFuture,
}

impl StuckThreads {
    /// Sums up whether each of the stuck threads `spins`.
    pub(crate) fn of(spins: impl Iterator<Item = bool>) -> Self {
        let each = spins.map(|spins| if spins { Self::Spinning } else { Self::Sleeping });
        each.reduce(|all, one| if all == one { all } else { Self::Both }).unwrap_or(Self::Unknown)
    }
}

/// Where a structure hung, panicked, raced, mishandled memory or crashed. `Display` gives one
/// sentence.
#[derive(Debug, Clone)]
pub struct Incident {
    stage: Stage,
    cause: Cause,
    /// How many of the first `threads` panicked, crashed or noticed the fault. The others are stuck.
    culprits: usize,
    threads: Vec<usize>,
    /// Whether a thread was left behind, even one that `threads` does not name.
    has_stuck_threads: bool,
    unfinished: Vec<Operation>,
    /// The name of each unfinished operation.
    calls: Vec<String>,
}

impl Incident {
    pub(crate) fn new(
        stage: Stage,
        cause: Cause,
        mut threads: Vec<usize>,
        mut stuck: Vec<usize>,
    ) -> Self {
        let (culprits, has_stuck_threads) = (threads.len(), !stuck.is_empty());
        stuck.retain(|thread| !threads.contains(thread));
        threads.extend(stuck);
        let (unfinished, calls) = Default::default();
        Self { stage, cause, culprits, threads, has_stuck_threads, unfinished, calls }
    }

    /// The hang of a future that nothing will wake. No thread is stuck, so it is found without a
    /// timeout.
    pub(crate) fn of_pending_future() -> Self {
        let cause = Cause::Hang(Duration::ZERO, StuckThreads::PendingFuture);
        Self::new(Stage::Operation, cause, Vec::new(), Vec::new())
    }

    pub(crate) fn is_of_pending_future(&self) -> bool {
        matches!(self.cause, Cause::Hang(_, StuckThreads::PendingFuture))
    }

    /// The incident of a round in which two accesses conflict.
    pub(crate) fn of_conflict(uses_freed_memory: bool, has_stuck_threads: bool) -> Self {
        let cause = if uses_freed_memory { Cause::UseAfterFree } else { Cause::Race };
        let new = Self::new(Stage::Operation, cause(String::new()), Vec::new(), Vec::new());
        Self { has_stuck_threads, ..new }
    }

    /// The sentence for a conflict of two accesses, if it is one.
    pub(crate) fn conflict_mut(&mut self) -> Option<&mut String> {
        if let Cause::Race(words) | Cause::UseAfterFree(words) = &mut self.cause {
            Some(words)
        } else {
            None
        }
    }

    pub(crate) fn cause(&self) -> &Cause {
        &self.cause
    }

    /// The first thread that panicked, crashed or noticed a memory fault.
    pub(crate) fn culprit(&self) -> Option<usize> {
        self.threads[..self.culprits].first().copied()
    }

    /// Whether memory was mishandled. That explains any wrong result, so it wins over a violation.
    pub(crate) fn concerns_memory(&self) -> bool {
        !matches!(self.cause, Cause::Hang(..) | Cause::Panic(_))
    }

    pub(crate) fn is_hang(&self) -> bool {
        matches!(self.cause, Cause::Hang(..))
    }

    /// Whether it is a hang in which no thread is known to spin.
    pub(crate) fn is_at_rest(&self) -> bool {
        matches!(self.cause, Cause::Hang(_, StuckThreads::Sleeping | StuckThreads::Unknown))
    }

    /// Whether its threads can run no further round.
    pub(crate) fn is_final(&self) -> bool {
        self.has_stuck_threads || matches!(self.cause, Cause::Memory(_) | Cause::Crash(_))
    }

    /// Forgets the stuck threads that are not `relevant`.
    pub(crate) fn retain_stuck(&mut self, relevant: impl Fn(usize) -> bool) {
        let stuck = self.threads.split_off(self.culprits);
        self.threads.extend(stuck.into_iter().filter(|&thread| relevant(thread)));
    }

    /// Adds the operations that the incident has left unfinished in `history`.
    pub(crate) fn seen_in(mut self, history: &History) -> Self {
        let pending = history.operations().iter().filter(|operation| operation.is_pending());
        let culprit = self.culprit().map(|thread| Thread(thread as u32));
        self.unfinished = pending.copied().collect();
        self.unfinished.sort_by_key(|operation| Some(operation.thread) != culprit);
        self.calls =
            self.unfinished.iter().map(|it| call_name(history.header(), it.action)).collect();
        self
    }

    /// The operations to draw. A report points at the first, so there are none if it happened
    /// outside of them all.
    pub(crate) fn drawn(&self) -> &[Operation] {
        let first = self.unfinished.first().map(|operation| operation.thread.0 as usize);
        if self.concerns_memory() && first != self.culprit() { &[] } else { &self.unfinished }
    }

    fn activity(&self, thread: usize) -> Activity<'_> {
        let unfinished = self.unfinished.iter().position(|it| it.thread == Thread(thread as u32));
        Activity { stage: self.stage, thread, call: unfinished.map(|it| self.calls[it].as_str()) }
    }

    /// What the structure panicked with; `None` if it did not.
    pub fn panic_message(&self) -> Option<&str> {
        if let Cause::Panic(message) = &self.cause { Some(message) } else { None }
    }

    /// The signal with which it crashed, such as `SIGSEGV`; `None` if it did not.
    pub fn signal(&self) -> Option<&str> {
        if let Cause::Crash(signal) = self.cause { signal.split(' ').next() } else { None }
    }

    /// The threads that panicked, crashed or noticed a memory fault, and then those that are stuck.
    pub fn threads(&self) -> &[usize] {
        &self.threads
    }

    /// The operations that never returned, beginning with that of the first of the
    /// [threads](Self::threads). There are none if it happened in the constructor or in `Drop`.
    /// After a crash or a memory fault, they are all that were in flight at that moment.
    pub fn unfinished(&self) -> &[Operation] {
        &self.unfinished
    }
}

impl fmt::Display for Incident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let culprit = self.culprit().map(|thread| self.activity(thread).to_string());
        match (&self.cause, culprit.unwrap_or_default().as_str()) {
            (Cause::Panic(message), who) => write!(f, "{who} panicked: {message}"),
            (Cause::Crash(signal), who) => write!(f, "{who} crashed with {signal}"),
            (Cause::Race(words) | Cause::UseAfterFree(words), _) => f.write_str(words),
            (Cause::Memory(misuse), "") => write!(f, "{misuse}"),
            (Cause::Memory(misuse), who) => write!(f, "{misuse}, in {who}"),
            (Cause::Hang(_, StuckThreads::PendingFuture), _) => f.write_str(
                "no call was running and no future had been woken, so a program would wait for ever",
            ),
            (Cause::Hang(patience, waiting), _) => {
                let named =
                    self.threads.iter().take(NAMED).map(|&it| self.activity(it).to_string());
                let who = list(named.collect(), self.threads.len().saturating_sub(NAMED));
                let how = match (waiting, self.threads.len()) {
                    (StuckThreads::Unknown | StuckThreads::PendingFuture, _) => "",
                    (StuckThreads::Spinning, 1) => ", and the thread spins",
                    (StuckThreads::Spinning, _) => ", and the threads spin",
                    (StuckThreads::Sleeping, 1) => ", and the thread sleeps",
                    (StuckThreads::Sleeping, _) => ", and the threads sleep",
                    (StuckThreads::Both, _) => ", and some threads spin while others sleep",
                };
                write!(f, "{who} never returned; nothing finished for {patience:?}{how}")
            }
        }
    }
}

/// What a thread was doing. It is shown without allocating.
pub(crate) struct Activity<'a> {
    pub(crate) stage: Stage,
    pub(crate) thread: usize,
    /// The name of its operation.
    pub(crate) call: Option<&'a str>,
}

impl fmt::Display for Activity<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let thread = self.thread;
        match (self.stage, self.call) {
            (Stage::Constructor, _) => f.write_str("the constructor"),
            (Stage::Handle, _) => write!(f, "opening the handle of thread {thread}"),
            (Stage::Drop, _) => write!(f, "`Drop` on thread {thread}"),
            (Stage::Operation, Some(call)) => write!(f, "{call} on thread {thread}"),
            (Stage::Operation, None) => write!(f, "thread {thread}"),
        }
    }
}

/// The verb of `action`, or the whole text of a call that the user has defined.
pub(crate) fn call_name(header: &Header, action: Action) -> String {
    match action {
        Action::Custom(text) => header.legend.value(text).to_string(),
        _ => action.verb(header.kind).to_owned(),
    }
}

/// "a", "a and b", "a, b and 3 more".
pub(crate) fn list(mut items: Vec<String>, more: usize) -> String {
    items.extend((more > 0).then(|| format!("{more} more")));
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
