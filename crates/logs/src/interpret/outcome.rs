//! What a row says of how its operation ended: its result, and remarks such as `status` or `error`.
//!
//! An operation that failed for an unknown reason may or may not have taken effect. To count it as
//! done, or as having found nothing, could accuse correct code. So such a row is refused.

use linmon_history::{Action, Kind, Operation};

use super::{
    Answer, Row, Slot,
    field::{Field, Name},
    verb::{Verb, Whole},
};
use crate::{
    error::quoted,
    literal::{Literal, cell},
    notes::{Note, Notes, OLD_VALUE_AS_RESULT},
};

/// A status with one of these words, or with 0 or a code of HTTP from 200 to 204, changes nothing.
const SUCCESS_WORDS: [&str; 14] = [
    "ok",
    "true",
    "yes",
    "success",
    "successful",
    "succeeded",
    "done",
    "complete",
    "completed",
    "finished",
    "returned",
    "committed",
    "found",
    "hit",
];

/// A remark that has one of these endings means the same as a result of false: nothing was found,
/// or there was no room. Only its letters are compared.
const NEGATIVE_ENDINGS: [&str; 15] = [
    "empty",
    "full",
    "notfound",
    "miss",
    "missing",
    "absent",
    "exists",
    "duplicate",
    "conflict",
    "mismatch",
    "wouldblock",
    "keyerror",
    "indexerror",
    "nosuchelementexception",
    "emptystackexception",
];

/// In a row whose result is false, these words only repeat that result.
const REFUSAL_WORDS: [&str; 4] = ["fail", "failed", "failure", "rejected"];

/// A `type` or an `event` may be any label, but these say that something went wrong.
const FAILURE_LABELS: [&str; 11] = [
    "error",
    "exception",
    "info",
    "unknown",
    "timeout",
    "abort",
    "aborted",
    "cancelled",
    "canceled",
    "crash",
    "full",
];

/// A remark that does not say that its operation succeeded.
#[derive(Debug)]
pub(crate) struct Failure {
    name: Name,
    text: String,
    /// Whether the remark only says that the answer was no, and leaves no doubt about the effect.
    is_negative: bool,
}

impl Failure {
    /// The failure that the field `name` reports with `text`, in a row that may have a result.
    pub(crate) fn of(name: Name, text: &str, has_result: bool) -> Option<Self> {
        let answer = Answer::named(text);
        let is_success =
            || cell::is_one_of(text, &SUCCESS_WORDS) || matches!(text.parse(), Ok(0 | 200..=204));
        let is_failure = match name.field() {
            _ if answer != Some(Answer::Empty) && cell::is_nothing(text) => false,
            Field::Success => answer != Some(Answer::Yes),
            Field::Error => {
                answer != Some(Answer::No) && !cell::is_one_of(text, &["ok", "success"])
            }
            Field::Failed => answer != Some(Answer::No),
            Field::Timeout => text.eq_ignore_ascii_case("true"),
            Field::Status | Field::Output => !is_success(),
            _ => is_failure_label(text),
        };
        is_failure.then(|| {
            let letters = text.replace(|letter: char| !letter.is_alphabetic(), "").to_lowercase();
            let is_refusal = cell::is_one_of(text, &REFUSAL_WORDS)
                || (answer == Some(Answer::Yes) && cell::is_one_of(name.text(), &REFUSAL_WORDS));
            let is_negative = answer == Some(Answer::No)
                || text == "404"
                || (has_result && is_refusal)
                || NEGATIVE_ENDINGS.iter().any(|ending| letters.ends_with(ending));
            Self { name, text: text.to_owned(), is_negative }
        })
    }

    /// Refuses the row of `operation`, unless the rest of it says the same as this remark.
    pub(crate) fn check(&self, operation: &Operation) -> Result<(), String> {
        use Action::*;
        let agrees = match operation.action {
            _ if operation.is_pending() => true,
            SendClosed(_) | ReceiveClosed | SendCancelled(_) | ReceiveCancelled | Custom(_) => true,
            _ if !self.is_negative => false,
            Pop(None) | Peek(None) | Get(_, None) | Delete(_, None) | Full(_) | IsEmpty(_) => true,
            Add(_, result) | Remove(_, result) | Contains(_, result) => !result,
            Exchange(exchange) => !exchange.succeeded(),
            _ => false,
        };
        let (name, text) = (self.name.text(), quoted(&self.text));
        match self.name.field() {
            _ if agrees => Ok(()),
            Field::Output => Err(format!(
                "the field {name:?} is {text}, and is not read: call what came back \"value\" or \
                 \"result\", or drop the field"
            )),
            _ => Err(format!(
                "{name:?} says that the operation failed, or something that linmon does not know \
                 ({text}): leave the row out if it had no effect, give it a \"return\" of null if \
                 nobody knows, or else drop the field"
            )),
        }
    }
}

/// Whether the `type` or the `event` of a row says that its operation did not simply return.
pub(crate) fn is_failure_label(text: &str) -> bool {
    cell::is_one_of(text, &FAILURE_LABELS) || cell::is_one_of(text, &REFUSAL_WORDS)
}

/// Reads `text` as the result of `row`, which has its other fields.
pub(crate) fn answer(
    text: &str,
    row: &Row,
    kind: Kind,
    notes: &mut Notes,
) -> Result<Option<Answer>, String> {
    let verb = row.verb;
    if let (Verb::Whole(Whole::PushBatch | Whole::PopBatch), Slot::Given(Literal::List(items))) =
        (verb, &row.value)
        && let Ok(count) = text.parse::<f64>()
    {
        return match count == items.len() as f64 {
            true => Ok(None),
            false => Err(format!(
                "the batch lists {} values, but its result is {count}: list only those that went \
                 in or came out, and write success as true",
                items.len()
            )),
        };
    }
    let is_insert = verb == Verb::Put && kind.holds_entries();
    match Answer::named(text) {
        Some(Answer::Empty) if verb == Verb::Put => Ok(None),
        Some(Answer::Empty) if verb == Verb::Whole(Whole::IsEmpty) => Ok(Some(Answer::Yes)),
        Some(Answer::No) if is_insert && text.starts_with('0') => Err(OLD_VALUE_AS_RESULT.into()),
        Some(answer) => {
            note_digit(text, row, kind, notes);
            Ok(Some(answer))
        }
        None if cell::is_nothing(text) => {
            if is_insert && !text.is_empty() {
                notes.add(Note::InsertGaveNull);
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

/// Takes note of a result of 0 or 1, which may be an answer or a value.
fn note_digit(text: &str, row: &Row, kind: Kind, notes: &mut Notes) {
    let is_one = text.starts_with('1');
    if !(is_one || text.starts_with('0')) || row.returned == Slot::Null {
        return;
    }
    let lacks_value = !row.value.is_given();
    match row.verb {
        Verb::Put if kind.holds_entries() => notes.add(Note::InsertGaveOne),
        Verb::Take if kind == Kind::Map && lacks_value => notes.add(Note::RemoveGaveDigit),
        Verb::Take | Verb::Look if lacks_value && !is_one => notes.add(Note::GaveZero),
        _ if is_one => notes.add(Note::OneIsTrue),
        _ => {}
    }
}
