//! What a run hands back.

use linmon_history::{History, Operation};
use linmon_monitor::Verdict;

use super::crash::Noticed;
use crate::{incident::Incident, progress::Progress};

/// One round, and what is wrong with it.
pub(crate) struct Finding {
    pub(crate) history: History,
    pub(crate) verdict: Verdict,
    pub(crate) incident: Option<Incident>,
    /// The calls that were left out of the history as spurious.
    pub(crate) spurious: u64,
    /// What else a user should know of a failure.
    pub(crate) remarks: Vec<String>,
    /// The part of a long witness that is worth drawing.
    pub(crate) focus: Option<Vec<Operation>>,
}

impl Finding {
    pub(crate) fn new(history: History, verdict: Verdict) -> Self {
        Self { history, verdict, incident: None, spurious: 0, remarks: Vec::new(), focus: None }
    }

    /// The same, in a round that `incident` has ended.
    pub(super) fn with(mut self, incident: Option<Incident>) -> Self {
        self.incident = incident.map(|incident| incident.seen_in(&self.history));
        self
    }

    /// Whether it ends the run, which an undecided round does not.
    pub(super) fn is_failure(&self) -> bool {
        self.incident.is_some() || matches!(self.verdict, Verdict::Violation(_))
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
    /// The fewest and the most that took part in a round.
    pub(crate) threads: Option<(usize, usize)>,
    pub(crate) schedule: Option<Schedule>,
    pub(crate) interrupted: bool,
    /// What the run has learned that it cannot ask of this structure.
    pub(crate) warnings: Vec<String>,
    /// Keep it until the crash has been reported.
    pub(crate) crash: Option<Noticed>,
}
