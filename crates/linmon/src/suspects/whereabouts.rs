//! Where threads stood in a failure, as its report says it.

use linmon_history::{Operation, Thread};
use linmon_report::{Location, Report};

use super::{
    evidence::Evidence,
    tally::{MOST_PLACES, Suspect},
};
use crate::source::Place;

#[derive(Debug, Clone)]
pub(crate) struct Standing {
    pub(crate) thread: Thread,
    pub(crate) operation: Option<Operation>,
    pub(crate) place: Place,
}

#[derive(Debug, Default)]
pub(crate) struct Whereabouts {
    /// Whether the program has no debug information.
    lacks_lines: bool,
    rows: Vec<(Standing, Location)>,
    notes: Vec<String>,
}

impl Whereabouts {
    pub(crate) fn without_lines() -> Self {
        Self { lacks_lines: true, ..Self::default() }
    }

    /// Where threads were `seen` at the end, as far as there is room beside the `named` places of
    /// a schedule.
    pub(crate) fn beside(named: &[Place], mut seen: Vec<Standing>) -> Self {
        seen.truncate(MOST_PLACES.saturating_sub(named.len()));
        Self { rows: located(seen), ..Self::default() }
    }

    /// Where threads were `seen` at the end, and the `cause` for which no more is known.
    pub(crate) fn without_steps(seen: Vec<Standing>, cause: &str) -> Self {
        let lack = if seen.is_empty() { "no line is named" } else { "no steps repeat it" };
        Self { notes: vec![format!("{lack}: {cause}")], ..Self::beside(&[], seen) }
    }

    /// The same, with what repeating the failure has shown.
    pub(crate) fn of_evidence(mut seen: Vec<Standing>, evidence: Evidence, cause: &str) -> Self {
        let Evidence { mut suspects, failures, .. } = evidence;
        suspects.retain(|suspect| seen.iter().all(|it| it.place != suspect.place));
        seen.truncate(MOST_PLACES - usize::from(!suspects.is_empty()));
        suspects.truncate(MOST_PLACES - seen.len());
        let mut notes: Vec<_> = suspects.iter().map(|suspect| support(suspect, failures)).collect();
        notes.push(match failures {
            _ if !seen.is_empty() || !suspects.is_empty() => format!("no steps repeat it: {cause}"),
            0 | 1 => "no line is named: the failure did not soon happen again".to_owned(),
            _ => format!("no line is named: no pause stood out in {failures} failing rounds"),
        });
        seen.extend(suspects.iter().map(|Suspect { place, stop, .. }| Standing {
            thread: stop.thread,
            operation: stop.operation,
            place: place.clone(),
        }));
        Self { rows: located(seen), notes, lacks_lines: false }
    }

    pub(crate) fn add_to<'a>(&self, mut report: Report<'a>) -> Report<'a> {
        for (Standing { thread, operation, .. }, location) in &self.rows {
            report = match operation {
                Some(operation) => report.paused_in(operation, location.clone()),
                None => report.paused(*thread, location.clone()),
            };
        }
        if self.lacks_lines {
            report = report.help(
                "to see at which lines threads stood, put `debug = \"line-tables-only\"` into this \
                 build's profile in Cargo.toml, and do not strip the program",
            );
        }
        self.notes.iter().fold(report, Report::note)
    }
}

fn located(standing: Vec<Standing>) -> Vec<(Standing, Location)> {
    standing.into_iter().map(|it| (it.clone(), it.place.location())).collect()
}

fn support(Suspect { place, stop, rounds, .. }: &Suspect, failures: usize) -> String {
    let aside = if stop.operation.is_some() { "" } else { ", though not in the one above" };
    format!("a thread stood at line {} in {rounds} of {failures} failing rounds{aside}", place.line)
}
