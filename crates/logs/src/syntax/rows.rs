//! Parses a chunk of any text format: by the fast path as far as that goes, then one row by the
//! general parser, and so on.

use linmon_history::Header;

use super::{
    fast_path::{Coder, PlainRow},
    scanner::{Scanner, Verbs},
};
use crate::{
    error::Fault,
    header::Settings,
    input::{
        chunks::{self, Breaks},
        pipeline::Piece,
    },
    interpret::batch::Batch,
};

/// What the start of a file says about its rows.
pub(crate) struct Schema<'a> {
    pub(crate) header: &'a Header,
    /// The settings as the file gives them, which a header among the rows may repeat.
    pub(crate) declared: &'a Settings,
    pub(super) verbs: Verbs,
}

impl<'a> Schema<'a> {
    pub(crate) fn new(header: &'a Header, declared: &'a Settings) -> Self {
        Self { header, declared, verbs: Verbs::new(header.kind) }
    }
}

/// What a format knows of its rows.
pub(crate) trait RowParser: Sync {
    /// Whether the format needs [`Batch::line`]. It can then have no fast path.
    const COUNTS_LINES: bool = false;

    /// How much text is parsed at a time.
    const CHUNK_BYTES: usize = chunks::CHUNK_BYTES;

    /// Where a row ends.
    fn breaks(&self) -> Breaks {
        Breaks::AtLineEnd
    }

    /// The general parser: adds to `batch` what a row says. The row is not blank.
    fn parse(&self, row: &str, schema: &Schema, batch: &mut Batch) -> Result<(), String>;

    /// The fast path: scans a row and its end, if it is plain. It must give what [`Self::parse`]
    /// gives for the same row.
    fn scan<const CODED: bool>(
        &self,
        _: &mut Scanner,
        _: &Schema,
        _: &mut Coder<CODED>,
    ) -> Option<PlainRow> {
        None
    }
}

/// Adds the rows of `piece` to `batch`.
pub(crate) fn parse(
    parser: &impl RowParser,
    schema: &Schema,
    piece: &Piece,
    batch: &mut Batch,
) -> Result<(), Fault> {
    let (mut rest, breaks) = (&piece.bytes[..], parser.breaks());
    let has_codes = batch.numberer.numbering.has_codes();
    batch.line = piece.line;
    while !rest.is_empty() {
        rest = breaks.skip_gap(rest);
        let first = batch.operations.len();
        rest = match has_codes {
            false => take_plain::<false>(parser, schema, rest, batch),
            true => take_plain::<true>(parser, schema, rest, batch),
        };
        batch.numberer.list(&mut batch.operations[first..], schema.header.kind);
        let offset = piece.offset + (piece.bytes.len() - rest.len()) as u64;
        batch.notes.row_offset = offset;
        if let Some(row) = chunks::take_row(&mut rest, offset, breaks)? {
            parser.parse(&row, schema, batch).map_err(|why| Fault::at(offset, why))?;
        }
        batch.line += 1;
    }
    Ok(())
}

/// Adds the operations of the plain rows that `text` starts with, and gives the rest. The last few
/// rows always stay in the rest, because a scanner looks ahead.
#[inline(never)]
fn take_plain<'a, const CODED: bool>(
    parser: &impl RowParser,
    schema: &Schema,
    mut text: &'a [u8],
    batch: &mut Batch,
) -> &'a [u8] {
    let Batch { operations, ids, notes, numberer, .. } = batch;
    let mut coder = Coder::<CODED>::new(numberer, notes);
    while let Some(mut scanner) = Scanner::new(text)
        && let Some(row) = parser.scan(&mut scanner, schema, &mut coder)
        && let Some(length) = scanner.passed()
        && row.append_to(schema.header, operations).is_some()
    {
        if let Some(id) = row.id {
            ids.push((operations.len() - 1, id));
        }
        text = &text[length..];
    }
    text
}
