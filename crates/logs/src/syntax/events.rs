//! The event logs of Violin (Emmi, Enea and Hamza) and LiMo: a line for each call and return.
//!
//! ```text
//! # @object atomic-stack
//! [1] call push(a)
//! [2] call pop
//! [1] return
//! [2] return a
//! ```
//!
//! The order of lines is time, so an event's stamp is the number of its line. Its id is its thread.

use super::rows::{RowParser, Schema};
use crate::{
    error::quoted,
    header::{self, Settings},
    interpret::{
        Row, Slot,
        batch::{Batch, End, Reply},
        verb::Verb,
    },
    literal::{Literal, cell},
};

/// A line, in its parts.
enum Event<'a> {
    Call { id: &'a str, method: &'a str, argument: &'a str },
    Return { id: &'a str, result: &'a str },
}

impl<'a> Event<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        // As in Violin, a comment may start anywhere.
        let line = line.split_once('#').map_or(line, |(event, _)| event);
        let (id, rest) = line.trim_ascii().strip_prefix('[')?.split_once(']')?;
        let (id, (keyword, rest)) = (id.trim_ascii(), split_word(rest));
        let is = |word: &str| keyword.eq_ignore_ascii_case(word);
        if is("call") {
            let (method, argument) = split_word(rest);
            Some(Self::Call { id, method, argument: unbracketed(argument)? })
        } else if is("return") || is("ret") {
            Some(Self::Return { id, result: unbracketed(rest)? })
        } else {
            None
        }
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_ascii_start();
    text.split_at(
        text.bytes()
            .position(|byte| byte == b'(' || byte.is_ascii_whitespace())
            .unwrap_or(text.len()),
    )
}

/// The token of `(token)` or `token`, unless its bracket is never closed or more words follow it.
fn unbracketed(text: &str) -> Option<&str> {
    let text = text.trim_ascii();
    match text.strip_prefix('(') {
        Some(inside) => Some(inside.strip_suffix(')')?.trim_ascii()),
        // LiMo allows a space in a value such as `?<0, 1>`.
        None => (!text.bytes().any(|byte| byte.is_ascii_whitespace()) || text.ends_with('>'))
            .then_some(text),
    }
}

/// Whether `line` is an event.
pub(crate) fn is_row(line: &str) -> bool {
    Event::parse(line).is_some()
}

pub(crate) struct Parser;

impl RowParser for Parser {
    const COUNTS_LINES: bool = true;
    /// Chunks are small, because each short line becomes a `Half` of some twenty times its size,
    /// which is kept until it is paired.
    const CHUNK_BYTES: usize = 16 << 10;

    fn parse(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        if let Some(comment) = header::comment(line) {
            let why = "a header among the rows: line order is time, so event logs cannot be joined";
            return Settings::default().check_repeats_comment(comment).map_err(|_| why.into());
        }
        let (end, id, verb, value) = match Event::parse(line) {
            Some(Event::Call { id, method, argument }) => {
                (End::Call, id, Verb::parse(method, schema.header.kind)?, argument)
            }
            Some(Event::Return { id, result }) => (End::Return, id, Verb::default(), result),
            None => {
                return Err(format!(
                    "an event is `[id] call method(value)` or `[id] return value`, not {}",
                    quoted(line.trim())
                ));
            }
        };
        let (thread, call) =
            (Slot::Given(cell::exact(id)), Slot::Given(Literal::Integer(batch.line)));
        batch.push_half(
            end,
            Row { thread, call, value: token(value), verb, ..Row::default() },
            Reply::Token,
        );
        Ok(())
    }
}

/// An argument or a result.
fn token(text: &str) -> Slot {
    match text {
        "" => Slot::Absent,
        _ if text.eq_ignore_ascii_case("empty") => Slot::Null,
        _ => Slot::Given(cell::exact(text)),
    }
}
