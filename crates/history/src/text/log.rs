//! A text log whose header has been read.

use std::ops::Range;

use super::{
    csv, events, intervals, jsonl,
    lines::{Breaks, Chunks},
    part::{self, Parser, Part, Reading, Visit},
    reader::{self, RowReader},
    settings::Settings,
};
use crate::{Format, Header, Streamed, error::Fault, input::Input, pipeline::Pieces};

/// A text format, with what its rows cannot be read without.
#[derive(Debug)]
pub(super) enum Syntax {
    JsonLines,
    /// The rows of JSON Lines in one document, or each on several lines.
    Json {
        is_one_line: bool,
    },
    Csv(csv::Columns),
    Events,
    Intervals,
}

pub(crate) struct TextLog {
    pub(super) header: Header,
    /// What the top of the file says, which a header among the rows may repeat.
    pub(super) declared: Settings,
    pub(super) syntax: Syntax,
    /// The offsets of the rows.
    pub(super) rows: Range<u64>,
}

impl TextLog {
    pub(crate) fn format(&self) -> Format {
        match self.syntax {
            Syntax::JsonLines | Syntax::Json { .. } => Format::JsonLines,
            Syntax::Csv(_) => Format::Csv,
            Syntax::Events => Format::Events,
            Syntax::Intervals => Format::Intervals,
        }
    }

    /// What the header gives reason to say.
    pub(crate) fn warnings(&self) -> Vec<String> {
        // The tools that write event logs put all sorts of things into comments.
        let is_ours = !matches!(self.syntax, Syntax::Events);
        self.declared.warnings(self.header.kind).filter(|_| is_ours).collect()
    }

    fn open_with<'a>(
        &'a self,
        reader: impl RowReader + 'a,
        input: &'a mut Input,
        reading: Reading<'a>,
    ) -> Result<(Box<dyn Pieces + 'a>, Parser<'a>), Fault> {
        let chunks = Chunks::new(input, self.rows.start, reader.breaks())?.until(self.rows.end);
        Ok((Box::new(chunks), reader::parser(reader, &self.header, reading)))
    }
}

impl Part for TextLog {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has_lines(&self) -> bool {
        !matches!(self.syntax, Syntax::Json { is_one_line: true })
    }

    fn decimal_mark(&self) -> char {
        match &self.syntax {
            Syntax::Csv(columns) => columns.usual_decimal_mark(),
            _ => '.',
        }
    }

    fn open<'a>(
        &'a self,
        input: &'a mut Input,
        reading: Reading<'a>,
    ) -> Result<(Box<dyn Pieces + 'a>, Parser<'a>), Fault> {
        let Self { header, declared, .. } = self;
        let json = |breaks| jsonl::Reader::new(header, declared, breaks);
        match &self.syntax {
            Syntax::JsonLines => self.open_with(json(Breaks::Anywhere), input, reading),
            Syntax::Json { .. } => self.open_with(json(Breaks::AfterObject), input, reading),
            Syntax::Csv(columns) => {
                self.open_with(csv::Reader::new(header, declared, columns), input, reading)
            }
            Syntax::Intervals => {
                self.open_with(intervals::Reader::new(header, declared), input, reading)
            }
            Syntax::Events => Err(Fault::of_file("the lines of an event log cannot be read apart")),
        }
    }

    fn read(&self, input: &mut Input, reading: Reading, visit: Visit) -> Result<Streamed, Fault> {
        match self.syntax {
            Syntax::Events => events::read(&self.header, input, self.rows.start, reading, visit),
            _ => part::read_pieces(self.open(input, reading)?, visit),
        }
    }
}
