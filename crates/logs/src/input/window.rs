//! A view of a text that slides forward, for the readers that go through it from its start.

use std::io::{self, Read};

use memchr::memchr2;

use super::{
    Input,
    chunks::{Breaks, CHUNK_BYTES, FIRST_CHUNK_BYTES},
};
use crate::{error::Fault, limits::LINE_BYTES};

pub(crate) struct Window<'a> {
    input: &'a mut Input,
    buffer: Vec<u8>,
    /// How much of `buffer` has been passed.
    start: usize,
    /// Where that is in the text.
    pub(crate) offset: u64,
    has_reached_end: bool,
}

impl<'a> Window<'a> {
    pub(crate) fn new(input: &'a mut Input) -> io::Result<Self> {
        input.return_to(0)?;
        Ok(Self { input, buffer: Vec::new(), start: 0, offset: 0, has_reached_end: false })
    }

    /// At least the next `count` bytes, or all that are left.
    #[inline]
    pub(crate) fn ahead(&mut self, count: usize) -> io::Result<&[u8]> {
        if self.buffer.len() - self.start < count && !self.has_reached_end {
            self.slide(count)?;
        }
        Ok(&self.buffer[self.start..])
    }

    /// Forgets what has been passed, and reads `count` bytes, or more in a long text.
    #[cold]
    fn slide(&mut self, count: usize) -> io::Result<()> {
        self.buffer.drain(..std::mem::take(&mut self.start));
        let wanted = self.offset.min(CHUNK_BYTES as u64) + count as u64;
        let added = self.input.take(wanted).read_to_end(&mut self.buffer)?;
        self.has_reached_end = (added as u64) < wanted;
        Ok(())
    }

    /// Passes `length` of the bytes that are ahead, and gives them.
    #[inline]
    pub(crate) fn advance(&mut self, length: usize) -> &[u8] {
        self.start += length;
        self.offset += length as u64;
        &self.buffer[self.start - length..self.start]
    }

    /// Passes the next row. `read` gets the bytes ahead, and gives the row's length and what it
    /// makes of the row. If the row may go on beyond those bytes, it is called again with more.
    /// `breaks` only words the error for a row that is too long.
    pub(crate) fn take<T>(
        &mut self,
        breaks: Breaks,
        mut read: impl FnMut(&[u8]) -> (usize, T),
    ) -> Result<(&[u8], T), Fault> {
        let mut wanted = FIRST_CHUNK_BYTES;
        loop {
            let bytes = self.ahead(wanted)?;
            let (length, outcome) = read(bytes);
            if length > LINE_BYTES + "\r\n".len() {
                return Err(breaks.too_long(self.offset));
            }
            if length < bytes.len() || bytes.len() < wanted {
                return Ok((self.advance(length), outcome));
            }
            wanted = 2 * bytes.len();
        }
    }

    /// The offset of the next line, and the line with its end, unless the text has ended.
    pub(crate) fn line(&mut self) -> Result<Option<(u64, &[u8])>, Fault> {
        let offset = self.offset;
        let (line, ()) =
            self.take(Breaks::AtLineEnd, |bytes| match memchr2(b'\n', b'\r', bytes) {
                Some(end) if bytes[end..].starts_with(b"\r\n") => (end + 2, ()),
                Some(end) => (end + 1, ()),
                None => (bytes.len(), ()),
            })?;
        Ok((!line.is_empty()).then_some((offset, line)))
    }
}
