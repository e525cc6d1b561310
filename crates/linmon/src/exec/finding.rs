//! What a run hands back: the [`Finding`] of one round, and [`Facts`] about the whole run.

use linmon_history::{History, Operation, Thread};
use linmon_monitor::Verdict;

use super::crash::PendingReport;
use crate::{
    explain::Explanation,
    incident::Incident,
    memory::Trace,
    progress::{Phases, Progress},
    schedule::controlled::{Interleaving, OrderingChecks},
    workload::{Plan, Series},
};

/// One round, and what is wrong with it.
pub(crate) struct Finding {
    pub(crate) history: History,
    pub(crate) verdict: Verdict,
    pub(crate) incident: Option<Incident>,
    /// How many calls were left out of the history, because the test allows their result to be
    /// spurious.
    pub(crate) spurious: u64,
    /// What else a user should know of a failure.
    pub(crate) remarks: Vec<String>,
    /// The part of a long witness that is worth drawing.
    pub(crate) focus: Option<Vec<Operation>>,
    /// How the round of a failure was planned, unless it was one of a soak.
    pub(crate) origin: Option<(Series, Plan)>,
    /// The pauses during the operations that [show its failure](Self::failing_operations).
    pub(crate) pauses: Vec<RecordedPause>,
    /// The turns of a failure's round, if that was controlled.
    pub(crate) interleaving: Option<Interleaving>,
    /// The round's memory accesses. It is empty unless the hooks of `cargo linmon` recorded them.
    pub(crate) trace: Trace,
    pub(crate) explanation: Explanation,

    /// `None` unless this is a failure in a run that was told to continue after failures.
    pub(crate) occurrences: Option<Occurrences>,
    /// The other distinct failures of that run.
    pub(crate) others: Vec<Finding>,
}

/// When and how often a failure happened.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Occurrences {
    /// The number of the first round that had it, counted from 1.
    pub(crate) first_round: u64,
    pub(crate) rounds: u64,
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
            interleaving: None,
            trace: Trace::default(),
            explanation: Explanation::default(),

            occurrences: None,
            others: Vec::new(),
        }
    }

    /// Attaches the `incident` that ended the round, such as a panic, a crash or a hang.
    pub(crate) fn with_incident(mut self, incident: Option<Incident>) -> Self {
        // A future that was not woken leaves no thread stuck, but in a program it would hang.
        let is_lost = matches!(&self.verdict, Verdict::Violation(it) if it.cause.is_lost_wake_up());
        let incident = incident.or_else(|| is_lost.then(Incident::of_pending_future));
        self.incident = incident.map(|incident| incident.seen_in(&self.history));
        self
    }

    /// The operations that show its failure.
    pub(crate) fn failing_operations(&self) -> &[Operation] {
        match (&self.verdict, &self.incident) {
            (_, Some(incident)) if incident.concerns_memory() => incident.drawn(),
            (Verdict::Violation(violation), _) => &violation.witness,
            (_, Some(incident)) => incident.drawn(),
            (_, None) => &[],
        }
    }

    /// Whether its verdict is `hang`. Any other violation wins over a hang in the same round.
    pub(crate) fn is_hang(&self) -> bool {
        match &self.verdict {
            Verdict::Violation(violation) => violation.cause.is_lost_wake_up(),
            _ => self.incident.as_ref().is_some_and(Incident::is_hang),
        }
    }

    /// Whether it ends the run, which an undecided round does not.
    pub(crate) fn is_failure(&self) -> bool {
        self.incident.is_some() || matches!(self.verdict, Verdict::Violation(_))
    }
}

/// An operation during which its thread was preempted.
#[derive(Debug, Clone)]
pub(crate) struct RecordedPause {
    pub(crate) thread: Thread,
    pub(crate) operation: Option<Operation>,
    /// The instruction that was to run next, and then an address within each call that led there.
    pub(crate) calls: Vec<usize>,
}

/// How threads were made to collide.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Schedule {
    Preempted,
    Plain,
    /// Preemption was wanted, and the system does not offer it.
    CannotPreempt,
    /// The threads followed a schedule from a replay file.
    Replayed,
}

/// What a run did. A [`Recorder`](crate::Recorder) has no seed or schedule.
#[derive(Debug, Default)]
pub(crate) struct Facts {
    pub(crate) progress: Progress,
    pub(crate) phases: Phases,
    pub(crate) seed: Option<u64>,
    /// The smallest and the largest number of threads that took part in a round.
    pub(crate) threads: Option<(usize, usize)>,
    pub(crate) schedule: Option<Schedule>,
    /// `None` unless the run began with controlled rounds. The other facts do not count those.
    pub(crate) controlled: Option<ControlledFacts>,
    pub(crate) interrupted: bool,
    /// Why a pass of this run means less than it seems to.
    pub(crate) warnings: Vec<String>,
    /// Keep it until the crash has been reported.
    pub(crate) crash: Option<PendingReport>,
}

/// What the controlled rounds of a run did.
#[derive(Debug)]
pub(crate) struct ControlledFacts {
    pub(crate) progress: Progress,
    /// What every one of them has checked.
    pub(crate) orderings: OrderingChecks,
    pub(crate) sites: Coverage,
}

/// The lines of the user's own crates that make an atomic access.
#[derive(Debug)]
pub(crate) struct Coverage {
    /// The number of those lines at which a thread was paused, and the number that were executed.
    pub(crate) paused: usize,
    pub(crate) reached: usize,
    /// Each as `FILE:LINE`.
    pub(crate) never_reached: Vec<String>,
}
