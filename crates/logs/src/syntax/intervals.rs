//! The interval logs of fastlin (Lee and Mathur): rows of `method value call return`.
//!
//! ```text
//! # stack
//! push 7 10 25
//! pop -1 12 14
//! ```
//!
//! The value -1 means empty, and a return precedes a call that has the same stamp.

use linmon_history::{Kind, Value};

use super::{
    fast_path::{Coder, PlainRow, Point},
    rows::{RowParser, Schema},
    scanner::Scanner,
};
use crate::{
    header,
    interpret::{Answer, Row, Slot, batch::Batch, verb::Verb},
    literal::{
        cell::{self, Cell, Context},
        numeral::Numeral,
    },
    notes::Notes,
};

/// The words of a row, up to a comment at its end, if there are four.
fn words(line: &str) -> Option<[&str; 4]> {
    let mut words = line.split_ascii_whitespace();
    let row = [words.next()?, words.next()?, words.next()?, words.next()?];
    words.next().is_none_or(|word| word.starts_with('#')).then_some(row)
}

/// Whether `line` starts as a row of this format does.
pub(crate) fn is_row(line: &str) -> bool {
    let mut words = line.split_ascii_whitespace();
    let method = words.next().unwrap_or_default();
    let is_stamp = |word: Option<&str>| word.and_then(Numeral::parse).is_some();
    Verb::exists(method) && is_stamp(words.nth(1)) && is_stamp(words.next())
}

/// Whether `line` is a row of column names, such as `method value start end`.
pub(crate) fn names_columns(line: &str) -> bool {
    let names = [&["method", "op"][..], &["value"], &["call", "start"], &["return", "end"]];
    words(line).is_some_and(|words| {
        words.iter().zip(names).all(|(word, names)| cell::is_one_of(word, names))
    })
}

pub(crate) struct Parser;

impl RowParser for Parser {
    fn parse(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        if let Some(comment) = header::comment(line) {
            return schema.declared.check_repeats_comment(comment);
        }
        if names_columns(line) {
            return Ok(());
        }
        let [method, value, call, returned] = words(line).ok_or(
            "a row of an interval log has four words: method, value, call and return \
             (and a table needs a row of column names above it)",
        )?;
        let verb = Verb::parse(method, schema.header.kind)?;
        let result = result_of(verb, schema.header.kind).map(Answer::from);
        let row = row_of(verb, [value, call, returned], schema.header.kind, &mut batch.notes)?;
        batch.push(schema.header, Row { result, ..row })
    }

    #[inline(always)]
    fn scan<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        schema: &Schema,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        let verb = scanner.verb(&schema.verbs).filter(|_| !coder.has_dates())?;
        let mut row = PlainRow {
            verb: Some(verb),
            result: result_of(verb, schema.header.kind),
            ..PlainRow::default()
        };
        row.value = scan_value(scanner, coder)?;
        scanner.expect(b" ")?;
        row.call = Some(coder.stamp(scanner, Point::MayGroup)?);
        scanner.expect(b" ")?;
        row.returned = Some(coder.stamp(scanner, Point::MayGroup)?);
        scanner.line_end().and(Some(row))
    }
}

/// Scans a space and then a value, or the -1 that stands for none.
#[inline(always)]
pub(crate) fn scan_value<const CODED: bool>(
    scanner: &mut Scanner,
    coder: &Coder<CODED>,
) -> Option<Slot<Value>> {
    scanner.expect(b" ")?;
    match coder.value(scanner, Point::MayGroup) {
        Some(value) => Some(Slot::Given(Value::new(value))),
        None => scanner.expect(b"-1").map(|()| Slot::Null),
    }
}

/// The format has only inserts and removes that succeed.
fn result_of(verb: Verb, kind: Kind) -> Option<bool> {
    (kind == Kind::Set && matches!(verb, Verb::Put | Verb::Take)).then_some(true)
}

/// The row with these words for its value, call and return. Except in a set, -1 means empty.
pub(crate) fn row_of(
    verb: Verb,
    [value, call, returned]: [&str; 3],
    kind: Kind,
    notes: &mut Notes,
) -> Result<Row, String> {
    let value =
        Cell::Bare(value).value(Context { is_numeric: true, ..Context::default() }, notes)?;
    Ok(Row {
        value: value.filter(|value| !value.is_minus_one() || kind == Kind::Set).into(),
        call: Slot::from(Cell::Bare(call).stamp(notes)?),
        returned: Slot::from(Cell::Bare(returned).stamp(notes)?),
        verb,
        ..Row::default()
    })
}
