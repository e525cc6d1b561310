//! A multiset that was asked for any value at all, so that its values are not independent.

use linmon_history::{Action, History, Kind, Operation};

use crate::{Assurance, Verdict, budget::Budget, container, search};

/// Decides it, given a way to check the operations that name a value.
pub(super) fn check(
    history: &History,
    budget: &Budget,
    check_keys: impl FnOnce(&[Operation]) -> Verdict,
) -> Verdict {
    let (keyless, keyed): (Vec<Operation>, Vec<_>) =
        history.operations().iter().partition(|it| it.action == Action::Pop(None));
    // An empty result changes nothing, so a value that fails without it fails. But a request for
    // any value that never returned may have taken one.
    if !keyless.iter().any(Operation::is_pending)
        && let violation @ Verdict::Violation(_) = check_keys(&keyed)
    {
        return violation;
    }
    check_together(history, budget)
}

/// Decides it as a bag where it is one, and else by search.
fn check_together(history: &History, budget: &Budget) -> Verdict {
    let (header, operations) = (history.header(), history.operations());
    if let Some(bag) = as_bag(history) {
        let mut verdict = container::check(&bag, budget);
        if let Verdict::Violation(violation) = &mut verdict {
            violation.rename(back_from_bag);
        }
        return verdict;
    }
    match search::first_stuck(header, operations, budget, None) {
        Ok(None) => Verdict::Linearizable(Assurance::Exact),
        Ok(Some(culprit)) => {
            Verdict::Violation(search::violation_of_multiset(header, operations, culprit, budget))
        }
        Err(reason) => Verdict::Unknown(reason),
    }
}

fn as_bag(history: &History) -> Option<History> {
    let (mut header, mut operations) = history.clone().into_parts();
    (header.kind, header.capacity) = (Kind::Bag, None);
    for operation in &mut operations {
        operation.action = match operation.action {
            Action::Add(value, _) => Action::Push(value),
            Action::Remove(value, true) if !operation.is_pending() => Action::Pop(Some(value)),
            Action::Pop(None) | Action::Maintain => continue,
            _ => return None,
        };
    }
    History::new(header, operations).ok()
}

fn back_from_bag(action: Action) -> Action {
    match action {
        Action::Push(value) => Action::Add(value, true),
        Action::Pop(Some(value)) => Action::Remove(value, true),
        empty_result => empty_result,
    }
}
