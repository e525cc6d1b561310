//! What a run found.

mod incident;
mod message;
mod place;
pub(crate) mod save;

use std::{
    fmt,
    path::{Path, PathBuf},
    time::Duration,
};

use linmon_history::History;
use linmon_monitor::{Assurance, Undecided, Verdict, Violation};
use linmon_report::Style;

pub use incident::Incident;

use crate::{Error, Progress, run::Mishap};

/// What a run found, and how much it tried. `Display` gives the whole message, without colour.
#[must_use = "a test fails only if you call `assert_linearizable`"]
pub struct Outcome {
    finding: Result<Finding, Error>,
    facts: Facts,
    files: Files,
}

/// How a run ended.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Conclusion<'a> {
    /// Every round was linearizable.
    Linearizable(Assurance),
    /// A round was not. This wins over a hang or panic in the same round.
    Violation(&'a Violation),
    /// A round could not be decided within the checker's budget.
    Unknown(&'a Undecided),
    /// The structure stopped making progress.
    Hang(&'a Incident),
    /// The structure panicked.
    Panic(&'a Incident),
    /// The run could not be made.
    Error(&'a Error),
}

impl Conclusion<'_> {
    /// One word: `linearizable`, `violation`, `unknown`, `hang`, `panic` or `error`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Linearizable(_) => "linearizable",
            Self::Violation(_) => "violation",
            Self::Unknown(_) => "unknown",
            Self::Hang(_) => "hang",
            Self::Panic(_) => "panic",
            Self::Error(_) => "error",
        }
    }
}

/// The last round of a run, and what is wrong with it.
pub(crate) struct Finding {
    history: History,
    verdict: Verdict,
    incident: Option<Incident>,
}

impl Finding {
    /// `patience` is how long a hang was waited for.
    pub(crate) fn new(
        history: History,
        verdict: Verdict,
        mishap: Option<Mishap>,
        patience: Duration,
    ) -> Self {
        let incident = mishap.map(|mishap| Incident::new(mishap, &history, patience));
        Self { history, verdict, incident }
    }
}

/// How threads were made to collide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Schedule {
    Preempted,
    Plain,
    /// Preemption was wanted, and the system does not offer it.
    CannotPreempt,
}

/// What a run did. A [`Recorder`](crate::Recorder) has no seed or schedule.
#[derive(Debug, Default)]
pub(crate) struct Facts {
    pub(crate) progress: Progress,
    pub(crate) seed: Option<u64>,
    pub(crate) threads: usize,
    pub(crate) schedule: Option<Schedule>,
    pub(crate) interrupted: bool,
}

/// What a run wrote, or could not.
#[derive(Debug, Default)]
struct Files {
    log: Option<PathBuf>,
    page: Option<PathBuf>,
    all_rounds: Option<PathBuf>,
    /// For files that were asked for.
    errors: Vec<Error>,
    /// For the log of a failure, which nobody asked for.
    unsaved: Option<Error>,
}

impl Outcome {
    pub(crate) fn new(finding: Result<Finding, Error>, facts: Facts) -> Self {
        Self { finding, facts, files: Files::default() }
    }

    /// Passes the test, or fails it with the whole message. A run that tested next to nothing
    /// passes with a warning on standard error.
    ///
    /// # Panics
    ///
    /// Unless every round was linearizable, and every file that was asked for was written.
    #[track_caller]
    pub fn assert_linearizable(&self) {
        if !self.is_linearizable() || !self.files.errors.is_empty() {
            panic!("\n{}\n", self.text(Style::stderr()));
        }
        if let Some(warning) = self.warning() {
            message::warn(&warning);
        }
    }

    /// Whether every round was linearizable.
    pub fn is_linearizable(&self) -> bool {
        matches!(self.conclusion(), Conclusion::Linearizable(_))
    }

    /// How the run ended.
    pub fn conclusion(&self) -> Conclusion<'_> {
        let Finding { verdict, incident, .. } = match &self.finding {
            Ok(finding) => finding,
            Err(error) => return Conclusion::Error(error),
        };
        match (verdict, incident) {
            (Verdict::Violation(violation), _) => Conclusion::Violation(violation),
            (_, Some(incident)) if incident.panic_message().is_some() => {
                Conclusion::Panic(incident)
            }
            (_, Some(incident)) => Conclusion::Hang(incident),
            (Verdict::Linearizable(assurance), None) => Conclusion::Linearizable(*assurance),
            (Verdict::Unknown(why), None) => Conclusion::Unknown(why),
            (_, None) => Conclusion::Unknown(&Undecided::Unsupported("this verdict")),
        }
    }

    /// How many rounds ran, with the one that failed.
    pub fn rounds(&self) -> u64 {
        self.facts.progress.rounds
    }

    /// The operations of all rounds, with their drains.
    pub fn operations(&self) -> u64 {
        self.facts.progress.operations
    }

    /// The share of operations that overlap another, from 0 to 1. A run with none tested nothing
    /// concurrent.
    pub fn overlap(&self) -> f64 {
        self.facts.progress.overlapping as f64 / self.operations().max(1) as f64
    }

    /// The seed that repeats the workload; 0 if there was no workload.
    pub fn seed(&self) -> u64 {
        self.facts.seed.unwrap_or_default()
    }

    /// How many threads ran.
    pub fn threads(&self) -> usize {
        self.facts.threads
    }

    /// Whether threads were interrupted inside operations.
    pub fn preempted(&self) -> bool {
        self.facts.schedule == Some(Schedule::Preempted)
    }

    /// The time from the start of the first round to the verdict.
    pub fn elapsed(&self) -> Duration {
        self.facts.progress.elapsed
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

    /// Why files that were asked for are missing.
    pub fn write_errors(&self) -> &[Error] {
        &self.files.errors
    }

    fn text(&self, style: Style) -> String {
        let verdict = self.report().map(|report| report.text(style));
        let errors = self.finding.as_ref().err().into_iter().chain(&self.files.errors);
        let lines: Vec<_> =
            verdict.into_iter().chain(errors.map(|it| format!("error: {it}"))).collect();
        lines.join("\n")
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
