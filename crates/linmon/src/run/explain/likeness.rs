//! Whether a trial shows the failure that is being explained.

use std::mem::discriminant;

use linmon_history::History;
use linmon_monitor::Verdict;

use crate::{
    incident::{Cause, Incident},
    run::finding::Finding,
    types::size_change,
};

pub(super) struct Likeness<'a> {
    failure: &'a Finding,
    /// The most values that a trial may have inside. To leave out takes could otherwise overfill a
    /// structure that has a limit, and blame it for that.
    most_inside: i64,
}

impl<'a> Likeness<'a> {
    pub(super) fn to(failure: &'a Finding, max_size: Option<usize>) -> Self {
        let allowed = max_size.and_then(|size| i64::try_from(size / 2).ok());
        let most_inside = allowed.map_or(i64::MAX, |size| size.max(peak(&failure.history)));
        Self { failure, most_inside }
    }

    /// One race can break many rules, so any violation will do for another.
    pub(super) fn holds_for(&self, trial: &Finding) -> bool {
        let is_alike = match (deciding_incident(self.failure), deciding_incident(trial)) {
            (None, None) => trial.is_failure(),
            (Some(one), Some(other)) => match (one.cause(), other.cause()) {
                (Cause::Panic(one), Cause::Panic(other)) => words(one).eq(words(other)),
                (one, other) => discriminant(one) == discriminant(other),
            },
            _ => false,
        };
        is_alike && (self.most_inside == i64::MAX || peak(&trial.history) <= self.most_inside)
    }
}

/// The incident, unless a violation wins over it.
fn deciding_incident(finding: &Finding) -> Option<&Incident> {
    let is_violation = matches!(finding.verdict, Verdict::Violation(_));
    finding.incident.as_ref().filter(|incident| incident.concerns_memory() || !is_violation)
}

/// A message without its numbers.
fn words(message: &str) -> impl Iterator<Item = char> {
    message.chars().filter(|letter| !letter.is_ascii_digit())
}

/// About the most values that were inside at once.
fn peak(history: &History) -> i64 {
    let sizes = history.operations().iter().scan(0, |size, operation| {
        *size += size_change(operation.action);
        Some(*size)
    });
    sizes.max().unwrap_or(0)
}
