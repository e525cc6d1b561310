//! A mutex is a set of one value: to acquire it is to add that, and to release it is to remove it.

use linmon_history::{Action, Header, History, Kind, Operation, Value};

use crate::{Undecided, Verdict};

const ACQUIRE: Action = Action::Add(Value::new(0), true);
const RELEASE: Action = Action::Remove(Value::new(0), true);

/// Decides it, given a way to check a set.
pub(super) fn check(
    history: &History,
    check_set: impl FnOnce(&Header, &[Operation]) -> Verdict,
) -> Verdict {
    let (mut header, mut operations) = history.clone().into_parts();
    header.kind = Kind::Set;
    for operation in &mut operations {
        operation.action = match operation.action {
            Action::Acquire => ACQUIRE,
            Action::Release => RELEASE,
            Action::Maintain => continue,
            _ => return Verdict::Unknown(Undecided::Unsupported("some of these operations")),
        };
    }
    operations.sort();
    let mut verdict = check_set(&header, &operations);
    if let Verdict::Violation(violation) = &mut verdict {
        violation
            .rename(|action| if action == ACQUIRE { Action::Acquire } else { Action::Release });
    }
    verdict
}
