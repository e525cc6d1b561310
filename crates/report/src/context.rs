//! What a run or a command adds to a verdict.

use std::{fmt::Display, path::Path};

use linmon_history::{Operation, Thread};
use linmon_monitor::Progress;

use crate::{
    escape::message,
    pause::{Location, Pause},
    remark::{Level, Remark},
    report::Report,
    step::Step,
    wording,
};

impl<'a> Report<'a> {
    /// Names the log that was checked.
    pub fn file(self, path: impl AsRef<Path>) -> Self {
        Self { file: Some(message(path.as_ref().display())), ..self }
    }

    /// Says which round of a run this is about.
    pub fn round(self, round: u64) -> Self {
        Self { round: Some(round), ..self }
    }

    /// Gives the seed that repeats the workload, in place of the header's.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed: Some(seed), ..self }
    }

    /// Says where the log was saved.
    pub fn saved(self, path: impl AsRef<Path>) -> Self {
        Self { saved: Some(message(path.as_ref().display())), ..self }
    }

    /// Says where the HTML page was written.
    pub fn page(self, path: impl AsRef<Path>) -> Self {
        Self { page: Some(message(path.as_ref().display())), ..self }
    }

    /// Gives the command that checks the log again.
    pub fn check_again(self, command: impl Display) -> Self {
        Self { command: Some(message(command)), ..self }
    }

    /// Draws only these `operations` of a long witness. They must include its culprit.
    pub fn focus(self, operations: &'a [Operation]) -> Self {
        let has_culprit = self.violation.is_some_and(|it| operations.contains(&it.culprit));
        Self { focus: has_culprit.then_some(operations), ..self }
    }

    /// Adds a fact that helps to read the verdict.
    pub fn note(self, text: impl Display) -> Self {
        self.remark(Level::Note, text)
    }

    /// Adds a reason to trust the verdict less.
    pub fn warning(self, text: impl Display) -> Self {
        self.remark(Level::Warning, text)
    }

    /// Adds something to try next.
    pub fn help(self, text: impl Display) -> Self {
        self.remark(Level::Help, text)
    }

    /// Adds something to try next that names a setting: `with_options` as the library calls it,
    /// and `with_flags` for a report that is [for a command](Self::for_command).
    pub fn help_naming(mut self, with_options: impl Display, with_flags: impl Display) -> Self {
        let (text, with_flags) = (message(with_options), Some(message(with_flags)));
        self.remarks.push(Remark { level: Level::Help, text, with_flags });
        self
    }

    /// Names the flags of the commands in place of the options of the library.
    pub fn for_command(self) -> Self {
        Self { names_flags: true, ..self }
    }

    /// Says how far a search came before it gave up, and what held it back.
    pub fn progress(mut self, progress: Progress) -> Self {
        let text = wording::reach(self.names(), &progress);
        self.remarks.insert(0, Remark { level: Level::Note, text, with_flags: None });
        self.progress = Some(progress);
        wording::burden(&progress).into_iter().fold(self, Self::help)
    }

    /// Adds a place at which `thread` stood still while the failure came about.
    pub fn paused(mut self, thread: Thread, location: Location) -> Self {
        self.explanation.pauses.push(Pause { thread, label: None, location });
        self
    }

    /// Like [`paused`](Self::paused), for the thread of a known `operation`.
    pub fn paused_in(mut self, operation: &Operation, location: Location) -> Self {
        let (thread, label) = (operation.thread, Some(self.names().label(operation)));
        self.explanation.pauses.push(Pause { thread, label, location });
        self
    }

    /// Gives a schedule that makes the failure happen.
    pub fn steps(mut self, steps: impl IntoIterator<Item = Step>) -> Self {
        self.explanation.steps = steps.into_iter().collect();
        self
    }

    /// Says where the schedule was saved, and which whole `command` runs it again.
    pub fn replay(self, path: impl AsRef<Path>, command: impl Display) -> Self {
        let replay = Some(path.as_ref().to_string_lossy().into_owned());
        Self { replay, replay_command: Some(message(command)), ..self }
    }

    fn remark(mut self, level: Level, text: impl Display) -> Self {
        self.remarks.push(Remark { level, text: message(text), with_flags: None });
        self
    }
}
