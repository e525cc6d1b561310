//! Decides whether the values of an unbounded container left in a right order.

use foldhash::HashSet;
use linmon_history::{Header, Kind, Operation};

use super::{ambiguous, part::Part};
use crate::{
    Undecided,
    actions::{is_cancelled_send, is_full, is_in_batch, subject, without_batches},
    budget::Budget,
    search,
};

/// A part of some [`Movements`](super::movements::Movements) that is a violation, or None if they
/// are linearizable. No search takes more than `max_steps`.
fn conflict(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Part>, Undecided> {
    let uncertain: HashSet<_> =
        operations.iter().filter(|it| is_cancelled_send(it)).map(subject).collect();
    let decide = |part: &[Operation]| ambiguous::conflict(header, part, budget, max_steps);
    let only = |wanted: &dyn Fn(&&Operation) -> bool| {
        Vec::from_iter(operations.iter().filter(wanted).copied())
    };

    let lenient = if !uncertain.is_empty() {
        // If a value is sent again after a cancelled send, the cancelled send usually did not
        // deliver it. So first try without the cancelled sends.
        if matches!(decide(&only(&|operation| !is_cancelled_send(operation))), Ok(None)) {
            return Ok(None);
        }
        only(&|operation| !uncertain.contains(&subject(operation)))
    } else if needs_search(header, operations) {
        without_batches(operations)
    } else {
        return decide(operations);
    };
    if let Ok(Some(part)) = decide(&lenient) {
        return Ok(Some(part.not_minimal()));
    }
    let order = search::linearize(header, operations, budget, max_steps)?;
    Ok(order.is_none().then(|| Part::everything(operations)))
}

/// Whether no monitor has an exact rule, even for distinct values. In a priority queue, popping a
/// value early forces the earlier ones of its batch in early, and that can help or harm.
pub(super) fn needs_search(header: &Header, operations: &[Operation]) -> bool {
    matches!(header.kind, Kind::PriorityQueue | Kind::MinPriorityQueue)
        && operations.iter().any(is_in_batch)
}

/// Like `conflict`, but ignores the capacity and the `full` results, if there are any.
pub(super) fn conflict_without_capacity(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Part>, Undecided> {
    if header.capacity.is_none() {
        return conflict(header, operations, budget, max_steps);
    }
    let (mut unbounded, mut accepted) = (header.clone(), operations.to_vec());
    unbounded.capacity = None;
    accepted.retain(|operation| !is_full(operation));
    Ok(conflict(&unbounded, &accepted, budget, max_steps)?.map(Part::not_minimal))
}
