//! The definition of linearizability, run as a program: try every order.

use std::collections::HashSet;

use linmon_history::{Action, Header, History, Kind, Operation, Ties, Value};

/// What is inside, oldest first. A map's entry is (key, value); anything else is (value, value).
type Contents = Vec<(Value, Value)>;

/// Whether some order of the operations respects both time and the data type.
///
/// # Panics
/// On a history of more than 128 operations, or of a user's model.
pub fn is_linearizable(history: &History) -> bool {
    assert!(history.operations().len() <= 128, "too long for an exhaustive search");
    can_finish(history, 0, Vec::new(), &mut HashSet::new())
}

fn can_finish(
    history: &History,
    done: u128,
    contents: Contents,
    tried: &mut HashSet<(u128, Contents)>,
) -> bool {
    let header = history.header();
    let left = || history.operations().iter().enumerate().filter(|(i, _)| done & (1 << i) == 0);
    if left().all(|(_, operation)| operation.is_pending()) {
        return true;
    }
    tried.insert((done, contents.clone()))
        && left().any(|(index, next)| {
            if left().any(|(_, other)| precedes(other, next, header.ties)) {
                return false;
            }
            // A pool may hand any of its values to a pop whose result is not known.
            let is_free = next.is_pending() && next.action == Action::Pop(None);
            let is_pool = matches!(header.kind, Kind::Bag | Kind::Multiset);
            (0..if is_free && is_pool { contents.len() } else { 1 }).any(|turn| {
                let mut after = contents.clone();
                after.rotate_left(turn);
                let fits = apply(header, &mut after, next.action);
                if !matches!(header.kind, Kind::Stack | Kind::Queue) {
                    after.sort();
                }
                (fits || next.is_pending()) && can_finish(history, done | 1 << index, after, tried)
            })
        })
}

fn precedes(first: &Operation, second: &Operation, ties: Ties) -> bool {
    let both_instants = first.call == first.returned && second.call == second.returned;
    first.returned < second.call
        || (first.returned == second.call && ties == Ties::Ordered && !both_instants)
}

/// Runs the call of `action`, and says whether that gave the result of `action`.
fn apply(header: &Header, contents: &mut Contents, action: Action) -> bool {
    let find = |contents: &Contents, key| contents.iter().position(|entry| entry.0 == key);
    let next = match header.kind {
        Kind::Stack => contents.len().checked_sub(1),
        Kind::PriorityQueue => (0..contents.len()).max_by_key(|&i| contents[i]),
        Kind::MinPriorityQueue => (0..contents.len()).min_by_key(|&i| contents[i]),
        _ => (!contents.is_empty()).then_some(0),
    };
    let full = header.capacity.is_some_and(|capacity| contents.len() as u64 >= capacity);
    match action {
        Action::Push(_) if full => false,
        Action::Push(value) => {
            contents.push((value, value));
            true
        }
        Action::Full(_) => full,
        Action::Pop(Some(value)) if header.kind == Kind::Bag => {
            find(contents, value).map(|i| contents.remove(i)).is_some()
        }
        Action::Pop(result) => next.map(|i| contents.remove(i).1) == result,
        Action::Peek(result) => next.map(|i| contents[i].1) == result,
        Action::Add(value, result) => {
            let added = header.kind == Kind::Multiset || find(contents, value).is_none();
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
