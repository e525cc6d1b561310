//! Reads a chunk of a format whose lines can be read apart: by the short cut as far as that goes,
//! then one row with care, and so on.

use super::{
    batch::Batch,
    coder::Coder,
    lines::{self, Breaks},
    part::{Parser, Reading},
    plain::PlainRow,
    scanner::Scanner,
};
use crate::{Header, error::Fault};

/// What a format knows of its rows.
pub(super) trait RowReader: Sync {
    /// Where a row ends.
    fn breaks(&self) -> Breaks {
        Breaks::Anywhere
    }

    /// Adds to `batch` what a row says. The row is not blank.
    fn read_row(&self, row: &str, batch: &mut Batch) -> Result<(), String>;

    /// Scans a row and its end, if it is plain. What [`Self::read_row`] makes of the same row must
    /// be the same.
    fn scan_plain<const CODED: bool>(
        &self,
        scanner: &mut Scanner,
        coder: &mut Coder<CODED>,
    ) -> Option<PlainRow>;
}

pub(super) fn parser<'a>(
    reader: impl RowReader + 'a,
    header: &'a Header,
    reading: Reading<'a>,
) -> Parser<'a> {
    Box::new(move |chunk, offset, batch| {
        if reading.may_lose_spellings() {
            reading.begin(batch);
            read_chunk(&reader, header, chunk, offset, batch)?;
            if !reading.wants_spellings_of(batch) {
                return Ok(());
            }
        }
        reading.begin_keeping(batch);
        read_chunk(&reader, header, chunk, offset, batch)
    })
}

fn read_chunk(
    reader: &impl RowReader,
    header: &Header,
    chunk: &[u8],
    offset: u64,
    batch: &mut Batch,
) -> Result<(), Fault> {
    let (mut rest, breaks, has_codes) = (chunk, reader.breaks(), batch.numbering.has_codes());
    while !rest.is_empty() {
        let first = batch.operations.len();
        rest = match has_codes {
            false => take_plain::<false>(reader, header, rest, batch),
            true if batch.coded.is_some() => rest,
            true => take_plain::<true>(reader, header, rest, batch),
        };
        batch.list_from(first, header.kind);
        rest = breaks.skip_gap(rest);
        let offset = offset + (chunk.len() - rest.len()) as u64;
        batch.doubts.enter_row(offset);
        if let Some(row) = lines::take(&mut rest, offset, breaks)? {
            reader.read_row(&row, batch).map_err(|why| Fault::at(offset, why))?;
        }
    }
    Ok(())
}

/// Adds the operations of the plain rows that `text` starts with, and gives the rest. The last few
/// rows always stay in the rest.
#[inline(never)]
fn take_plain<'a, const CODED: bool>(
    reader: &impl RowReader,
    header: &Header,
    mut text: &'a [u8],
    batch: &mut Batch,
) -> &'a [u8] {
    let Batch { operations, ids, doubts, numbering, .. } = batch;
    let mut coder = Coder::<CODED>::new(*numbering, doubts);
    while let Some(mut scanner) = Scanner::new(text)
        && let Some(row) = reader.scan_plain(&mut scanner, &mut coder)
        && let Some(length) = scanner.passed()
        && row.append_to(header, operations).is_some()
    {
        if let Some(id) = row.id {
            ids.push((operations.len() - 1, id));
        }
        text = &text[length..];
    }
    text
}
