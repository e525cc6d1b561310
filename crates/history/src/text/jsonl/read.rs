//! Reads the rows of JSON Lines.

use std::borrow::Cow;

use super::{header::read_header, object};
use crate::{
    Header,
    error::quoted,
    renumbering::Sort,
    text::{
        batch::Batch,
        cell::{self, Doubts},
        coder::{Coder, Marks},
        field::{ByField, Field, NAMES},
        fields::{self, Fields},
        json_value,
        lines::Breaks,
        literal,
        plain::PlainRow,
        reader::RowReader,
        row::{Entry, Presence},
        scanner::{Scanner, Verbs},
        settings::{self, Settings},
    },
    verb::Verb,
};

pub(in crate::text) struct Reader<'a> {
    header: &'a Header,
    declared: &'a Settings,
    breaks: Breaks,
    verbs: Verbs,
}

impl<'a> Reader<'a> {
    pub(in crate::text) fn new(header: &'a Header, declared: &'a Settings, breaks: Breaks) -> Self {
        Self { header, declared, breaks, verbs: Verbs::new(header.kind) }
    }
}

/// The JSON of each field.
impl Fields for ByField<&str> {
    fn name(&self, field: Field) -> &'static str {
        self.name(field)
    }

    fn text(&self, field: Field) -> Result<Option<Cow<'_, str>>, String> {
        self.get(field).map(|json| json_value::unquoted(json)).transpose()
    }

    fn entry(&self, field: Field, _: &mut Doubts) -> Result<Entry, String> {
        match self.get(field) {
            None => Ok(Entry::Absent),
            Some(&"null") => Ok(Entry::Null),
            Some(json) => json_value::literal(json).map(Entry::Given),
        }
    }

    fn stamp(&self, field: Field, doubts: &mut Doubts) -> Result<Entry, String> {
        match self.get(field) {
            // A date, or an integer from a language whose numbers are floats.
            Some(json) if json.starts_with(['"', '[', '{', 't', 'f']) => {
                cell::stamp(json_value::unquoted(json)?.trim(), doubts)
            }
            _ => self.entry(field, doubts),
        }
    }
}

impl RowReader for Reader<'_> {
    fn breaks(&self) -> Breaks {
        self.breaks
    }

    fn read_row(&self, line: &str, batch: &mut Batch) -> Result<(), String> {
        let line = line.trim();
        if let Some(comment) =
            settings::comment(line).filter(|_| matches!(self.breaks, Breaks::Anywhere))
        {
            return self.declared.check_repeats_comment(comment);
        }
        if !line.starts_with('{') {
            return Err(format!("a row is a JSON object, not {}", quoted(line)));
        }
        let (line, mut row) = (json_value::without_nan(line), ByField::new());
        object::for_each_field(&line, |name, json| match Field::place_of(name) {
            Some(place) if !row.insert(place, json) => Err(object::comes_twice(name)),
            _ => Ok(()),
        })?;
        if fields::read(&row, self.header, self.declared, batch)? {
            return Ok(());
        }
        let mut late = Settings::default();
        match read_header(&line, &mut late)? {
            true => self.declared.check_repeats(&late),
            false => Err("the row has no \"op\"".into()),
        }
    }

    #[inline(always)]
    fn scan_plain<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        let mut row = PlainRow::default();
        let (mut seen, mut has_null_result) = (0_u64, false);
        scanner.expect(b"{")?;
        loop {
            let field = if opens(scanner, b"\"op\":") {
                scanner.expect(b"\"")?;
                row.verb = Some(scanner.verb(&self.verbs)?);
                scanner.expect(b"\"").and(Some(1))?
            } else if opens(scanner, b"\"value\":") {
                row.value = match scanner.skip(b"null") {
                    true => (Presence::Null, 0),
                    false => (Presence::Given, code(scanner, coder, Sort::Value)?),
                };
                2
            } else if opens(scanner, b"\"call\":") {
                row.call = Some(stamp(scanner, coder)?);
                4
            } else if opens(scanner, b"\"return\":") {
                row.returned = Some(stamp(scanner, coder)?);
                8
            } else if opens(scanner, b"\"thread\":") {
                row.thread = Some(code(scanner, coder, Sort::Thread)? as u32);
                16
            } else if opens(scanner, b"\"key\":") {
                if !scanner.skip(b"null") {
                    row.key = Some(code(scanner, coder, Sort::Value)?);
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
                row.id = Some(literal::fingerprint(id?));
                128
            } else {
                let place;
                (*scanner, place) = after_idle_field(*scanner)?;
                place.map_or(0, |place| 256 << place)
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
        // The careful reader has a warning.
        if has_null_result && row.verb == Some(Verb::Put) && self.header.kind.holds_entries() {
            return None;
        }
        if let Breaks::AfterObject = self.breaks {
            scanner.advance(scanner.rest().len() - self.breaks.skip_gap(scanner.rest()).len());
            // Otherwise the careful reader would skip a second comma.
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

#[inline(always)]
fn code<const CODED: bool>(scanner: &mut Scanner, coder: &Coder<CODED>, sort: Sort) -> Option<u64> {
    match sort {
        _ if coder.takes_names(sort) && scanner.skip(b"\"") => coder.name(sort, string(scanner)?),
        Sort::Thread => coder.thread(scanner),
        _ => coder.number(scanner, Marks::Decimal),
    }
}

#[inline(always)]
fn stamp<const CODED: bool>(scanner: &mut Scanner, coder: &mut Coder<CODED>) -> Option<u64> {
    if scanner.skip(b"\"") {
        let stamp = coder.stamp(scanner, Marks::Doubted)?;
        return scanner.expect(b"\"").and(Some(stamp));
    }
    if coder.has_dates() { None } else { coder.stamp(scanner, Marks::Decimal) }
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

/// Passes a simple field that changes nothing in a whole row. Gives the place of its name in
/// [`NAMES`], if it has one.
#[inline(never)]
fn after_idle_field(mut scanner: Scanner) -> Option<(Scanner, Option<usize>)> {
    scanner.expect(b"\"")?;
    let place = Field::place_of(str::from_utf8(string(&mut scanner)?).ok()?);
    opens(&mut scanner, b":").then_some(())?;
    let is_idle = match place.map(|place| NAMES[place].1) {
        None | Some(Field::Time | Field::Event) => {
            scanner.boolean().is_some() || scanner.skip(b"null") || scalar(&mut scanner).is_some()
        }
        Some(Field::Error | Field::Status) => scanner.skip(b"null") || scanner.skip(b"\"ok\""),
        Some(Field::Success) => scanner.skip(b"true"),
        Some(_) => false,
    };
    is_idle.then_some((scanner, place))
}
