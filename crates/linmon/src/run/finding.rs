//! What a run hands back.

use std::mem::discriminant;

use linmon_history::{History, Operation};
use linmon_monitor::Verdict;

use super::crash::Noticed;
use crate::{
    incident::Incident,
    phases::Phases,
    progress::Progress,
    recipe::Walkthrough,
    suspects::{Pause, Whereabouts},
    workload::{Plan, Series},
};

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
    /// How the round of a failure was planned, unless it was one of a soak.
    pub(crate) origin: Option<(Series, Plan)>,
    /// Those across its [anchors](Self::anchors).
    pub(super) pauses: Vec<Pause>,
    pub(crate) whereabouts: Whereabouts,
    /// The steps that repeat its failure.
    pub(crate) walkthrough: Option<Walkthrough>,
}

impl Finding {
    pub(crate) fn new(history: History, verdict: Verdict) -> Self {
        Self {
            history,
            verdict,
            incident: None,
            spurious: 0,
            remarks: Vec::new(),
            focus: None,
            origin: None,
            pauses: Vec::new(),
            whereabouts: Whereabouts::default(),
            walkthrough: None,
        }
    }

    /// The same, in a round that `incident` has ended.
    pub(super) fn with(mut self, incident: Option<Incident>) -> Self {
        self.incident = incident.map(|incident| incident.seen_in(&self.history));
        self
    }

    /// The operations that show its failure.
    pub(super) fn anchors(&self) -> &[Operation] {
        match (&self.verdict, &self.incident) {
            (_, Some(incident)) if incident.concerns_memory() => incident.drawn(),
            (Verdict::Violation(violation), _) => &violation.witness,
            (_, Some(incident)) => incident.drawn(),
            (_, None) => &[],
        }
    }

    /// Whether both have a violation, or an incident of one kind.
    pub(super) fn fails_like(&self, other: &Self) -> bool {
        let cause = |it: &Self| it.incident.as_ref().map(|incident| discriminant(incident.cause()));
        [self, other].iter().all(|it| matches!(it.verdict, Verdict::Violation(_)))
            || (self.incident.is_some() && cause(self) == cause(other))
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
    /// By saved steps.
    Replayed,
}

/// What a run did. A [`Recorder`](crate::Recorder) has no seed or schedule.
#[derive(Debug, Default)]
pub(crate) struct Facts {
    pub(crate) progress: Progress,
    pub(crate) phases: Phases,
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
