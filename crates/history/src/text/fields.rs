//! Makes a row of named fields, in the same way for JSON Lines and for a table.

use std::borrow::Cow;

use super::{
    batch::{Batch, End, Half},
    cell::{self, Doubts},
    field::Field,
    literal,
    outcome::{answer, push_unless_failed},
    row::{Answer, Entry, Row},
    settings::Settings,
    signs::Sign,
};
use crate::{
    Header, Kind,
    error::quoted,
    verb::{Verb, Whole},
};

/// The fields of one line. Only those that its operation has a use for are parsed.
pub(super) trait Fields {
    /// What the line calls `field`, or nothing if it lacks it.
    fn name(&self, field: Field) -> &'static str;

    fn has(&self, field: Field) -> bool {
        !self.name(field).is_empty()
    }

    /// The text of `field`, without quotes.
    fn text(&self, field: Field) -> Result<Option<Cow<'_, str>>, String>;

    /// `field` as a value, key or thread.
    fn entry(&self, field: Field, doubts: &mut Doubts) -> Result<Entry, String>;

    fn stamp(&self, field: Field, doubts: &mut Doubts) -> Result<Entry, String>;

    /// What a write of this sort says that it found.
    fn previous(&self, _: Option<Verb>, batch: &mut Batch) -> Result<Entry, String> {
        self.entry(Field::Previous, &mut batch.doubts)
    }
}

const CALL_WORDS: [&str; 6] = ["call", "invoke", "invocation", "start", "begin", "enter"];
const RETURN_WORDS: [&str; 8] =
    ["return", "ret", "ok", "response", "end", "exit", "complete", "done"];
const FAILURE_WORDS: [&str; 8] =
    ["fail", "failed", "failure", "error", "info", "timeout", "full", "rejected"];

fn is_one_of(text: &str, words: &[&str]) -> bool {
    cell::is_one_of(text.trim(), words)
}

/// Which end of an operation the line is, if it is not the whole.
fn end(fields: &impl Fields) -> Result<Option<End>, String> {
    let (has_call, has_return) = (fields.has(Field::Call), fields.has(Field::Return));
    if has_call && has_return {
        return Ok(None);
    }
    let can_be_paired = fields.has(Field::Id) || fields.has(Field::Thread);
    match fields.text(Field::Event)?.or(fields.text(Field::Type)?) {
        Some(word) if is_one_of(&word, &CALL_WORDS) => Ok(Some(End::Call)),
        Some(word) if is_one_of(&word, &RETURN_WORDS) => Ok(Some(End::Return)),
        Some(word)
            if fields.has(Field::Event) || (fields.has(Field::Time) && fields.has(Field::Op)) =>
        {
            Err(format!("an event is call or return, not {}", quoted(&word)))
        }
        _ if has_return && can_be_paired => Ok(Some(End::Return)),
        _ if has_call && can_be_paired => Ok(Some(End::PerhapsCall)),
        _ => Ok(None),
    }
}

/// Adds to `batch` what the line says. Gives `false` if it names no operation.
pub(super) fn read(
    fields: &impl Fields,
    header: &Header,
    declared: &Settings,
    batch: &mut Batch,
) -> Result<bool, String> {
    let end = end(fields)?;
    let is_return = end == Some(End::Return);
    let verb = match fields.text(Field::Op)?.filter(|op| !is_return || !cell::is_nothing(op.trim()))
    {
        Some(op) => Some(Verb::parse(&op, header.kind)?),
        None if is_return => None,
        None => return Ok(false),
    };
    match verb {
        Some(Verb::Whole(Whole::DropSender)) if !declared.has("senders") => {
            batch.note(Sign::Uncounted("senders"))
        }
        Some(Verb::Whole(Whole::DropReceiver)) if !declared.has("receivers") => {
            batch.note(Sign::Uncounted("receivers"))
        }
        _ => {}
    }
    let mut row = read_arguments(fields, verb, header.kind, batch)?;
    let (result, failure) = (fields.text(Field::Result)?, failure(fields)?);
    if let Some(end) = end {
        let own_stamp = if is_return { Field::Return } else { Field::Call };
        let stamp = if fields.has(own_stamp) { own_stamp } else { Field::Time };
        row.call = fields.stamp(stamp, &mut batch.doubts)?;
        if !row.call.is_given() {
            return Err(format!("the line has no {:?}", stamp.name()));
        }
        let result = match result {
            Some(text) => Some((text.into(), fields.entry(Field::Result, &mut batch.doubts)?)),
            None => None,
        };
        let (offset, names_op) = (batch.doubts.row_offset(), verb.is_some());
        let place = batch.operations.len();
        batch.halves.push(Half { offset, place, end, names_op, row, result, failure });
        return Ok(true);
    }
    match result {
        Some(text) if stands_for_value(&text, row.verb) && !row.value.is_given() => {
            row.value.fill_from(fields.entry(Field::Result, &mut batch.doubts)?);
        }
        Some(text)
            if (header.kind, row.verb) == (Kind::Map, Verb::Take)
                && row.value == Entry::Null
                && is_one_of(&text, &["ok"]) =>
        {
            return Err(
                "\"ok\" does not say whether the remove found its key: say true or false".into()
            );
        }
        Some(text) => {
            let gives_value = matches!(row.verb, Verb::Take | Verb::Look)
                && (header.kind.is_container() || row.verb == Verb::Look);
            let removes_key = (header.kind, row.verb) == (Kind::Map, Verb::Take);
            match text.trim() {
                "0" if gives_value && !row.value.is_given() => batch.note(Sign::GaveZero),
                "1" if gives_value => batch.note(Sign::GaveOneAndValue),
                "0" | "1" if removes_key && !row.value.is_given() => {
                    batch.note(Sign::RemoveGaveDigit);
                }
                _ => {}
            }
            row.result = answer(&text, row.verb, header.kind, batch)?;
        }
        None => {}
    }
    row.call = fields.stamp(Field::Call, &mut batch.doubts)?;
    row.returned = fields.stamp(Field::Return, &mut batch.doubts)?;
    push_unless_failed(row, failure, header, batch).map(|()| true)
}

/// Whether this `result` is the value. That of a pop is not, since 0 and 1 are answers too.
fn stands_for_value(result: &str, verb: Verb) -> bool {
    match verb {
        Verb::Whole(Whole::Len) => true,
        Verb::Whole(Whole::PopBatch | Whole::Scan | Whole::Range) => {
            Answer::named(result).is_none()
        }
        _ => false,
    }
}

/// All but the result and the stamps. A return need not name its operation.
fn read_arguments(
    fields: &impl Fields,
    verb: Option<Verb>,
    kind: Kind,
    batch: &mut Batch,
) -> Result<Row, String> {
    let mut row = Row::new(verb.unwrap_or(Verb::Custom));
    let id = fields.text(Field::Id)?.filter(|id| !cell::is_nothing(id.trim()));
    row.id = id.map(|id| literal::fingerprint(id.trim().as_bytes()));
    let mut entry = |field| fields.entry(field, &mut batch.doubts);
    (row.thread, row.key, row.value) =
        (entry(Field::Thread)?, entry(Field::Key)?, entry(Field::Value)?);
    if matches!(verb, Some(Verb::Whole(_))) {
        (row.position, row.range) =
            (entry(Field::Position)?, [entry(Field::From)?, entry(Field::To)?]);
    }
    if kind.orders_values() {
        row.priority = entry(Field::Priority)?;
    }
    if kind.holds_entries() {
        row.expected = entry(Field::Expected)?;
        row.previous = fields.previous(verb, batch)?;
    }
    let unused = match kind {
        Kind::Map if verb == Some(Verb::Has) && !fields.has(Field::Event) => Some(Field::Value),
        _ if kind.is_container() && !kind.orders_values() => Some(Field::Priority),
        _ => None,
    };
    for field in unused.into_iter().chain([Field::Unheeded]) {
        if fields.text(field)?.is_some_and(|text| !cell::is_nothing(text.trim())) {
            batch.note(Sign::Unused(fields.name(field)));
        }
    }
    Ok(row)
}

/// The field that says that the operation failed, and its name, if there is one.
fn failure(fields: &impl Fields) -> Result<Option<(Field, &'static str)>, String> {
    for field in [Field::Error, Field::Status, Field::Type, Field::Success] {
        let Some(text) = fields.text(field)? else { continue };
        let (answer, name) = (Answer::named(text.trim()), fields.name(field));
        let has_failed = match field {
            Field::Success => answer == Some(Answer::No),
            Field::Error => {
                !cell::is_nothing(text.trim())
                    && !matches!(answer, Some(Answer::No))
                    && !is_one_of(&text, &["ok"])
            }
            _ if matches!(name, "status" | "type") => is_one_of(&text, &FAILURE_WORDS),
            _ => is_one_of(&text, &["true"]),
        };
        if has_failed {
            return Ok(Some((field, name)));
        }
    }
    Ok(None)
}
