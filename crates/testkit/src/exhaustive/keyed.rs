//! What sets, multisets, maps and registers do.

use linmon_history::{Action, History, Kind, Operation, Value};

use super::orders::some_order_fits;

/// What is inside, in order. A map's entry is (key, value); anything else is (value, value).
type Contents = Vec<(Value, Value)>;

pub(super) fn is_linearizable(history: &History) -> bool {
    let header = history.header();
    some_order_fits(header.ties, history.operations(), Vec::new(), |contents, operation| {
        outcomes(header.kind, contents, operation)
    })
}

fn outcomes(kind: Kind, contents: &Contents, operation: &Operation) -> Vec<Contents> {
    // A multiset may hand any of its values to a pop whose result is not known.
    if operation.is_pending() && operation.action == Action::Pop(None) {
        let without = |place: usize| [&contents[..place], &contents[place + 1..]].concat();
        return (0..contents.len()).map(without).collect();
    }
    let mut after = contents.clone();
    let fits = apply(kind, &mut after, operation.action);
    after.sort();
    Vec::from_iter((fits || operation.is_pending()).then_some(after))
}

/// Runs the call of `action`, and says whether that gave the result of `action`.
fn apply(kind: Kind, contents: &mut Contents, action: Action) -> bool {
    let find = |contents: &Contents, key| contents.iter().position(|entry| entry.0 == key);
    match action {
        Action::Pop(None) => contents.is_empty(),
        Action::Add(value, result) => {
            let added = kind == Kind::Multiset || find(contents, value).is_none();
            contents.extend(added.then_some((value, value)));
            added == result
        }
        Action::Remove(value, result) => {
            find(contents, value).map(|i| contents.remove(i)).is_some() == result
        }
        Action::Contains(value, result) => find(contents, value).is_some() == result,
        Action::Insert(key, value) => {
            contents.retain(|entry| entry.0 != key);
            contents.push((key, value));
            true
        }
        Action::Get(key, result) => find(contents, key).map(|i| contents[i].1) == result,
        Action::Delete(key, result) => find(contents, key).map(|i| contents.remove(i).1) == result,
        _ => panic!("no rule for {action:?}"),
    }
}
