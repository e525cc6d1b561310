//! Makes one row of the line at a call and the line at its return.

use std::mem;

use super::{
    batch::{Batch, Half},
    outcome,
    row::{Answer, Entry, Row},
};
use crate::{
    Kind,
    verb::{Verb, Whole},
};

/// The row of `call` with what its return adds.
pub(super) fn joined(
    mut call: Row,
    half: Half,
    kind: Kind,
    batch: &mut Batch,
) -> Result<Row, String> {
    let Half { row: mut end, result, .. } = half;
    if half.names_op && end.verb != call.verb {
        return Err("the op of this return is not that of its call".into());
    }
    let gives_value = match call.verb {
        Verb::Take => kind != Kind::Set && (kind != Kind::Multiset || !call.value.is_given()),
        Verb::Whole(verb) => {
            matches!(verb, Whole::Len | Whole::PopBatch | Whole::Scan | Whole::Range)
        }
        verb => verb == Verb::Look,
    };
    let is_truth = |entry: &Entry| matches!(entry, Entry::Given(value) if value.is_truth());
    let is_word =
        |text: &str| text.starts_with(char::is_alphabetic) && Answer::named(text).is_some();
    let mut result = result.filter(|(text, _)| !text.trim().is_empty());
    let removes_key = (kind, call.verb) == (Kind::Map, Verb::Take);
    if (!gives_value || removes_key)
        && result.is_none()
        && is_truth(&end.value)
        && end.value != call.value
    {
        result = mem::take(&mut end.value)
            .given()
            .map(|truth| (truth.into_token().to_string(), Entry::Absent));
    }
    match result {
        Some((text, value)) if gives_value && !end.value.is_given() && !is_word(&text) => {
            end.value.fill_from(value);
        }
        Some((text, _)) => call.result = outcome::answer(&text, call.verb, kind, batch)?,
        None => {}
    }
    if gives_value {
        // What the call has there can only hold the place.
        call.value = Entry::Absent;
    }
    for (name, on_call, on_return) in [
        ("key", &mut call.key, end.key),
        ("value", &mut call.value, end.value),
        ("priority", &mut call.priority, end.priority),
        ("expected", &mut call.expected, end.expected),
    ] {
        if on_call.is_given() && on_return.is_given() && *on_call != on_return {
            return Err(format!("the {name:?} of this return is not that of its call"));
        }
        on_call.fill_from(on_return);
    }
    Ok(Row { previous: end.previous, returned: end.call, ..call })
}
