//! A witness shows that a value never came out, but not the cancelled receive that may have it.

use linmon_history::{Action, History, Operation};
use linmon_monitor::{Cause, Verdict};

/// Names that receive, if there is one.
pub(super) fn remark(history: &History, verdict: &Verdict) -> Option<String> {
    use Cause::*;
    let Verdict::Violation(violation) = verdict else { return None };
    if !matches!(violation.cause, Overtaken | NotEmpty | OverCapacity | TooFew | WaitsForValue) {
        return None;
    }
    let operations = history.operations();
    let suspicion = |send: &Operation| {
        let Action::Push(value) = send.action else { return None };
        if operations.iter().any(|it| it != send && it.action.value() == Some(value)) {
            return None;
        }
        let is_in_time =
            |it: &&Operation| send.call <= it.returned && it.call <= violation.culprit.returned;
        let mut cancelled = operations.iter().filter(|it| it.action == Action::ReceiveCancelled);
        Some((value.get(), cancelled.find(is_in_time)?.thread.0))
    };
    let (value, thread) = violation.witness.iter().find_map(suspicion)?;
    Some(format!(
        "{value} never came out, and thread {thread} cancelled a receive that may have taken it; \
         if the channel allows that, set `cancel(false)`"
    ))
}
