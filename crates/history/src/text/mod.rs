//! The text formats.
//!
//! Reading goes the same way for all of them:
//!
//! 1. [`encoding`] makes the bytes UTF-8, and [`preamble`] finds the format and the header.
//! 2. [`lines`] cuts the rest into chunks, which are parsed side by side.
//! 3. The format's own module splits a line into a [`row::Row`], which gives an operation.
//!    A line of nothing but plain integers takes the short cut of [`plain`].
//! 4. If the log has more than plain integers, [`ranks`] numbers them and builds the legend.
//!
//! A new format needs a folder with a reader and a writer, a case in [`Syntax`], and a line in
//! [`preamble`] that recognises it.

mod batch;
mod cell;
mod csv;
mod digits;
mod encoding;
mod events;
mod intervals;
mod jsonl;
mod lines;
mod literal;
mod plain;
mod preamble;
mod ranks;
mod row;
mod settings;
mod timeline;
mod writing;

use std::ops::ControlFlow;

use self::{
    batch::Batch,
    lines::Chunks,
    plain::{PlainRow, Scanner},
};
pub(crate) use self::{
    csv::write as write_csv, encoding::as_utf8, events::write as write_events,
    intervals::write as write_intervals, jsonl::write as write_json_lines, lines::line_at,
    literal::is_json_number, writing::LineWriter,
};
pub use jsonl::json_row;

use crate::{
    Format, Header, History, Operation, ReadOptions, Stamp, Streamed, error::Fault, input::Input,
    pipeline,
};

/// A text format, with what its rows cannot be read without.
#[derive(Debug)]
enum Syntax {
    JsonLines,
    Csv(csv::Columns),
    Events,
    Intervals,
}

/// The header of a text log, and where its rows begin.
pub(crate) struct TextLog {
    header: Header,
    syntax: Syntax,
    rows_offset: u64,
}

impl TextLog {
    pub(crate) fn open(input: &mut Input, options: &ReadOptions) -> Result<Self, Fault> {
        preamble::read(input, options)
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    pub(crate) fn format(&self) -> Format {
        match self.syntax {
            Syntax::JsonLines => Format::JsonLines,
            Syntax::Csv(_) => Format::Csv,
            Syntax::Events => Format::Events,
            Syntax::Intervals => Format::Intervals,
        }
    }

    pub(crate) fn stream(
        &self,
        input: &mut Input,
        mut visit: impl FnMut(&[Operation]) -> ControlFlow<Streamed>,
    ) -> Result<Streamed, Fault> {
        let mut latest_call = Stamp(0);
        self.for_each_batch(input, |batch| {
            if !batch.is_plain() || !batch.continues_from(latest_call) {
                return Ok(ControlFlow::Break(Streamed::MustLoad));
            }
            let Some(last) = batch.operations.last() else { return Ok(ControlFlow::Continue(())) };
            latest_call = last.call;
            Ok(visit(&batch.operations))
        })
    }

    pub(crate) fn load(&self, input: &mut Input) -> Result<History, Fault> {
        let mut all = Batch::default();
        self.for_each_batch(input, |batch| all.absorb(batch).map(ControlFlow::Continue))?;
        let decimal_mark = match &self.syntax {
            Syntax::Csv(columns) => columns.usual_decimal_mark(),
            _ => '.',
        };
        all.doubts.settle(decimal_mark)?;
        ranks::into_history(self.header.clone(), all)
    }

    /// Shows `visit` the rows, in the order of the file.
    fn for_each_batch(
        &self,
        input: &mut Input,
        visit: impl FnMut(&mut Batch) -> Result<ControlFlow<Streamed>, Fault>,
    ) -> Result<Streamed, Fault> {
        let header = &self.header;
        match &self.syntax {
            Syntax::JsonLines => self.parse_rows(&jsonl::Reader::new(header), input, visit),
            Syntax::Intervals => self.parse_rows(&intervals::Reader::new(header), input, visit),
            Syntax::Csv(columns) => {
                self.parse_rows(&csv::Reader::new(header, columns), input, visit)
            }
            Syntax::Events => events::read(header, input, self.rows_offset, visit),
        }
    }

    fn parse_rows(
        &self,
        reader: &impl RowReader,
        input: &mut Input,
        mut visit: impl FnMut(&mut Batch) -> Result<ControlFlow<Streamed>, Fault>,
    ) -> Result<Streamed, Fault> {
        let breaks = reader.breaks();
        let parse = |chunk: &[u8], offset: u64, batch: &mut Batch| {
            batch.clear();
            let mut rest = chunk;
            while !rest.is_empty() {
                rest = plain::take_rows(rest, &self.header, &mut batch.operations, |row| {
                    reader.scan_plain(row)
                });
                let offset = offset + (chunk.len() - rest.len()) as u64;
                batch.doubts.enter_row(offset);
                if let Some(row) = lines::take(&mut rest, offset, breaks)? {
                    reader.read_row(&row, batch).map_err(|why| Fault::at(offset, why))?;
                }
            }
            Ok(())
        };
        pipeline::run(Chunks::new(input, self.rows_offset, breaks)?, parse, |batch, _| visit(batch))
    }
}

/// Reads a format in which each row is an operation by itself.
trait RowReader: Sync {
    /// Where a row ends.
    fn breaks(&self) -> lines::Breaks {
        lines::Breaks::Anywhere
    }

    /// Adds to `batch` the operation of a row, if it has one. The row is not blank.
    fn read_row(&self, row: &str, batch: &mut Batch) -> Result<(), String>;

    /// Scans a row up to its line end, if it is plain. What [`Self::read_row`] makes of the same
    /// row must be the same.
    fn scan_plain(&self, scanner: &mut Scanner) -> Option<PlainRow>;
}
