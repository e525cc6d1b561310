//! What one key does, with strings for values: appends, exchanges, locks, clears and eviction.

use linmon_history::{Action, Condition, Found, Header, History, Operation, Value};

use super::orders::some_order_fits;

/// Whether a history whose operations all touch one key is linearizable.
///
/// # Panics
/// On a history of more than a few dozen operations.
pub fn key_is_linearizable(history: &History) -> bool {
    let header = history.header();
    // A clear may remove the key again and again. That takes a write and a result each time.
    let mut operations = history.operations().to_vec();
    for clear in history.operations().iter().filter(|it| it.action == Action::Clear) {
        let mut again = *clear;
        again.action = MAY_VANISH;
        operations.extend(std::iter::repeat_n(again, history.operations().len() / 2));
    }
    let text = |value: Value| header.legend.value(value).to_string();
    some_order_fits(header.ties, &operations, header.initial.map(text), |held, operation| {
        let evicted = (header.eviction || operation.action == MAY_VANISH).then_some(&None);
        evicted
            .into_iter()
            .chain([held])
            .filter_map(|held| after(header, held, operation))
            .collect()
    })
}

const MAY_VANISH: Action = Action::IsEmpty(true);

/// What `operation` leaves of `held`, if it can give its result.
fn after(header: &Header, held: &Option<String>, operation: &Operation) -> Option<Option<String>> {
    let text = |value: Value| header.legend.value(value).to_string();
    let (fits, next) = match operation.action {
        Action::Insert(_, value) => (true, Some(text(value))),
        Action::Append(_, value) => (true, Some(held.clone().unwrap_or_default() + &text(value))),
        Action::Get(_, seen) => (seen.map(text) == *held, held.clone()),
        Action::Delete(_, seen) => (seen.map(text) == *held, None),
        Action::Add(_, added) => (added == held.is_none(), Some(String::new())),
        Action::Remove(_, removed) => (removed == held.is_some(), None),
        Action::Contains(_, found) => (found == held.is_some(), held.clone()),
        Action::Acquire => (held.is_none(), Some(String::new())),
        Action::Release => (held.is_some(), None),
        Action::Clear => (true, None),
        MAY_VANISH => (true, held.clone()),
        Action::Exchange(exchange) => {
            let writes = match exchange.condition() {
                Condition::IfEqual(expected) => expected.map(text) == *held,
                Condition::IfAbsent => held.is_none(),
                Condition::IfPresent => held.is_some(),
                _ => true,
            };
            let is_reported_truly = match exchange.found() {
                Found::Unreported => true,
                Found::Absent => held.is_none(),
                Found::Value(found) => Some(text(found)) == *held,
            };
            let next = if writes { exchange.offered().map(text) } else { held.clone() };
            (writes == exchange.succeeded() && is_reported_truly, next)
        }
        action => panic!("no rule for {action:?}"),
    };
    (fits || operation.is_pending()).then_some(next)
}
