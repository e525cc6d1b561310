//! The logs of fptlin (Lee and Mathur): rows of `thread call return method value`.
//!
//! ```text
//! # stack
//! 0 1 5 PUSH 7
//! 1 2 6 POP -1
//! ```
//!
//! Values and equal stamps mean what they do in [fastlin's format](super::intervals). A row of a
//! set has a sixth word: its result, 1 or 0.

use linmon_history::Kind;

use super::{
    fast_path::{Coder, PlainRow, Point},
    intervals,
    rows::{RowParser, Schema},
    scanner::Scanner,
};
use crate::{
    header,
    interpret::{Row, Slot, batch::Batch, outcome, verb::Verb},
    literal::{cell, numeral::Numeral},
};

/// Whether `line` starts as a row of this format does.
pub(crate) fn is_row(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    words.by_ref().take(3).all(|word| Numeral::parse(word).is_some())
        && words.next().is_some_and(Verb::exists)
}

pub(crate) struct Parser;

impl RowParser for Parser {
    fn parse(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        if let Some(comment) = header::comment(line) {
            return schema.declared.check_repeats_comment(comment);
        }
        let kind = schema.header.kind;
        let words: Vec<_> =
            line.split_ascii_whitespace().take_while(|word| !word.starts_with('#')).collect();
        let (&[thread, call, returned, method, value], result) = match words.split_first_chunk() {
            Some((first, [])) if kind != Kind::Set => (first, ""),
            Some((first, &[result])) if kind == Kind::Set => (first, result),
            _ => {
                return Err("a row of fptlin has five words: thread, call, return, method and \
                    value; that of a set also has a result"
                    .into());
            }
        };
        let (verb, notes) = (Verb::parse(method, kind)?, &mut batch.notes);
        let row = intervals::row_of(verb, [value, call, returned], kind, notes)?;
        let result = outcome::answer(result, &row, kind, notes)?;
        batch.push(schema.header, Row { thread: Slot::Given(cell::exact(thread)), result, ..row })
    }

    fn scan<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        schema: &Schema,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        if CODED || schema.header.kind == Kind::Set {
            return None;
        }
        let thread = Some(coder.thread(scanner)? as u32);
        let mut stamp =
            || scanner.expect(b" ").and_then(|()| coder.stamp(scanner, Point::MayGroup));
        let (call, returned) = (Some(stamp()?), Some(stamp()?));
        scanner.expect(b" ")?;
        let verb = Some(scanner.verb(&schema.verbs)?);
        let value = intervals::scan_value(scanner, coder)?;
        scanner.line_end()?;
        Some(PlainRow { thread, call, returned, verb, value, ..PlainRow::default() })
    }
}
