//! The ways in which a run can end.

use linmon_monitor::{Assurance, Undecided, Verdict, Violation};

use crate::{error::Error, incident::Incident, run::Finding};

/// How a run ended.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Conclusion<'a> {
    /// Every round that was decided was linearizable, and those have most of the operations.
    Linearizable(Assurance),
    /// A round was not. This wins over a hang or panic in the same round.
    Violation(&'a Violation),
    /// Too little could be decided within the checker's budget.
    Unknown(&'a Undecided),
    /// The structure stopped making progress.
    Hang(&'a Incident),
    /// The structure panicked.
    Panic(&'a Incident),
    /// The run could not be made.
    Error(&'a Error),
}

impl<'a> Conclusion<'a> {
    pub(super) fn of(finding: &'a Finding) -> Self {
        match (&finding.verdict, &finding.incident) {
            (Verdict::Violation(violation), _) => Self::Violation(violation),
            (_, Some(incident)) if incident.panic_message().is_some() => Self::Panic(incident),
            (_, Some(incident)) => Self::Hang(incident),
            (Verdict::Linearizable(assurance), None) => Self::Linearizable(*assurance),
            (Verdict::Unknown(why), None) => Self::Unknown(why),
            (_, None) => Self::Unknown(&Undecided::Unsupported("this verdict")),
        }
    }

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
