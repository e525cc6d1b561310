//! What stacks, queues, priority queues and bags do.

use linmon_history::{Action, Header, History, Kind, Operation, Value};

use super::orders::some_order_fits;

/// What is inside, oldest first.
type Contents = Vec<Value>;

pub(super) fn is_linearizable(history: &History) -> bool {
    let header = history.header();
    some_order_fits(header.ties, history.operations(), Vec::new(), |contents, operation| {
        outcomes(header, contents, operation)
    })
}

fn outcomes(header: &Header, contents: &Contents, operation: &Operation) -> Vec<Contents> {
    let is_full = header.capacity.is_some_and(|capacity| contents.len() as u64 >= capacity);
    let unchanged_if = |fits: bool| Vec::from_iter(fits.then(|| contents.clone()));
    let without = |place: usize| [&contents[..place], &contents[place + 1..]].concat();
    let next = may_leave(header.kind, contents).into_iter();
    match operation.action {
        Action::Push(_) if is_full => Vec::new(),
        Action::Push(value) => {
            let mut after = [&contents[..], &[value]].concat();
            if !matches!(header.kind, Kind::Stack | Kind::Queue) {
                after.sort();
            }
            vec![after]
        }
        Action::Full(_) => unchanged_if(is_full),
        Action::Pop(None) if operation.is_pending() => next.map(without).collect(),
        Action::Pop(None) | Action::Peek(None) => unchanged_if(contents.is_empty()),
        Action::Pop(Some(value)) => next.filter(|&it| contents[it] == value).map(without).collect(),
        Action::Peek(Some(value)) => unchanged_if({ next }.any(|it| contents[it] == value)),
        action => panic!("no rule for {action:?}"),
    }
}

/// The places of the values that may leave next. Where order of arrival is nothing, they are sorted.
fn may_leave(kind: Kind, contents: &Contents) -> Vec<usize> {
    let places = 0..contents.len();
    match kind {
        Kind::Stack | Kind::PriorityQueue => places.rev().take(1).collect(),
        Kind::Bag => places.collect(),
        _ => places.take(1).collect(),
    }
}
