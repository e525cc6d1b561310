//! A hang or a panic, in words.

use std::{fmt, time::Duration};

use linmon_history::{Action, Header, History, Operation, Thread};

use crate::run::{Mishap, Stage};

/// How many threads a sentence names.
const NAMED: usize = 4;

/// Where a structure hung or panicked. `Display` gives one sentence.
#[derive(Debug, Clone)]
pub struct Incident {
    sentence: String,
    panic_message: Option<String>,
    threads: Vec<usize>,
    unfinished: Vec<Operation>,
}

impl Incident {
    pub(super) fn new(mishap: Mishap, history: &History, patience: Duration) -> Self {
        let Mishap { stage, mut panics, stuck } = mishap;
        // A thread that finds a lock poisoned can be heard before the one that poisoned it.
        panics.sort_by_key(|(_, message)| message.to_lowercase().contains("poison"));
        let threads: Vec<_> = panics.iter().map(|&(thread, _)| thread).chain(stuck).collect();

        let pending = history.operations().iter().filter(|operation| operation.is_pending());
        let mut unfinished: Vec<_> = pending.copied().collect();
        let is_on =
            |operation: &Operation, thread: usize| operation.thread == Thread(thread as u32);
        if let Some(&(first, _)) = panics.first() {
            unfinished.sort_by_key(|operation| !is_on(operation, first));
        }

        let activity = |thread: usize| match stage {
            Stage::Constructor => "the constructor".to_owned(),
            Stage::Handle => format!("opening the handle of thread {thread}"),
            Stage::Drop => format!("`Drop` on thread {thread}"),
            Stage::Operation => match unfinished.iter().find(|it| is_on(it, thread)) {
                Some(it) => format!("{} on thread {thread}", call(history.header(), it.action)),
                None => format!("thread {thread}"),
            },
        };
        let sentence = match panics.first() {
            Some((thread, message)) => format!("{} panicked: {message}", activity(*thread)),
            None => {
                let named: Vec<_> = threads.iter().take(NAMED).map(|&it| activity(it)).collect();
                let who = list(named, threads.len().saturating_sub(NAMED));
                format!("{who} never returned; nothing finished for {patience:?}")
            }
        };
        let panic_message = panics.into_iter().next().map(|(_, message)| message);
        Self { sentence, panic_message, threads, unfinished }
    }

    /// What the structure panicked with; `None` for a hang.
    pub fn panic_message(&self) -> Option<&str> {
        self.panic_message.as_deref()
    }

    /// The threads that panicked, and then those that are stuck.
    pub fn threads(&self) -> &[usize] {
        &self.threads
    }

    /// The operations that never returned, beginning with the one that panicked. There are none if
    /// the trouble was in the constructor or in `Drop`.
    pub fn unfinished(&self) -> &[Operation] {
        &self.unfinished
    }
}

impl fmt::Display for Incident {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sentence)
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
