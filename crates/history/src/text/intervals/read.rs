//! Reads an interval log.

use crate::{
    Header, Kind,
    text::{
        RowReader,
        batch::Batch,
        cell,
        literal::Numeral,
        plain::{PlainRow, Scanner, Verbs},
        row::{Entry, Presence, Row},
        settings::{self, Settings},
    },
    verb::Verb,
};

/// The words of a row, up to a comment at its end, if there are four.
fn words(line: &str) -> Option<[&str; 4]> {
    let mut words = line.split_whitespace();
    let row = [words.next()?, words.next()?, words.next()?, words.next()?];
    words.next().is_none_or(|word| word.starts_with('#')).then_some(row)
}

/// Whether `line` starts as a row of this format does.
pub(in crate::text) fn resembles(line: &str) -> bool {
    let mut words = line.split_whitespace();
    let method = words.next().unwrap_or_default();
    let is_method = |&kind: &Kind| Verb::named(method, kind).is_some();
    let is_stamp = |word: Option<&str>| word.and_then(Numeral::parse).is_some();
    Kind::BUILT_IN.iter().any(is_method) && is_stamp(words.nth(1)) && is_stamp(words.next())
}

/// Whether `line` is a row of column names, such as `method value start end`.
pub(in crate::text) fn names_columns(line: &str) -> bool {
    let line = line.to_ascii_lowercase();
    matches!(words(&line), Some(["method" | "op", "value", "call" | "start", "return" | "end"]))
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
        if let Some(comment) = settings::comment(line) {
            return Settings::check_late_comment(comment);
        }
        let [method, value, call, returned] = words(line).ok_or(
            "a row of an interval log has four words: method, value, call and return \
             (and a table needs a row of column names above it)",
        )?;
        let (kind, doubts) = (self.header.kind, &mut batch.doubts);
        let verb = Verb::parse(method, kind)?;
        let value = match Numeral::parse(value) {
            Some(numeral) => Entry::Given(doubts.number(numeral)?),
            None => cell::value(value, kind, doubts)?,
        };
        let value = match value {
            Entry::Given(number) if number.is_minus_one() && kind != Kind::Set => Entry::Null,
            value => value,
        };
        let row = Row {
            verb,
            thread: Entry::Absent,
            key: Entry::Absent,
            value,
            result: result_of(verb),
            call: cell::stamp(call, doubts)?,
            returned: cell::stamp(returned, doubts)?,
        };
        batch.push(self.header, row)
    }

    #[inline(always)]
    fn scan_plain(&self, scanner: &mut Scanner) -> Option<PlainRow> {
        let verb = scanner.verb(&self.verbs)?;
        let mut row = PlainRow { verb: Some(verb), result: result_of(verb), ..PlainRow::default() };
        scanner.expect(b" ")?;
        row.value = scanner.number_or(b"-1")?;
        scanner.expect(b" ")?;
        row.call = Some(scanner.number()?);
        scanner.expect(b" ")?;
        row.returned = (Presence::Given, scanner.number()?);
        Some(row)
    }
}

/// The format has only inserts and removes that succeed.
fn result_of(verb: Verb) -> Option<bool> {
    matches!(verb, Verb::Put | Verb::Take).then_some(true)
}
