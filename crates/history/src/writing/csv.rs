//! Writes CSV.
//!
//! The columns are named above the rows, and so before it is known which of them the rows need. A
//! table starts with the usual ones, and is written again if a row needs another.

use std::io;

use super::{
    fields::{Content, Field, Row, is_truth_value},
    json,
    lines::{LineWriter, TextWriter},
};
use crate::{Header, Kind, Operation, Speller, Spelling};

pub(super) struct CsvWriter<'a> {
    header: &'a Header,
    /// The columns of the table that is being written.
    columns: Vec<(Field, &'static str)>,
    /// For each of [`Field::ALL`], whether it must have a column.
    is_needed: [bool; Field::ALL.len()],
    lacks_column: bool,
}

impl<'a> CsvWriter<'a> {
    /// A writer with the columns that any history of this type has.
    pub(super) fn new(header: &'a Header) -> Self {
        let is_needed = Field::ALL.map(|(field, _)| match field {
            Field::Thread | Field::Op | Field::Value | Field::Call | Field::Return => true,
            Field::Key => header.kind == Kind::Map,
            Field::Result => header.kind.holds_members() || header.capacity.is_some(),
            _ => false,
        });
        Self { header, columns: Vec::new(), is_needed, lacks_column: false }
    }

    fn write_row(&self, row: &Row, lines: &mut LineWriter) -> io::Result<()> {
        for (index, &(field, _)) in self.columns.iter().enumerate() {
            if index > 0 {
                lines.text(",");
            }
            match row.get(field) {
                // In this column a blank means "not reported", so null must be spelled out.
                Content::Null if field == Field::Previous => lines.text("null"),
                Content::Absent | Content::Null => lines,
                Content::Word(word) => lines.text(word),
                Content::Truth(truth) => lines.text(if truth { "true" } else { "false" }),
                Content::EmptyList => lines.text("[]"),
                // A date needs no quotes, and is read faster without them.
                Content::Spelled(stamp)
                    if matches!(field, Field::Call | Field::Return) && is_bare(stamp) =>
                {
                    lines.spelling(stamp)
                }
                Content::Spelled(spelling) => write_cell(spelling, lines),
            };
        }
        lines.end()
    }
}

impl TextWriter for CsvWriter<'_> {
    fn start(&mut self, lines: &mut LineWriter) -> io::Result<()> {
        self.columns = Field::ALL.into_iter().filter(|it| self.is_needed[it.0 as usize]).collect();
        lines.text("# ").text(self.header.kind.name()).end()?;
        for (name, content) in json::settings(self.header) {
            match content {
                Content::Word(word) => lines.setting(name, word)?,
                other => lines.setting(name, &serde_json::to_string(&other)?)?,
            }
        }
        lines.origin(self.header)?;
        let names: Vec<_> = self.columns.iter().map(|&(_, name)| name).collect();
        lines.text(&names.join(",")).end()
    }

    fn write(
        &mut self,
        operations: &[Operation],
        speller: &dyn Speller,
        lines: &mut LineWriter,
    ) -> io::Result<()> {
        for operation in operations {
            let row = Row::of(self.header.kind, speller, operation);
            for (field, is_needed) in Field::ALL.iter().zip(&mut self.is_needed) {
                if !*is_needed && !matches!(row.get(field.0), Content::Absent) {
                    (*is_needed, self.lacks_column) = (true, true);
                }
            }
            // The rest of the batch is only looked at, which saves further attempts.
            if !self.lacks_column {
                self.write_row(&row, lines)?;
            }
        }
        if self.lacks_column { Err(io::Error::other("a row needs another column")) } else { Ok(()) }
    }

    fn must_start_again(&mut self) -> bool {
        std::mem::take(&mut self.lacks_column)
    }
}

/// Writes a number as it is, and anything else in quotes. Text that could be taken for a formula, a
/// number or JSON gets an apostrophe too.
fn write_cell<'a>(spelling: Spelling, lines: &'a mut LineWriter) -> &'a mut LineWriter {
    match spelling {
        Spelling::Listed(token) if token.as_number().is_none() => {
            let text = token.spelling();
            let is_name = text.starts_with(char::is_alphabetic) && !is_truth_value(text);
            lines.text(if is_name || token.as_json().is_some() { "\"" } else { "\"'" });
            for (index, part) in text.split('"').enumerate() {
                lines.text(if index > 0 { "\"\"" } else { "" }).text(part);
            }
            lines.text("\"")
        }
        number => lines.spelling(number),
    }
}

/// Whether a stamp has no separator or quote in it.
fn is_bare(stamp: Spelling) -> bool {
    let is_harmless = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.: ".contains(&byte);
    matches!(stamp, Spelling::Listed(token) if token.spelling().bytes().all(is_harmless))
}
