//! CSV: the fields of JSON Lines as columns, under a row that names them.
//!
//! ```text
//! # stack
//! thread,op,value,call,return
//! 0,push,7,10,25
//! ```
//!
//! As in a spreadsheet, an apostrophe at the start of a cell says that the rest is text, exactly.
//! That keeps `=1+1` from becoming a formula, and the text `7` from becoming a number.

use linmon_history::{Domain, Value};

use super::{
    fast_path::{Coder, PlainRow, Point},
    rows::{RowParser, Schema},
    scanner::Scanner,
};
use crate::{
    header::{self, OTHER_HEADER},
    input::{
        chunks::Breaks,
        quoting::{self, SEPARATORS},
    },
    interpret::{
        batch::Batch,
        field::{Field, Name},
        outcome,
        record::Record,
        verb::Verb,
    },
    limits::COLUMNS,
    literal::cell,
    number::hash_of_text,
};

/// What the row of column names says.
#[derive(Debug, PartialEq, Eq)]
pub(crate) struct Columns {
    separator: u8,
    /// The name of each column, if it is one that linmon knows.
    names: Vec<Option<Name>>,
    /// What the fast path takes each column for.
    fields: Vec<Option<Field>>,
    /// How many cells a row needs. Columns after the last that an operation needs may be left off.
    needed_cells: usize,
}

impl Columns {
    fn new(separator: u8, names: Vec<Option<Name>>) -> Self {
        let mut fields: Vec<_> = names.iter().map(|name| name.map(Name::field)).collect();
        let last_needed =
            fields.iter().rposition(|field| field.is_some_and(Field::is_of_operation));
        // If several columns hold the value, the later ones are marked as `Output`. The fast path
        // has no rule for that field, so it accepts only rows in which those cells are blank.
        let values = fields.iter_mut().flatten().filter(|field| **field == Field::Value);
        values.skip(1).for_each(|field| *field = Field::Output);
        Self { separator, names, fields, needed_cells: last_needed.map_or(0, |last| last + 1) }
    }

    /// The columns that `line` gives, if it names all the columns that are needed.
    pub(crate) fn recognise(line: &str) -> Result<Option<Self>, String> {
        let Some(columns) = Self::readings(line).find(|columns| columns.missing().is_empty())
        else {
            return Ok(None);
        };
        if columns.names.len() > COLUMNS {
            return Err(format!("the table has more than the limit of {COLUMNS} columns"));
        }
        let mut seen = 0;
        if let Some(name) = columns.names.iter().flatten().find(|name| !name.add_to(&mut seen)) {
            return Err(format!("two columns are called {:?}", name.text()));
        }
        Ok(Some(columns))
    }

    /// What is wrong with `line`, if it seems meant to name the columns.
    pub(crate) fn what_is_missing(line: &str) -> Option<String> {
        let is_meant = |columns: &Self| columns.needed_cells > 0;
        let columns = Self::readings(line).find(is_meant)?;
        let missing = columns.missing().join(" or ");
        Some(format!("no column is called {missing}; a table needs op, value, call and return"))
    }

    /// The decimal mark of the spreadsheets that write this separator.
    pub(crate) fn usual_decimal_mark(&self) -> char {
        if self.separator == b';' { ',' } else { '.' }
    }

    /// The columns that `line` gives with each separator that it has.
    fn readings(line: &str) -> impl Iterator<Item = Self> {
        let present =
            SEPARATORS.into_iter().filter(|separator| line.as_bytes().contains(separator));
        present.filter_map(move |separator| {
            let cells = quoting::cells(line, separator).take(COLUMNS + 1);
            let names: Vec<_> = cells
                .map(|cell| Some(cell.ok()?.word().ok()?.into_owned()))
                .collect::<Option<_>>()?;
            // A column of row numbers is often called `#`.
            let is_comment = header::comment(line).is_some() && names[0] != "#";
            let known = names.iter().map(|name| Name::find(name));
            (names.len() > 1 && !is_comment).then(|| Self::new(separator, known.collect()))
        })
    }

    fn missing(&self) -> Vec<&'static str> {
        let has = |field| self.fields.contains(&Some(field));
        let has_events = (has(Field::Event) || has(Field::Type)) && has(Field::Time);
        let needed =
            if has_events { &[Field::Op][..] } else { &[Field::Op, Field::Call, Field::Return] };
        needed.iter().filter(|&&field| !has(field)).map(|field| field.name()).collect()
    }

    /// Whether `line` is a row with an operation.
    pub(crate) fn is_row(&self, line: &str, schema: &Schema) -> bool {
        let mut batch = Batch::default();
        self.parse(line, schema, &mut batch).is_ok() && !batch.operations.is_empty()
    }

    /// The fields of `row`, unless all its cells are blank.
    fn record<'r>(&self, row: &'r str) -> Result<Option<Record<'r>>, String> {
        let (names, mut record) = (&self.names, Record::default());
        let (mut count, mut filled) = (0, 0);
        for cell in quoting::cells(row, self.separator) {
            let cell = cell?;
            count += 1;
            if !cell.is_blank() {
                filled = count;
            }
            if let Some(&Some(name)) = names.get(count - 1) {
                record.insert(name, cell)?;
            }
        }
        if filled == 0 {
            Ok(None)
        } else if filled > names.len() || count < self.needed_cells {
            Err(format!("the row has {count} cells, and there are {} columns", names.len()))
        } else {
            Ok(Some(record))
        }
    }

    fn parse_cells(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        let Some(record) = self.record(line)? else { return Ok(()) };
        record.read(schema.header, schema.declared, batch).map(drop)
    }

    /// Scans a cell that is a number or a name, and that `stop` ends.
    #[inline(always)]
    fn scan_code<const CODED: bool>(
        scanner: &mut Scanner,
        coder: &mut Coder<CODED>,
        domain: Domain,
        stop: u8,
    ) -> Option<u64> {
        let mut after = *scanner;
        let number = match domain {
            Domain::Thread => coder.thread(&mut after),
            _ => coder.value(&mut after, Point::MayGroup),
        };
        let [next] = after.ahead(0);
        if !coder.takes_names(domain) || next == stop || next < b' ' {
            *scanner = after;
            return number;
        }
        after = *scanner;
        let code = coder.name(domain, Some(after.text(stop)).filter(|name| is_name(name))?)?;
        *scanner = after;
        Some(code)
    }
}

/// Whether a cell is surely read as this very text.
#[inline(always)]
fn is_name(cell: &[u8]) -> bool {
    match cell {
        [] | [.., b' '] => false,
        // No word that is reserved ends with a digit.
        [first, .., b'0'..=b'9'] if first.is_ascii_alphabetic() => true,
        [first, ..] => {
            first.is_ascii_alphanumeric() && str::from_utf8(cell).is_ok_and(cell::is_only_text)
        }
    }
}

impl RowParser for Columns {
    fn breaks(&self) -> Breaks {
        Breaks::OutsideQuotes(self.separator)
    }

    fn parse(&self, line: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String> {
        if let Some(comment) = header::comment(line) {
            // Only a comment that is itself a quoted cell may have several lines.
            if !line.starts_with('"') && line.trim_end().contains(['\n', '\r']) {
                return Err("a quote in this comment takes in the rows below it: remove it".into());
            }
            if let Ok(Some(record)) = self.record(line)
                && record
                    .word(Field::Op)?
                    .is_some_and(|op| Verb::named(&op, schema.header.kind).is_some())
            {
                return Err(
                    "this may be a comment or a row: delete it, or quote its first cell".into()
                );
            }
            return schema.declared.check_repeats_comment(comment);
        }
        // Files that were joined repeat their column names.
        self.parse_cells(line, schema, batch).or_else(|why| match Columns::recognise(line) {
            Ok(Some(columns)) if columns == *self => Ok(()),
            Ok(Some(_)) => Err(OTHER_HEADER.into()),
            _ => Err(why),
        })
    }

    #[inline(always)]
    fn scan<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        schema: &Schema,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        let (mut row, separator) = (PlainRow::default(), self.separator);
        let mut has_previous = false;
        if matches!(scanner.ahead(0), [b'#' | b'/' | b' ']) {
            return None;
        }
        for (index, field) in self.fields.iter().enumerate() {
            if index > 0 {
                scanner.expect(&[separator])?;
            }
            let is_quoted = scanner.skip(b"\"");
            let stop = if is_quoted { b'"' } else { separator };
            // A scan that finds nothing does not move. Unless the cell is blank, the row then fails
            // at the next separator.
            match field {
                Some(Field::Thread) => {
                    row.thread = Self::scan_code(scanner, coder, Domain::Thread, stop)
                        .map(|code| code as u32);
                }
                Some(Field::Op) => row.verb = scanner.verb(&schema.verbs),
                Some(Field::Key) => {
                    row.key = Self::scan_code(scanner, coder, Domain::Value, stop).map(Value::new)
                }
                Some(Field::Value) => {
                    let value = Self::scan_code(scanner, coder, Domain::Value, stop);
                    row.value = value.map(Value::new).into();
                }
                Some(Field::Result) => {
                    row.result = scanner.boolean().or_else(|| scanner.python_boolean())
                }
                Some(Field::Call) => row.call = Some(coder.stamp(scanner, Point::MayGroup)?),
                Some(Field::Return) => row.returned = Some(coder.stamp(scanner, Point::MayGroup)?),
                Some(Field::Id) => match scanner.text(stop) {
                    id @ ([b'0'..=b'9'] | [b'0'..=b'z', .., b'0'..=b'9']) => {
                        row.id = Some(hash_of_text(id))
                    }
                    id => row.id = Some(hash_of_text(Some(id).filter(|id| is_name(id))?)),
                },
                Some(Field::Previous) => has_previous = true,
                None | Some(Field::Time) => _ = scanner.text(stop),
                Some(Field::Event) => {
                    let label = str::from_utf8(scanner.text(stop)).ok()?;
                    (!outcome::is_failure_label(label.trim())).then_some(())?;
                }
                Some(_) => {}
            }
            if is_quoted {
                scanner.expect(b"\"")?;
            }
        }
        scanner.line_end().filter(|()| !has_previous || row.verb != Some(Verb::Put)).and(Some(row))
    }
}
