//! A hang or a panic, in words.

use std::{fmt, time::Duration};

use linmon_history::{Action, Header, History, Operation, Thread};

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

/// Where a structure hung or panicked. `Display` gives one sentence.
#[derive(Debug, Clone)]
pub struct Incident {
    stage: Stage,
    /// What the first threads panicked with. The others are stuck.
    panics: Vec<String>,
    threads: Vec<usize>,
    /// Whether a thread was left behind, even one that `threads` does not name.
    has_stuck_threads: bool,
    /// How long a hang was waited for.
    patience: Duration,
    unfinished: Vec<Operation>,
    /// What each of those is called.
    calls: Vec<String>,
}

impl Incident {
    pub(crate) fn new(
        stage: Stage,
        mut panics: Vec<(usize, String)>,
        stuck: Vec<usize>,
        patience: Duration,
    ) -> Self {
        // A thread that finds a lock poisoned can be heard before the one that poisoned it.
        panics.sort_by_key(|(_, message)| message.to_lowercase().contains("poison"));
        let (mut threads, panics): (Vec<_>, _) = panics.into_iter().unzip();
        let has_stuck_threads = !stuck.is_empty();
        threads.extend(stuck);
        let (unfinished, calls) = Default::default();
        Self { stage, panics, threads, has_stuck_threads, patience, unfinished, calls }
    }

    /// The first thread that panicked.
    pub(crate) fn panicked(&self) -> Option<usize> {
        self.panics.first().and(self.threads.first().copied())
    }

    pub(crate) fn has_stuck_threads(&self) -> bool {
        self.has_stuck_threads
    }

    /// Forgets the stuck threads that are not `relevant`.
    pub(crate) fn retain_stuck(&mut self, relevant: impl Fn(usize) -> bool) {
        let stuck = self.threads.split_off(self.panics.len());
        self.threads.extend(stuck.into_iter().filter(|&thread| relevant(thread)));
    }

    /// The same, with the operations that it has left unfinished in `history`.
    pub(crate) fn seen_in(mut self, history: &History) -> Self {
        let pending = history.operations().iter().filter(|operation| operation.is_pending());
        let panicked = self.panicked().map(|thread| Thread(thread as u32));
        self.unfinished = pending.copied().collect();
        self.unfinished.sort_by_key(|operation| Some(operation.thread) != panicked);
        self.calls = self.unfinished.iter().map(|it| call(history.header(), it.action)).collect();
        self
    }

    /// What `thread` was doing.
    fn activity(&self, thread: usize) -> String {
        let unfinished = self.unfinished.iter().position(|it| it.thread == Thread(thread as u32));
        match (self.stage, unfinished) {
            (Stage::Constructor, _) => "the constructor".to_owned(),
            (Stage::Handle, _) => format!("opening the handle of thread {thread}"),
            (Stage::Drop, _) => format!("`Drop` on thread {thread}"),
            (Stage::Operation, Some(index)) => format!("{} on thread {thread}", self.calls[index]),
            (Stage::Operation, None) => format!("thread {thread}"),
        }
    }

    /// What the structure panicked with; `None` for a hang.
    pub fn panic_message(&self) -> Option<&str> {
        self.panics.first().map(String::as_str)
    }

    /// The threads that panicked, and then those that are stuck.
    pub fn threads(&self) -> &[usize] {
        &self.threads
    }

    /// The operations that never returned, beginning with the one that panicked. There are none if
    /// it happened in the constructor or in `Drop`.
    pub fn unfinished(&self) -> &[Operation] {
        &self.unfinished
    }
}

impl fmt::Display for Incident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if let (Some(thread), Some(message)) = (self.panicked(), self.panic_message()) {
            return write!(f, "{} panicked: {message}", self.activity(thread));
        }
        let named = self.threads.iter().take(NAMED).map(|&thread| self.activity(thread));
        let who = list(named.collect(), self.threads.len().saturating_sub(NAMED));
        write!(f, "{who} never returned; nothing finished for {:?}", self.patience)
    }
}

fn call(header: &Header, action: Action) -> String {
    match action {
        Action::Custom(text) => header.legend.value(text).to_string(),
        _ => action.verb(header.kind).to_owned(),
    }
}

/// "a", "a and b", "a, b and 3 more".
fn list(mut items: Vec<String>, more: usize) -> String {
    items.extend((more > 0).then(|| format!("{more} more")));
    let last = items.pop().unwrap_or_default();
    if items.is_empty() { last } else { format!("{} and {last}", items.join(", ")) }
}
