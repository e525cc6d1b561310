//! Classifies the operations of containers: what each puts in, takes out or sees.

use linmon_history::{Action, Operation, Stamp, Value};

/// The same action outside any batch.
#[inline(always)]
pub(crate) fn unbatched(action: Action) -> Action {
    match action {
        Action::BatchPush(_, value) => Action::Push(value),
        Action::BatchPop(_, value) => Action::Pop(value),
        other => other,
    }
}

/// The same operations, with no order among those of one batch.
pub(crate) fn without_batches(operations: &[Operation]) -> Vec<Operation> {
    let mut plain = operations.to_vec();
    plain.iter_mut().for_each(|operation| operation.action = unbatched(operation.action));
    plain
}

pub(crate) fn is_in_batch(operation: &Operation) -> bool {
    matches!(operation.action, Action::BatchPush(..) | Action::BatchPop(..))
}

/// Whether the two belong to the same call of a batch.
pub(crate) fn share_a_batch(one: &Operation, other: &Operation) -> bool {
    use Action::{BatchPop, BatchPush};
    matches!(
        (one.action, other.action),
        (BatchPush(..), BatchPush(..)) | (BatchPop(..), BatchPop(..))
    ) && (one.thread, one.call, one.returned) == (other.thread, other.call, other.returned)
}

/// The value that `operation` put in, or may have.
#[inline(always)]
pub(crate) fn offered(operation: &Operation) -> Option<Value> {
    match unbatched(operation.action) {
        Action::Push(value) | Action::SendCancelled(value) | Action::SendBlocked(value) => {
            Some(value)
        }
        _ => None,
    }
}

/// The value that `operation` is known to have taken out.
#[inline(always)]
pub(crate) fn popped_value(operation: &Operation) -> Option<Value> {
    match unbatched(operation.action) {
        Action::Pop(value) => value,
        _ => None,
    }
}

/// The value that `operation` offered, peeked or took. A refused push has none.
#[inline(always)]
pub(crate) fn subject(operation: &Operation) -> Option<Value> {
    operation.action.value().filter(|_| !is_refusal(operation))
}

#[inline(always)]
pub(crate) fn is_refusal(operation: &Operation) -> bool {
    matches!(operation.action, Action::Full(_) | Action::SendClosed(_))
}

/// Whether `operation` is a pop or a receive, whatever became of it.
pub(crate) fn is_receive(operation: &Operation) -> bool {
    use Action::*;
    matches!(
        unbatched(operation.action),
        Pop(_) | ReceiveClosed | ReceiveCancelled | ReceiveBlocked
    )
}

/// Whether `operation` found nothing to take.
pub(crate) fn is_empty_result(operation: &Operation) -> bool {
    matches!(operation.action, Action::Pop(None) | Action::ReceiveClosed) && !operation.is_pending()
}

/// Whether `operation` is a pop that may have taken any value, or none.
pub(crate) fn is_pending_pop(operation: &Operation) -> bool {
    operation.is_pending()
        && matches!(unbatched(operation.action), Action::Pop(None) | Action::ReceiveBlocked)
}

/// How many values `operation` may have taken without saying which. A batch pop that never returned
/// may have taken more than any history has.
pub(crate) fn pending_pop_may_take(operation: &Operation) -> u64 {
    match operation.action {
        _ if !is_pending_pop(operation) => 0,
        Action::BatchPop(..) => 1 << 28,
        _ => 1,
    }
}

pub(crate) fn is_peek_of_value(operation: &Operation) -> bool {
    matches!(operation.action, Action::Peek(Some(_)))
}

pub(crate) fn is_length(operation: &Operation) -> bool {
    matches!(operation.action, Action::Len(_) | Action::IsEmpty(_))
}

pub(crate) fn is_full(operation: &Operation) -> bool {
    matches!(operation.action, Action::Full(_))
}

pub(crate) fn is_cancelled_send(operation: &Operation) -> bool {
    matches!(operation.action, Action::SendCancelled(_))
}

pub(crate) fn is_push(operation: &Operation) -> bool {
    matches!(unbatched(operation.action), Action::Push(_))
}

pub(crate) fn is_blocked(operation: &Operation) -> bool {
    matches!(operation.action, Action::SendBlocked(_) | Action::ReceiveBlocked)
}

/// The pending form of `operation`, for a check made while it is still running. A push or a pop may
/// already have had its effect. Empty results and peeks become operations with no effect, because
/// operations still to come may explain them.
pub(crate) fn while_running(mut operation: Operation) -> Operation {
    operation.action = match operation.action {
        _ if is_empty_result(&operation) => Action::ReceiveCancelled,
        Action::Peek(_) => Action::Maintain,
        Action::SendBlocked(value) => Action::Push(value),
        Action::ReceiveBlocked => Action::Pop(None),
        other => other,
    };
    operation.returned = Stamp::NEVER;
    operation
}

/// Gives the subject of `operation` another name.
pub(crate) fn rename(operation: &mut Operation, name: u64) {
    use Action::*;
    if let Push(value)
    | Pop(Some(value))
    | Peek(Some(value))
    | BatchPush(_, value)
    | BatchPop(_, Some(value))
    | SendCancelled(value)
    | SendBlocked(value) = &mut operation.action
    {
        *value = Value::new(name);
    }
}

pub(crate) fn pick(operations: &[Operation], places: &[usize]) -> Vec<Operation> {
    places.iter().map(|&place| operations[place]).collect()
}

/// The indices of the `wanted` operations.
pub(crate) fn places(operations: &[Operation], wanted: impl Fn(&Operation) -> bool) -> Vec<usize> {
    (0..operations.len()).filter(|&place| wanted(&operations[place])).collect()
}
