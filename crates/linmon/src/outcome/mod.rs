//! What a run found, as a user gets it: its conclusion, its message and its files.

mod conclusion;
mod files;
mod message;

use std::{
    collections::BTreeSet,
    fmt,
    io::{self, Write},
    iter, mem,
    path::Path,
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    time::Duration,
};

use linmon_history::History;
use linmon_report::{Report, Style, counted};
use parking_lot::Mutex;

pub use conclusion::Conclusion;
use files::Files;
use message::Message;

use crate::{
    error::Error,
    exec::{Facts, Finding, Schedule},
    options::Options,
    program,
    progress::Phase,
};

/// What a run found, and how much it tried. `Display` gives the whole message, without colour.
#[must_use = "a test fails only if you call `assert_linearizable`"]
pub struct Outcome {
    finding: Result<Finding, Error>,
    facts: Facts,
    files: Files,
    /// The other distinct failures of a run that kept going.
    others: Vec<Self>,
    /// Whether the caller has been given the warnings. If not, they are printed at the drop.
    are_warnings_seen: AtomicBool,
}

impl Outcome {
    /// The outcome of a run that has ended, with the files that `options` ask for.
    pub(crate) fn saved(
        mut finding: Result<Finding, Error>,
        mut facts: Facts,
        options: &Options,
    ) -> Self {
        let crash = facts.crash.take();
        let others =
            finding.iter_mut().flat_map(|first| mem::take(&mut first.others)).map(|other| {
                let Facts { progress, seed, threads, schedule, .. } = facts;
                let facts = Facts { progress, seed, threads, schedule, ..Facts::default() };
                // The files that the options name are for the first failure.
                Self::saved(Ok(other), facts, &Options { out: None, html: None, ..options.clone() })
            });
        let others = others.collect();
        let mut outcome = Self::new(finding, facts);
        outcome.others = others;
        let is_linearizable = outcome.is_linearizable();
        let Ok(finding) = &outcome.finding else { return outcome };
        if let Some(first_log) = crash.as_ref().and_then(|crash| crash.log.as_ref()) {
            outcome.files.complete(first_log, &finding.history);
        }
        // The file of a replay is record enough.
        let is_new = outcome.facts.schedule != Some(Schedule::Replayed);
        let options =
            &Options { save_failures: options.save_failures && is_new, ..options.clone() };
        outcome.files.save_logs(&finding.history, is_linearizable, options);
        if let Some(steps) =
            finding.explanation.reproduction.as_ref().filter(|_| options.save_failures)
        {
            outcome.files.save_replay(steps, finding.history.header(), options);
        }
        if let (Some(path), Ok(message)) = (&options.html, outcome.message()) {
            let page = message.report().html(finding.history.operations());
            outcome.files.save_page(path, &page);
        }
        outcome
    }

    pub(crate) fn refused(error: Error) -> Self {
        Self::new(Err(error), Facts::default())
    }

    fn new(finding: Result<Finding, Error>, facts: Facts) -> Self {
        let (files, others, are_warnings_seen) = Default::default();
        Self { finding, facts, files, others, are_warnings_seen }
    }

    /// The verdict with its context, to be shown as text, JSON or a page; or why there is none.
    pub fn report(&self) -> Result<Report<'_>, &Error> {
        self.are_warnings_seen.store(true, Relaxed);
        Ok(self.message()?.report())
    }

    /// Why a pass means less than it seems to, if it does: threads hardly ever ran at once, say, or
    /// most results were spurious. Each reason has a line.
    pub fn warning(&self) -> Option<String> {
        self.are_warnings_seen.store(true, Relaxed);
        let warnings = self.message().ok()?.warnings();
        (!warnings.is_empty()).then(|| warnings.join("\n"))
    }

    fn message(&self) -> Result<Message<'_>, &Error> {
        Ok(Message { finding: self.finding.as_ref()?, facts: &self.facts, files: &self.files })
    }

    /// Passes the test, or fails it with the whole message. A run that tested next to nothing
    /// passes with a warning on standard error.
    ///
    /// # Panics
    ///
    /// Unless every round was linearizable, and every file that was asked for was written.
    #[track_caller]
    pub fn assert_linearizable(&self) {
        if let Err(reason @ Error::Miri) = &self.finding {
            let _ = writeln!(io::stderr(), "linmon: skipped: {reason}");
            return;
        }
        if !self.is_linearizable() || !self.files.errors.is_empty() {
            panic!("\n{}\n", self.text(Style::stderr()));
        }
        self.print_warnings();
    }

    /// Prints each warning unless this process has already printed one that differs only in its
    /// numbers.
    fn print_warnings(&self) {
        static PRINTED: Mutex<BTreeSet<String>> = Mutex::new(BTreeSet::new());
        let test = program::test_name().map(|name| format!(" (first in {name})"));
        for warning in self.warning().iter().flat_map(|lines| lines.lines()) {
            if PRINTED
                .lock()
                .insert(warning.replace(|it: char| it.is_ascii_digit() || it == ',', ""))
            {
                let line = format!("linmon: warning: {warning}{}\n", test.as_deref().unwrap_or(""));
                // `cargo test` would hide an `eprintln!`. A closed pipe is no reason to fail.
                let _ = io::stderr().write_all(line.as_bytes());
            }
        }
    }

    /// Whether every round was linearizable.
    pub fn is_linearizable(&self) -> bool {
        matches!(self.conclusion(), Conclusion::Linearizable(_))
    }

    /// How the run ended.
    pub fn conclusion(&self) -> Conclusion<'_> {
        self.finding.as_ref().map_or_else(Conclusion::Error, Conclusion::of)
    }

    /// The distinct failures, each with its own conclusion, report and files. The first is this
    /// outcome itself. There are several only if the run [kept going](crate::Stress::keep_going).
    pub fn failures(&self) -> impl Iterator<Item = &Self> {
        let has_failed = |it: &&Self| it.finding.as_ref().is_ok_and(Finding::is_failure);
        iter::once(self).chain(&self.others).filter(has_failed)
    }

    /// How many rounds ran, with the one that failed.
    pub fn rounds(&self) -> u64 {
        self.facts.progress.rounds
    }

    /// The operations of all rounds, with their drains.
    pub fn operations(&self) -> u64 {
        self.facts.progress.operations
    }

    /// The operations of the controlled rounds with which a run begins under `cargo linmon`.
    pub fn controlled_operations(&self) -> u64 {
        self.facts.controlled.as_ref().map_or(0, |it| it.progress.operations)
    }

    /// The calls that were left out of the histories, because they had a result that the test
    /// [allows to be spurious](crate::Stress::allow_spurious_empty).
    pub fn spurious(&self) -> u64 {
        self.facts.progress.spurious
    }

    /// The rounds that the checker could not decide within its budget. If most operations are in
    /// those, the run is [unknown](Conclusion::Unknown).
    pub fn undecided_rounds(&self) -> u64 {
        self.facts.progress.undecided
    }

    /// The share of operations that overlap another, from 0 to 1. A run with none tested nothing
    /// concurrent.
    pub fn overlap(&self) -> f64 {
        self.facts.progress.overlap()
    }

    /// The seed that repeats the workload; 0 if there was no workload.
    pub fn seed(&self) -> u64 {
        self.facts.seed.unwrap_or_default()
    }

    /// How many threads ran, in the round that had the most.
    pub fn threads(&self) -> usize {
        self.facts.threads.map_or(0, |(_fewest, most)| most)
    }

    /// Whether threads were interrupted inside operations.
    pub fn preempted(&self) -> bool {
        self.facts.schedule == Some(Schedule::Preempted)
    }

    /// The time from the start of the first round to the verdict.
    pub fn elapsed(&self) -> Duration {
        self.facts.progress.elapsed
    }

    /// For linmon's benchmark; not a stable interface.
    #[doc(hidden)]
    pub fn spent(&self, phase: Phase) -> Duration {
        self.facts.phases.spent(phase)
    }

    /// The round that failed, or else the last. After a soak it also has what is needed of earlier
    /// rounds to stand by itself.
    pub fn history(&self) -> Option<&History> {
        self.finding.as_ref().ok().map(|finding| &finding.history)
    }

    /// Where [`history`](Self::history) was saved.
    pub fn log(&self) -> Option<&Path> {
        self.files.log.as_deref()
    }

    /// Where the steps that repeat a failure were saved, for
    /// [`Stress::replay`](crate::Stress::replay).
    pub fn replay(&self) -> Option<&Path> {
        self.files.replay.as_ref().map(|(path, _)| path.as_path())
    }

    /// Why files that were asked for are missing.
    pub fn write_errors(&self) -> &[Error] {
        &self.files.errors
    }

    /// The report of each failure, and then their list if the run kept going.
    fn text(&self, style: Style) -> String {
        let outcomes = iter::once(self).chain(&self.others);
        let mut parts: Vec<_> = outcomes.map(|it| it.own_text(style)).collect();
        let summaries = self.failures().filter_map(|it| it.message().ok()?.summary());
        let list: String = summaries.map(|summary| format!("\n  {summary}")).collect();
        if !list.is_empty() {
            let failures = counted(parts.len() as u64, "distinct failure");
            parts.push(format!("{failures} in {}:{list}", counted(self.rounds(), "round")));
        }
        parts.join("\n\n")
    }

    fn own_text(&self, style: Style) -> String {
        let verdict = self.report().map(|report| report.text(style));
        let errors = self.finding.as_ref().err().into_iter().chain(&self.files.errors);
        let lines: Vec<_> =
            verdict.into_iter().chain(errors.map(|it| format!("error: {it}"))).collect();
        lines.join("\n")
    }
}

impl Drop for Outcome {
    /// A test that only asks whether it has passed must see the warnings too.
    fn drop(&mut self) {
        if !self.are_warnings_seen.load(Relaxed) {
            self.print_warnings();
        }
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text(Style::plain()))
    }
}

impl fmt::Debug for Outcome {
    /// Leaves out the history, which can have millions of operations.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Outcome")
            .field("conclusion", &self.conclusion())
            .field("facts", &self.facts)
            .field("files", &self.files)
            .finish_non_exhaustive()
    }
}
