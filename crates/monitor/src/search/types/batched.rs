//! Adds batches and cancelled sends to a container that knows single pushes and pops.
//!
//! A member of a batch is a push or pop that waits for the member before it. A cancelled send is a
//! push, or else nothing.

use foldhash::HashMap;
use linmon_history::{Action, Operation, Position, Stamp, Thread, Ties};

use crate::{
    Undecided,
    actions::{is_cancelled_send, unbatched},
    search::{
        self,
        limits::{Ending, Limits},
        specification::Specification,
    },
    sort::sort_by_number,
};

/// What the members of one batch have in common, and whether they push.
type Call = (Thread, Stamp, Stamp, bool);

struct Batched<S> {
    container: S,
    /// In each batch, the positions that are still to take effect, the next one last.
    to_come: HashMap<Call, Vec<Position>>,
    /// Whether any send was cancelled, and how many of those the search has assumed to have had no
    /// effect.
    has_cancelled: bool,
    left_out: u64,
}

/// Searches for an order. `container` builds the specification, from the same operations converted
/// to single pushes and pops.
pub(super) fn find_order<S: Specification>(
    container: impl FnOnce(&[Operation]) -> S,
    ties: Ties,
    operations: &[Operation],
    limits: &mut Limits,
) -> Result<Ending, Undecided> {
    let mut to_come = HashMap::<Call, Vec<Position>>::default();
    for (call, position) in operations.iter().filter_map(place_in_batch) {
        to_come.entry(call).or_default().push(position);
    }
    to_come.values_mut().for_each(|positions| sort_by_number(positions, |&position| !position));
    let container = container(&operations.iter().map(single).collect::<Vec<_>>());
    let has_cancelled = operations.iter().any(is_cancelled_send);
    search::exact::backtrack(
        Batched { container, to_come, has_cancelled, left_out: 0 },
        ties,
        operations,
        limits,
    )
}

fn place_in_batch(member: &Operation) -> Option<(Call, Position)> {
    let call = |pushes| (member.thread, member.call, member.returned, pushes);
    match member.action {
        Action::BatchPush(position, _) => Some((call(true), position)),
        Action::BatchPop(position, _) => Some((call(false), position)),
        _ => None,
    }
}

fn single_action(action: Action) -> Action {
    if let Action::SendCancelled(value) = action { Action::Push(value) } else { unbatched(action) }
}

fn single(operation: &Operation) -> Operation {
    Operation::new(
        operation.thread,
        single_action(operation.action),
        operation.call,
        operation.returned,
    )
}

impl<S: Specification> Specification for Batched<S> {
    /// `None` for a send that is assumed to have had no effect.
    type Undo = Option<S::Undo>;

    fn knows(&self, action: Action) -> bool {
        self.container.knows(single_action(action))
    }

    fn is_read_only(&self, operation: &Operation) -> bool {
        self.container.is_read_only(&single(operation))
    }

    fn is_symmetric(&self, operation: &Operation) -> bool {
        place_in_batch(operation).is_none()
    }

    fn ways(&self, operation: &Operation) -> usize {
        if is_cancelled_send(operation) { 2 } else { self.container.ways(&single(operation)) }
    }

    fn apply(&mut self, operation: &Operation, way: usize) -> Option<Self::Undo> {
        if is_cancelled_send(operation) && way == 1 {
            self.left_out += 1;
            return Some(None);
        }
        let Some((call, position)) = place_in_batch(operation) else {
            return self.container.apply(&single(operation), way).map(Some);
        };
        let to_come = self.to_come.get_mut(&call).filter(|it| it.last() == Some(&position))?;
        let undo = self.container.apply(&single(operation), way)?;
        to_come.pop();
        Some(Some(undo))
    }

    fn undo(&mut self, operation: &Operation, undo: Self::Undo) {
        let Some(undo) = undo else { return self.left_out -= 1 };
        self.container.undo(&single(operation), undo);
        if let Some((call, position)) = place_in_batch(operation) {
            self.to_come.entry(call).or_default().push(position);
        }
    }

    fn describe(&self, words: &mut Vec<u64>) {
        words.extend(self.has_cancelled.then_some(self.left_out));
        self.container.describe(words);
    }

    fn bytes(&self) -> usize {
        self.container.bytes() + 2 * self.to_come.capacity() * size_of::<(Call, Vec<Position>)>()
    }
}
