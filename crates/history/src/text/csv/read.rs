//! Reads the rows of a table.

use std::borrow::Cow;

use super::{
    columns::{Column, Columns, NAMES},
    split,
};
use crate::{
    Header,
    text::{
        RowReader,
        batch::Batch,
        cell::{self, Doubts},
        lines::Breaks,
        literal::Literal,
        plain::{PlainRow, Scanner, Verbs},
        row::{Entry, Row},
        settings::{self, Settings},
    },
    verb::Verb,
};

pub(in crate::text) struct Reader<'a> {
    header: &'a Header,
    columns: &'a Columns,
    needed_cells: usize,
    verbs: Verbs,
}

/// The cell of each [`Column`] that the table has.
struct Cells<'a>([Option<Cow<'a, str>>; NAMES.len()]);

impl Cells<'_> {
    fn get(&self, column: Column) -> Option<&str> {
        self.0[column as usize].as_deref()
    }

    fn trimmed(&self, column: Column) -> &str {
        self.get(column).unwrap_or_default().trim()
    }
}

impl<'a> Reader<'a> {
    pub(in crate::text) fn new(header: &'a Header, columns: &'a Columns) -> Self {
        Self { header, columns, needed_cells: columns.needed(), verbs: Verbs::new(header.kind) }
    }

    /// The cells of `row`, unless all are empty.
    fn cells<'r>(&self, row: &'r str) -> Result<Option<Cells<'r>>, String> {
        let order = &self.columns.order;
        let mut cells = Cells(Default::default());
        let (mut count, mut filled) = (0, 0);
        for cell in split::cells(row, self.columns.separator) {
            let cell = cell?;
            count += 1;
            if !cell.trim().is_empty() {
                filled = count;
            }
            if let Some(&Some(column)) = order.get(count - 1) {
                cells.0[column as usize] = Some(cell);
            }
        }
        if filled == 0 {
            Ok(None)
        } else if filled > order.len() || count < self.needed_cells {
            Err(format!("the row has {count} cells, and there are {} columns", order.len()))
        } else {
            Ok(Some(cells))
        }
    }

    fn value(&self, cell: Option<&str>, doubts: &mut Doubts) -> Result<Entry, String> {
        let Some(cell) = cell else { return Ok(Entry::Absent) };
        match cell.trim_start().strip_prefix('\'') {
            Some(text) => Ok(Entry::Given(Literal::Text(text.into()))),
            None => cell::value(cell.trim(), self.header.kind, doubts),
        }
    }
}

impl RowReader for Reader<'_> {
    fn breaks(&self) -> Breaks {
        Breaks::OutsideQuotes(self.columns.separator)
    }

    fn read_row(&self, line: &str, batch: &mut Batch) -> Result<(), String> {
        let kind = self.header.kind;
        let cells = self.cells(line);
        if let Some(comment) = settings::comment(line) {
            if let Ok(Some(cells)) = cells
                && Verb::parse(cells.trimmed(Column::Op), kind).is_ok()
            {
                return Err(
                    "this may be a comment or a row: delete it, or quote its first cell".into()
                );
            }
            return Settings::check_late_comment(comment);
        }
        let Some(cells) = cells? else { return Ok(()) };
        let op = cells.trimmed(Column::Op);
        if op.eq_ignore_ascii_case("op") {
            return Err(settings::LATE_HEADER.into());
        }
        let doubts = &mut batch.doubts;
        // An apostrophe is how one keeps a spreadsheet from rounding a long stamp.
        let stamp = |column| cells.trimmed(column).trim_start_matches('\'');
        let row = Row {
            verb: Verb::parse(op, kind)?,
            thread: self.value(cells.get(Column::Thread), doubts)?,
            key: self.value(cells.get(Column::Key), doubts)?,
            value: self.value(cells.get(Column::Value), doubts)?,
            result: cell::result(cells.trimmed(Column::Result))?,
            call: cell::stamp(stamp(Column::Call), doubts)?,
            returned: cell::stamp(stamp(Column::Return), doubts)?,
        };
        batch.push(self.header, row)
    }

    #[inline(always)]
    fn scan_plain(&self, scanner: &mut Scanner) -> Option<PlainRow> {
        let mut row = PlainRow::default();
        for (index, column) in self.columns.order.iter().enumerate() {
            if index > 0 {
                scanner.expect(&[self.columns.separator])?;
            }
            // Where a scan finds nothing it does not move, so all but an empty cell fails next.
            match column {
                Some(Column::Thread) => row.thread = scanner.number(),
                Some(Column::Op) => row.verb = scanner.verb(&self.verbs),
                Some(Column::Key) => row.key = scanner.number(),
                Some(Column::Value) => row.value = scanner.number_or(b"")?,
                Some(Column::Result) => row.result = scanner.boolean(),
                Some(Column::Call) => row.call = scanner.number(),
                Some(Column::Return) => row.returned = scanner.number_or(b"")?,
                None => scanner.skip_word(),
            }
        }
        Some(row)
    }
}
