//! Cuts text into chunks of whole rows, and chunks into rows. A line ends at LF, CRLF or CR.

use std::{borrow::Cow, ops::Range};

use memchr::{memchr, memchr2, memchr2_iter, memrchr2};

use super::{Input, decoding, pipeline::Piece, quoting};
use crate::{error::Fault, limits::LINE_BYTES, literal::json};

/// Chunks start small, so that a short log touches little memory, and double up to a size that
/// stays in a second-level cache together with its operations.
pub(super) const FIRST_CHUNK_BYTES: usize = 4 << 10;
pub(crate) const CHUNK_BYTES: usize = 256 << 10;

/// Where a row ends.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Breaks {
    /// At any line end.
    AtLineEnd,
    /// At a line end that is not in a quoted cell of CSV with this separator.
    OutsideQuotes(u8),
    /// With the bracket that closes a JSON object, on whichever line that is.
    AfterObject,
}

impl Breaks {
    /// Where the first row of `bytes` ends, if it does.
    fn first(self, bytes: &[u8]) -> Option<usize> {
        match self {
            Self::AtLineEnd => memchr2(b'\n', b'\r', bytes),
            Self::OutsideQuotes(separator) => quoting::row_end(bytes, separator),
            Self::AfterObject => json::Nesting::first_end(bytes),
        }
    }

    /// `bytes` without what stands between two rows and belongs to neither.
    pub(crate) fn skip_gap(self, bytes: &[u8]) -> &[u8] {
        let Self::AfterObject = self else { return bytes };
        let bytes = bytes.trim_ascii_start();
        bytes.strip_prefix(b",").unwrap_or(bytes).trim_ascii_start()
    }

    /// The least number of bytes between the end of a row and the start of the next.
    fn end_length(self) -> usize {
        usize::from(!matches!(self, Self::AfterObject))
    }

    /// The length of the whole rows that `bytes` starts with.
    fn whole_rows(self, bytes: &[u8]) -> usize {
        // A CR at the very end may be half of a CRLF.
        let bytes = bytes.strip_suffix(b"\r").unwrap_or(bytes);
        let has_quotes = || memchr(b'"', bytes).is_some();
        if matches!(self, Self::AtLineEnd)
            || matches!(self, Self::OutsideQuotes(_) if !has_quotes())
        {
            return memrchr2(b'\n', b'\r', bytes).map_or(0, |end| end + 1);
        }
        let mut length = 0;
        while let Some(end) = self.first(&bytes[length..]) {
            length += end + self.end_length();
        }
        length
    }

    pub(super) fn too_long(self, offset: u64) -> Fault {
        let (row, hint) = match self {
            Self::AtLineEnd => ("line", ""),
            Self::AfterObject => ("entry", ", or a bracket or a quote in it is never closed"),
            Self::OutsideQuotes(_) => ("line", ", or a quote in it is never closed"),
        };
        Fault::at(offset, format!("the {row} is longer than the limit of {LINE_BYTES} bytes{hint}"))
    }
}

/// Takes the first row off `rest`, which is at `offset` in the log. Gives its text, unless it is
/// blank or the fence of a Markdown code block.
pub(crate) fn take_row<'a>(
    rest: &mut &'a [u8],
    offset: u64,
    breaks: Breaks,
) -> Result<Option<Cow<'a, str>>, Fault> {
    let (line, after) = rest.split_at(breaks.first(rest).unwrap_or(rest.len()));
    if line.len() > LINE_BYTES {
        return Err(breaks.too_long(offset));
    }
    *rest = after.strip_prefix(b"\r\n").or(after.get(breaks.end_length()..)).unwrap_or_default();
    // Joining files leaves byte-order marks at the start of later lines too.
    let text = decoding::decode(line.strip_prefix("\u{feff}".as_bytes()).unwrap_or(line));
    let content = text.trim();
    let language = content.strip_prefix("```");
    let is_fence = language.is_some_and(|name| name.chars().all(char::is_alphanumeric));
    // Ctrl-Z marks the end of a file on Windows.
    Ok((!matches!(content, "" | "\x1a") && !is_fence).then_some(text))
}

/// The chunks of a text, each made of whole rows.
pub(crate) struct Chunks<'a> {
    input: &'a mut Input,
    breaks: Breaks,
    /// Where `unfinished` is in the text.
    offset: u64,
    /// The start of a row that the last chunk had no room for.
    unfinished: Vec<u8>,
    next_size: usize,
    greatest_size: usize,
    end: u64,
    /// The number of the line at `offset`, if lines are counted.
    line: Option<u64>,
}

impl<'a> Chunks<'a> {
    /// The chunks of the text at the offsets `rows`, which grow to `greatest_size` unless a row is
    /// longer. If its first `line` is given, lines are counted.
    pub(crate) fn new(
        input: &'a mut Input,
        rows: Range<u64>,
        breaks: Breaks,
        greatest_size: usize,
        line: Option<u64>,
    ) -> Result<Self, Fault> {
        let Range { start: offset, end } = rows;
        input.return_to(offset)?;
        Ok(Self {
            input,
            breaks,
            offset,
            unfinished: Vec::new(),
            next_size: FIRST_CHUNK_BYTES,
            greatest_size,
            end,
            line,
        })
    }

    /// Replaces `piece` with the next chunk, and says whether there was one.
    pub(crate) fn next(&mut self, piece: &mut Piece) -> Result<bool, Fault> {
        let chunk = &mut piece.bytes;
        loop {
            let kept = self.unfinished.len();
            if kept > LINE_BYTES + 1 {
                return Err(self.breaks.too_long(self.offset));
            }
            chunk.resize(kept + self.next_size, 0);
            chunk[..kept].copy_from_slice(&self.unfinished);
            let filled = kept + self.input.fill(&mut chunk[kept..])?;
            let filled = self.end.saturating_sub(self.offset).min(filled as u64) as usize;
            let is_last = filled < chunk.len();
            let length = if is_last { filled } else { self.breaks.whole_rows(chunk) };
            self.unfinished.clear();
            self.unfinished.extend_from_slice(&chunk[length..filled]);
            self.next_size = self.greatest_size.min(2 * self.next_size);
            if length > 0 || is_last {
                chunk.truncate(length);
                (piece.offset, piece.line) = (self.offset, self.line.unwrap_or(0));
                self.offset += length as u64;
                self.line = self.line.map(|line| line + count_line_ends(0, chunk));
                return Ok(length > 0);
            }
        }
    }
}

/// The number of the line that starts at `offset`, found by reading the text again.
pub(crate) fn line_at(input: &mut Input, offset: u64) -> Result<u64, Fault> {
    input.return_to(0)?;
    let mut buffer = vec![0; offset.min(CHUNK_BYTES as u64) as usize];
    let (mut line, mut left, mut last_byte) = (1, offset, 0);
    loop {
        let wanted = left.min(buffer.len() as u64) as usize;
        let filled = input.fill(&mut buffer[..wanted])?;
        let bytes = &buffer[..filled];
        line += count_line_ends(last_byte, bytes);
        let Some(&last) = bytes.last() else { return Ok(line) };
        (left, last_byte) = (left - filled as u64, last);
    }
}

/// How many lines end in `bytes`, which follow the byte `previous`.
fn count_line_ends(previous: u8, bytes: &[u8]) -> u64 {
    let before = |at: usize| at.checked_sub(1).map_or(previous, |at| bytes[at]);
    let ends = memchr2_iter(b'\n', b'\r', bytes);
    ends.filter(|&at| (before(at), bytes[at]) != (b'\r', b'\n')).count() as u64
}
