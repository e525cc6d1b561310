//! Reads JSON Lines.

use super::object;
use crate::{
    Header,
    error::quoted,
    text::{
        RowReader,
        batch::Batch,
        cell,
        literal::{Literal, Numeral},
        plain::{PlainRow, Scanner, Verbs},
        row::{Entry, Row},
        settings::{self, Settings},
    },
    verb::Verb,
};

/// A 64-bit float holds every integer of this many digits.
const FLOAT_DIGITS: usize = 15;

/// Whether `line` opens an array of objects.
pub(in crate::text) fn starts_array(line: &str) -> bool {
    let inside = line.strip_prefix('[').map(str::trim_start);
    inside.is_some_and(|inside| inside.is_empty() || inside.starts_with('{'))
}

/// Reads the first object of a log into `settings`, and says whether it is a header.
pub(in crate::text) fn read_header(line: &str, settings: &mut Settings) -> Result<bool, String> {
    let fields = object::pick(line, Settings::NAMES)?;
    let of_a_row = object::pick(line, ["op", "call", "return"])?;
    if of_a_row.iter().any(Option::is_some) || fields.iter().all(Option::is_none) {
        return Ok(false);
    }
    for (name, json) in Settings::NAMES.into_iter().zip(fields) {
        if let Some(json) = json.filter(|&json| json != "null") {
            settings.set(name, object::string(json)?.as_deref().unwrap_or(json))?;
        }
    }
    Ok(true)
}

pub(in crate::text) struct Reader<'a> {
    header: &'a Header,
    verbs: Verbs,
}

impl<'a> Reader<'a> {
    pub(in crate::text) fn new(header: &'a Header) -> Self {
        Self { header, verbs: Verbs::new(header.kind) }
    }
}

impl RowReader for Reader<'_> {
    fn read_row(&self, line: &str, batch: &mut Batch) -> Result<(), String> {
        let line = line.trim();
        if let Some(comment) = settings::comment(line) {
            return Settings::check_late_comment(comment);
        }
        if !line.starts_with('{') {
            return Err(format!("a row is a JSON object, not {}", quoted(line)));
        }
        let names = ["op", "thread", "key", "value", "result", "call", "return", "type"];
        let [op, thread, key, value, result, call, returned, kind] = object::pick(line, names)?;
        let op = op.ok_or(match (kind, call) {
            (Some(_), None) => settings::LATE_HEADER,
            _ => "the row has no \"op\"",
        })?;
        let mut stamp = |name, json: Option<&str>| match json.map(object::string).transpose()? {
            // Languages whose numbers are floats write 64-bit integers as strings.
            Some(Some(text)) => cell::stamp(text.trim(), &mut batch.doubts),
            _ => entry(name, json),
        };
        let row = Row {
            verb: Verb::parse(object::string(op)?.as_deref().unwrap_or(op), self.header.kind)?,
            thread: entry("thread", thread)?,
            key: entry("key", key)?,
            value: entry("value", value)?,
            result: match result {
                Some(json) => cell::result(object::string(json)?.as_deref().unwrap_or(json))?,
                None => None,
            },
            call: stamp("call", call)?,
            returned: stamp("return", returned)?,
        };
        batch.push(self.header, row)
    }

    #[inline(always)]
    fn scan_plain(&self, scanner: &mut Scanner) -> Option<PlainRow> {
        let mut row = PlainRow::default();
        let mut seen = 0_u8;
        scanner.expect(b"{")?;
        loop {
            let field = if opens(scanner, b"\"op\":") {
                scanner.expect(b"\"")?;
                row.verb = Some(scanner.verb(&self.verbs)?);
                scanner.expect(b"\"").and(Some(0))?
            } else if opens(scanner, b"\"value\":") {
                row.value = scanner.number_or(b"null")?;
                1
            } else if opens(scanner, b"\"call\":") {
                row.call = Some(scanner.number()?);
                2
            } else if opens(scanner, b"\"return\":") {
                row.returned = scanner.number_or(b"null")?;
                3
            } else if opens(scanner, b"\"thread\":") {
                row.thread = Some(scanner.number()?);
                4
            } else if opens(scanner, b"\"key\":") {
                row.key = Some(scanner.number()?);
                5
            } else if opens(scanner, b"\"result\":") {
                row.result = Some(scanner.boolean()?);
                6
            } else {
                return None;
            };
            if seen & (1 << field) != 0 {
                return None;
            }
            seen |= 1 << field;
            if !opens(scanner, b",") {
                scanner.expect(b"}")?;
                return Some(row);
            }
        }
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

fn entry(name: &str, json: Option<&str>) -> Result<Entry, String> {
    let Some(json) = json else { return Ok(Entry::Absent) };
    if let Some(numeral) = Numeral::parse(json) {
        numeral.check_not_rounded(FLOAT_DIGITS)?;
        return numeral.literal().map(Entry::Given);
    }
    match object::string(json)? {
        Some(text) => Ok(Entry::Given(Literal::Text(text.into()))),
        None if json == "null" => Ok(Entry::Null),
        None => Err(format!("{name:?} is a number, a string or null, not {}", quoted(json))),
    }
}
