//! What a row says of how its operation ended, which must never be ignored in silence.

use super::{
    batch::Batch,
    cell,
    field::Field,
    row::{Answer, Row},
    signs::{OLD_VALUE_AS_RESULT, Sign},
};
use crate::{
    Action, Header, Kind,
    error::quoted,
    verb::{Verb, Whole},
};

/// Reads the result of an operation.
pub(super) fn answer(
    text: &str,
    verb: Verb,
    kind: Kind,
    batch: &mut Batch,
) -> Result<Option<Answer>, String> {
    let (text, is_insert) = (text.trim(), verb == Verb::Put && kind.holds_entries());
    match Answer::named(text) {
        Some(Answer::Empty) if verb == Verb::Put => Ok(None),
        Some(Answer::Empty) if verb == Verb::Whole(Whole::IsEmpty) => Ok(Some(Answer::Yes)),
        Some(Answer::No) if is_insert && text.starts_with('0') => Err(OLD_VALUE_AS_RESULT.into()),
        Some(answer) => {
            if is_insert && text.starts_with('1') {
                batch.note(Sign::InsertGaveOne);
            }
            Ok(Some(answer))
        }
        None if cell::is_nothing(text) => {
            if is_insert && !text.is_empty() {
                batch.note(Sign::InsertGaveNull);
            }
            Ok(None)
        }
        None if is_insert => Err(OLD_VALUE_AS_RESULT.into()),
        None if matches!(verb, Verb::Take | Verb::Look) && !kind.holds_members() => Err(format!(
            "a result is true or false, not {}; call what came back \"value\"",
            quoted(text)
        )),
        None => Err(format!("a result is true or false, not {}", quoted(text))),
    }
}

/// Adds `row`, unless it would count as a success though its `failure` says otherwise.
pub(super) fn push_unless_failed(
    row: Row,
    failure: Option<(Field, &'static str)>,
    header: &Header,
    batch: &mut Batch,
) -> Result<(), String> {
    use Action::*;
    let first = batch.operations.len();
    batch.push(header, row)?;
    let returned = batch.operations.get(first).filter(|operation| !operation.is_pending());
    let (Some((field, name)), Some(operation)) = (failure, returned) else { return Ok(()) };
    let found_nothing = match operation.action {
        Pop(None) | Peek(None) | Get(_, None) | Delete(_, None) | Full(_) | IsEmpty(false) => true,
        Add(_, result) | Remove(_, result) | Contains(_, result) => !result,
        SendClosed(_) | ReceiveClosed | SendCancelled(_) | ReceiveCancelled | Custom(_) => true,
        Exchange(exchange) => !exchange.succeeded(),
        _ => false,
    };
    if !found_nothing {
        return Err(format!(
            "{name:?} says that the operation failed: leave it out if it had no effect, or give it \
             a \"result\" of false, or a \"return\" of null if nobody knows"
        ));
    }
    if field != Field::Success {
        batch.note(Sign::Unused(name));
    }
    Ok(())
}
