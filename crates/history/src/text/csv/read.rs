//! Reads the rows of a table.

use std::borrow::Cow;

use super::columns::Columns;
use crate::{
    Header,
    renumbering::Sort,
    text::{
        batch::Batch,
        cell::{self, Doubts},
        coder::{Coder, Marks},
        field::{ByField, Field},
        fields::{self, Fields},
        lines::Breaks,
        literal::{self, Literal},
        plain::PlainRow,
        quoting::{self, Cell},
        reader::RowReader,
        row::{Entry, Presence},
        scanner::{Scanner, Verbs},
        settings::{self, OTHER_HEADER, Settings},
        signs::Sign,
    },
    verb::{Conditional, Verb},
};

pub(in crate::text) struct Reader<'a> {
    header: &'a Header,
    declared: &'a Settings,
    columns: &'a Columns,
    fields: Vec<Option<Field>>,
    needed_cells: usize,
    verbs: Verbs,
}

/// The cells of a row that linmon reads.
struct Cells<'a> {
    cells: ByField<Cell<'a>>,
    header: &'a Header,
}

impl Fields for Cells<'_> {
    fn name(&self, field: Field) -> &'static str {
        self.cells.name(field)
    }

    fn text(&self, field: Field) -> Result<Option<Cow<'_, str>>, String> {
        Ok(self.cells.get(field).map(|cell| cell.text.trim().into()))
    }

    fn entry(&self, field: Field, doubts: &mut Doubts) -> Result<Entry, String> {
        let Some(Cell { text, is_quoted }) = self.cells.get(field) else {
            return Ok(Entry::Absent);
        };
        match text.trim_start().strip_prefix('\'') {
            Some(text) => Ok(Entry::Given(Literal::Text(text.into()))),
            None => cell::value(text.trim(), *is_quoted, self.header.kind, doubts),
        }
    }

    fn stamp(&self, field: Field, doubts: &mut Doubts) -> Result<Entry, String> {
        let Some(text) = self.text(field)? else { return Ok(Entry::Absent) };
        // An apostrophe is how one keeps a spreadsheet from rounding a long stamp.
        cell::stamp(text.trim_start_matches('\''), doubts)
    }

    /// A table has no way to leave a field out, so a blank may say "none" or say nothing.
    fn previous(&self, verb: Option<Verb>, batch: &mut Batch) -> Result<Entry, String> {
        let is_blank = |field| self.cells.get(field).is_none_or(|cell| cell.text.trim().is_empty());
        let previous = self.entry(Field::Previous, &mut batch.doubts)?;
        let (is_insert, is_blank_cell) = (verb == Some(Verb::Put), is_blank(Field::Previous));
        if !is_blank_cell {
            batch.note(Sign::AnyPrevious);
        }
        match (previous.presence(), is_blank_cell) {
            (Presence::Given, _) if is_insert => batch.note(Sign::InsertWithPrevious),
            (Presence::Null, false) => batch.note(Sign::PreviousSpelledNull),
            (Presence::Null, true) if is_insert => batch.note(Sign::InsertWithBlank),
            _ => {}
        }
        let blank_is_none = match verb {
            Some(Verb::Put) => batch.blank_is_none,
            Some(Verb::Exchange(condition)) => {
                condition != Conditional::IfEqual && is_blank(Field::Result)
            }
            _ => false,
        };
        Ok(if is_blank_cell && !blank_is_none { Entry::Absent } else { previous })
    }
}

impl<'a> Reader<'a> {
    pub(in crate::text) fn new(
        header: &'a Header,
        declared: &'a Settings,
        columns: &'a Columns,
    ) -> Self {
        let (fields, verbs) = (columns.fields().collect(), Verbs::new(header.kind));
        Self { header, declared, columns, fields, needed_cells: columns.needed(), verbs }
    }

    /// The cells of `row`, unless all are empty.
    fn cells<'r>(&'r self, row: &'r str) -> Result<Option<Cells<'r>>, String> {
        let order = &self.columns.order;
        let mut cells = ByField::new();
        let (mut count, mut filled) = (0, 0);
        for cell in quoting::cells(row, self.columns.separator) {
            let cell = cell?;
            count += 1;
            if !cell.text.trim().is_empty() {
                filled = count;
            }
            if let Some(&Some(place)) = order.get(count - 1) {
                cells.insert(place, cell);
            }
        }
        if filled == 0 {
            Ok(None)
        } else if filled > order.len() || count < self.needed_cells {
            Err(format!("the row has {count} cells, and there are {} columns", order.len()))
        } else {
            Ok(Some(Cells { cells, header: self.header }))
        }
    }

    fn read_cells(&self, line: &str, batch: &mut Batch) -> Result<(), String> {
        let Some(cells) = self.cells(line)? else { return Ok(()) };
        fields::read(&cells, self.header, self.declared, batch).map(drop)
    }

    /// Scans a cell that is a number or a name, and that `stop` ends.
    #[inline(always)]
    fn scan_code<const CODED: bool>(
        scanner: &mut Scanner,
        coder: &Coder<CODED>,
        sort: Sort,
        stop: u8,
    ) -> Option<u64> {
        let mut after = *scanner;
        let number = match sort {
            Sort::Thread => coder.thread(&mut after),
            _ => coder.number(&mut after, Marks::Doubted),
        };
        let [next] = after.ahead(0);
        if !coder.takes_names(sort) || next == stop || next < b' ' {
            *scanner = after;
            return number;
        }
        after = *scanner;
        let code = coder.name(sort, Some(after.text(stop)).filter(|name| is_name(name))?)?;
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

impl RowReader for Reader<'_> {
    fn breaks(&self) -> Breaks {
        Breaks::OutsideQuotes(self.columns.separator)
    }

    fn read_row(&self, line: &str, batch: &mut Batch) -> Result<(), String> {
        if let Some(comment) = settings::comment(line) {
            if let Ok(Some(cells)) = self.cells(line)
                && cells
                    .text(Field::Op)?
                    .is_some_and(|op| Verb::named(&op, self.header.kind).is_some())
            {
                return Err(
                    "this may be a comment or a row: delete it, or quote its first cell".into()
                );
            }
            return self.declared.check_repeats_comment(comment);
        }
        // Files that were joined repeat their column names.
        self.read_cells(line, batch).or_else(|why| match Columns::recognise(line) {
            Ok(Some(columns)) if columns == *self.columns => Ok(()),
            Ok(Some(_)) => Err(OTHER_HEADER.into()),
            _ => Err(why),
        })
    }

    #[inline(always)]
    fn scan_plain<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        let (mut row, separator) = (PlainRow::default(), self.columns.separator);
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
            // Where a scan finds nothing it does not move, so all but an empty cell fails next.
            match field {
                Some(Field::Thread) => {
                    row.thread =
                        Self::scan_code(scanner, coder, Sort::Thread, stop).map(|code| code as u32);
                }
                Some(Field::Op) => row.verb = scanner.verb(&self.verbs),
                Some(Field::Key) => row.key = Self::scan_code(scanner, coder, Sort::Value, stop),
                Some(Field::Value) => {
                    let value = Self::scan_code(scanner, coder, Sort::Value, stop);
                    row.value = value.map_or((Presence::Null, 0), |value| (Presence::Given, value));
                }
                Some(Field::Result) => {
                    row.result = scanner.boolean().or_else(|| scanner.python_boolean())
                }
                Some(Field::Call) => row.call = Some(coder.stamp(scanner, Marks::Doubted)?),
                Some(Field::Return) => row.returned = Some(coder.stamp(scanner, Marks::Doubted)?),
                Some(Field::Id) => match scanner.text(stop) {
                    id @ ([b'0'..=b'9'] | [b'0'..=b'z', .., b'0'..=b'9']) => {
                        row.id = Some(literal::fingerprint(id))
                    }
                    id => row.id = Some(literal::fingerprint(Some(id).filter(|id| is_name(id))?)),
                },
                Some(Field::Previous) => has_previous = true,
                None | Some(Field::Time | Field::Event) => _ = scanner.text(stop),
                Some(_) => {}
            }
            if is_quoted {
                scanner.expect(b"\"")?;
            }
        }
        scanner.line_end().filter(|()| !has_previous || row.verb != Some(Verb::Put)).and(Some(row))
    }
}
