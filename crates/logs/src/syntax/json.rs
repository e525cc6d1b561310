//! JSON Lines: a header object, then one object for each operation. The rows of a JSON document
//! are the same.
//!
//! ```text
//! {"type":"stack"}
//! {"thread":0,"op":"push","value":7,"call":10,"return":25}
//! ```

use linmon_history::{Domain, Value};

use super::{
    fast_path::{Coder, PlainRow, Point},
    rows::{RowParser, Schema},
    scanner::Scanner,
};
use crate::{
    error::quoted,
    header::{self, Settings},
    input::chunks::Breaks,
    interpret::{
        Slot,
        batch::Batch,
        field::{Field, Name},
        outcome,
        record::Record,
        verb::Verb,
    },
    literal::{cell::Cell, json},
    number::hash_of_text,
};

pub(crate) struct Parser {
    pub(crate) breaks: Breaks,
}

impl RowParser for Parser {
    fn breaks(&self) -> Breaks {
        self.breaks
    }

    fn parse(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        let line = line.trim();
        if let Some(comment) =
            header::comment(line).filter(|_| matches!(self.breaks, Breaks::AtLineEnd))
        {
            return schema.declared.check_repeats_comment(comment);
        }
        if !line.starts_with('{') {
            return Err(format!("a row is a JSON object, not {}", quoted(line)));
        }
        let (line, mut record) = (json::without_nan(line), Record::default());
        json::for_each_field(&line, |name, json| {
            Name::find(name).map_or(Ok(()), |name| record.insert(name, Cell::Json(json)))
        })?;
        if record.read(schema.header, schema.declared, batch)? {
            return Ok(());
        }
        let mut late = Settings::default();
        match late.read_object(&line)? {
            true => schema.declared.check_repeats(&late),
            false => Err("the row has no \"op\"".into()),
        }
    }

    #[inline(always)]
    fn scan<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        schema: &Schema,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        let mut row = PlainRow::default();
        // Each field is a bit of `seen`, so that one that comes twice goes to the general parser.
        let (mut seen, mut other_names, mut has_null_result) = (0_u8, 0, false);
        scanner.expect(b"{")?;
        loop {
            let field = if opens(scanner, b"\"op\":") {
                scanner.expect(b"\"")?;
                row.verb = Some(scanner.verb(&schema.verbs)?);
                scanner.expect(b"\"").and(Some(1))?
            } else if opens(scanner, b"\"value\":") {
                row.value = match scanner.skip(b"null") {
                    true => Slot::Null,
                    false => Slot::Given(Value::new(code(scanner, coder, Domain::Value)?)),
                };
                2
            } else if opens(scanner, b"\"call\":") {
                row.call = Some(stamp(scanner, coder)?);
                4
            } else if opens(scanner, b"\"return\":") {
                row.returned = Some(stamp(scanner, coder)?);
                8
            } else if opens(scanner, b"\"thread\":") {
                row.thread = Some(code(scanner, coder, Domain::Thread)? as u32);
                16
            } else if opens(scanner, b"\"key\":") {
                if !scanner.skip(b"null") {
                    row.key = Some(Value::new(code(scanner, coder, Domain::Value)?));
                }
                32
            } else if opens(scanner, b"\"result\":") {
                has_null_result = scanner.skip(b"null");
                if !has_null_result {
                    row.result = Some(scanner.boolean()?);
                }
                64
            } else if opens(scanner, b"\"id\":") {
                let id = scalar(scanner)
                    .filter(|id| matches!(id, [b'0'..=b'9'] | [b'0'..=b'z', .., b'0'..=b'9']));
                row.id = Some(hash_of_text(id?));
                128
            } else {
                let known;
                (*scanner, known) = after_harmless_field(*scanner)?;
                known.is_none_or(|name| name.add_to(&mut other_names)).then_some(0)?
            };
            if seen & field != 0 {
                return None;
            }
            seen |= field;
            if !opens(scanner, b",") {
                scanner.expect(b"}")?;
                break;
            }
        }
        // Leave an insert whose result is null to the general parser, which warns about it.
        if has_null_result && row.verb == Some(Verb::Put) && schema.header.kind.holds_entries() {
            return None;
        }
        if let Breaks::AfterObject = self.breaks {
            scanner.advance(scanner.rest().len() - self.breaks.skip_gap(scanner.rest()).len());
            // The gap is passed only if all of it is in sight.
            return (scanner.ahead(0) == *b"{").then_some(row);
        }
        scanner.line_end().and(Some(row))
    }
}

/// Skips `mark` if it comes next, and the space that Python writes after it.
#[inline(always)]
fn opens<const N: usize>(scanner: &mut Scanner, mark: &[u8; N]) -> bool {
    let is_next = scanner.skip(mark);
    if is_next {
        scanner.skip(b" ");
    }
    is_next
}

/// The rest of a string with no escapes, whose first quote has been passed.
#[inline(always)]
fn string<'a>(scanner: &mut Scanner<'a>) -> Option<&'a [u8]> {
    let text = scanner.text(b'"');
    scanner.expect(b"\"").and(Some(text))
}

/// The number of a value, key or thread.
#[inline(always)]
fn code<const CODED: bool>(
    scanner: &mut Scanner,
    coder: &mut Coder<CODED>,
    domain: Domain,
) -> Option<u64> {
    match domain {
        _ if coder.takes_names(domain) && scanner.skip(b"\"") => {
            coder.name(domain, string(scanner)?)
        }
        Domain::Thread => coder.thread(scanner),
        _ => coder.value(scanner, Point::Decimal),
    }
}

#[inline(always)]
fn stamp<const CODED: bool>(scanner: &mut Scanner, coder: &mut Coder<CODED>) -> Option<u64> {
    if scanner.skip(b"\"") {
        let stamp = coder.stamp(scanner, Point::MayGroup)?;
        return scanner.expect(b"\"").and(Some(stamp));
    }
    if coder.has_dates() { None } else { coder.stamp(scanner, Point::Decimal) }
}

/// The text of a string with no escapes, or of a number with no sign and no exponent.
#[inline(always)]
fn scalar<'a>(scanner: &mut Scanner<'a>) -> Option<&'a [u8]> {
    if scanner.skip(b"\"") {
        return string(scanner);
    }
    let start = scanner.rest();
    scanner.number()?;
    if scanner.skip(b".") {
        scanner.digits()?;
    }
    start.get(..start.len().checked_sub(scanner.rest().len())?)
}

/// Passes a simple field that changes nothing in a whole row. Gives its name, if linmon knows it.
#[inline(never)]
fn after_harmless_field(mut scanner: Scanner) -> Option<(Scanner, Option<Name>)> {
    scanner.expect(b"\"")?;
    let name = Name::find(str::from_utf8(string(&mut scanner)?).ok()?);
    opens(&mut scanner, b":").then_some(())?;
    let is_harmless = match name.map(Name::field) {
        None | Some(Field::Time) => {
            scanner.boolean().is_some() || scanner.skip(b"null") || scalar(&mut scanner).is_some()
        }
        Some(Field::Event) => {
            !outcome::is_failure_label(str::from_utf8(scalar(&mut scanner)?).ok()?.trim())
        }
        Some(Field::Error | Field::Status) => scanner.skip(b"null") || scanner.skip(b"\"ok\""),
        Some(Field::Success) => scanner.skip(b"true"),
        Some(Field::Failed | Field::Timeout) => scanner.skip(b"false"),
        Some(_) => false,
    };
    is_harmless.then_some((scanner, name))
}
