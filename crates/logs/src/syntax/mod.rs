//! The formats whose rows can be parsed independently of each other. Each has its own file.
//!
//! A text format implements [`RowParser`], and is a case of [`Syntax`]. Encodings, limits, pairing,
//! ordering, streaming and merging then come with it. `fptlin` is the shortest example.

pub(crate) mod binary;
pub(crate) mod csv;
mod events;
mod fast_path;
mod fptlin;
pub(crate) mod intervals;
mod json;
pub(crate) mod rows;
mod scanner;

use std::ops::Range;

use linmon_history::{Header, Ties, binary::Bookmark};

use self::rows::{RowParser, Schema};
use crate::{
    error::Fault,
    header::Settings,
    input::{
        Input,
        chunks::{self, Breaks, Chunks},
        pipeline::Piece,
    },
    interpret::batch::Batch,
};

/// A format, with the information that is needed to parse its rows.
#[derive(Debug)]
pub(crate) enum Syntax {
    Binary(Bookmark),
    JsonLines,
    /// The rows of JSON Lines in one document, or each on several lines.
    JsonDocument {
        is_one_line: bool,
    },
    Csv(csv::Columns),
    Events,
    Intervals,
    Fptlin,
}

impl Syntax {
    /// Recognises `line` as a row of one of the formats whose fields have no names.
    pub(crate) fn of_row(line: &str) -> Option<Self> {
        match line {
            _ if events::is_row(line) => Some(Self::Events),
            _ if intervals::is_row(line) => Some(Self::Intervals),
            _ if fptlin::is_row(line) => Some(Self::Fptlin),
            _ => None,
        }
    }

    /// The rule for equal stamps, unless the log or the user gives another.
    pub(crate) fn usual_ties(&self) -> Ties {
        if matches!(self, Self::Intervals | Self::Fptlin) {
            Ties::Ordered
        } else {
            Ties::Concurrent
        }
    }
}

/// Replaces a piece with the next of one file, and says whether there was one.
pub(crate) type PieceReader<'a> = Box<dyn FnMut(&mut Piece) -> Result<bool, Fault> + Send + 'a>;

/// Adds the rows of a piece to an empty batch.
pub(crate) type PieceParser<'a> = Box<dyn Fn(&Piece, &mut Batch) -> Result<(), Fault> + Sync + 'a>;

/// What the start of a file says, and how to read the rest.
pub(crate) struct Layout {
    pub(crate) header: Header,
    /// The settings as the file gives them, which a header among the rows may repeat.
    pub(crate) declared: Settings,
    pub(crate) syntax: Syntax,
    /// The offsets of the rows.
    pub(crate) rows: Range<u64>,
}

impl Layout {
    /// Whether a place in the file is best named by its line, and not by its byte.
    pub(crate) fn has_lines(&self) -> bool {
        !matches!(self.syntax, Syntax::Binary(_) | Syntax::JsonDocument { is_one_line: true })
    }

    /// The decimal mark that is usual in a file of this format and dialect.
    pub(crate) fn decimal_mark(&self) -> char {
        match &self.syntax {
            Syntax::Csv(columns) => columns.usual_decimal_mark(),
            _ => '.',
        }
    }

    /// The warnings about the header.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        // The tools that write event logs put all sorts of things into comments.
        let is_ours = !matches!(self.syntax, Syntax::Events);
        self.declared.warnings(self.header.kind).filter(move |_| is_ours)
    }

    /// Starts to read the rows. The file is cut into the same pieces each time.
    pub(crate) fn open<'a>(
        &'a self,
        input: &'a mut Input,
    ) -> Result<(PieceReader<'a>, PieceParser<'a>), Fault> {
        match &self.syntax {
            Syntax::Binary(blocks) => {
                let reader = binary::reader(input, *blocks)?;
                Ok((Box::new(reader), Box::new(binary::parser(&self.header))))
            }
            Syntax::JsonLines => self.open_text(input, &json::Parser { breaks: Breaks::AtLineEnd }),
            Syntax::JsonDocument { .. } => {
                self.open_text(input, &json::Parser { breaks: Breaks::AfterObject })
            }
            Syntax::Csv(columns) => self.open_text(input, columns),
            Syntax::Events => self.open_text(input, &events::Parser),
            Syntax::Intervals => self.open_text(input, &intervals::Parser),
            Syntax::Fptlin => self.open_text(input, &fptlin::Parser),
        }
    }

    fn open_text<'a, P: RowParser>(
        &'a self,
        input: &'a mut Input,
        parser: &'a P,
    ) -> Result<(PieceReader<'a>, PieceParser<'a>), Fault> {
        let line = P::COUNTS_LINES.then(|| chunks::line_at(input, self.rows.start)).transpose()?;
        let mut chunks =
            Chunks::new(input, self.rows.clone(), parser.breaks(), P::CHUNK_BYTES, line)?;
        let schema = Schema::new(&self.header, &self.declared);
        Ok((
            Box::new(move |piece| chunks.next(piece)),
            Box::new(move |piece, batch| rows::parse(parser, &schema, piece, batch)),
        ))
    }
}
