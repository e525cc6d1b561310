//! One file of a log, as a pass over the whole log sees it.

use std::ops::ControlFlow;

use foldhash::HashSet;

use super::{batch::Batch, numbering::Numbering};
use crate::{
    Header, Stamp, Streamed,
    error::Fault,
    input::Input,
    pipeline::{self, Pieces},
};

/// Makes a batch of the piece at an offset.
pub(crate) type Parser<'a> = Box<dyn Fn(&[u8], u64, &mut Batch) -> Result<(), Fault> + Sync + 'a>;

/// Is shown each batch, in the order of the file.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(&mut Batch) -> Result<ControlFlow<Streamed>, Fault>;

/// A file that is cut into the same pieces each time.
pub(crate) trait Part: Send + Sync {
    fn header(&self) -> &Header;

    /// Whether a place in it is best named by its line, and not by its byte.
    fn has_lines(&self) -> bool;

    /// The decimal mark that is usual in a file of this sort.
    fn decimal_mark(&self) -> char {
        '.'
    }

    /// The pieces of the file, and their parser.
    fn open<'a>(
        &'a self,
        input: &'a mut Input,
        reading: Reading<'a>,
    ) -> Result<(Box<dyn Pieces + 'a>, Parser<'a>), Fault>;

    /// Reads this file by itself.
    fn read(&self, input: &mut Input, reading: Reading, visit: Visit) -> Result<Streamed, Fault> {
        read_pieces(self.open(input, reading)?, visit)
    }
}

pub(super) fn read_pieces(
    (pieces, parser): (Box<dyn Pieces + '_>, Parser),
    visit: Visit,
) -> Result<Streamed, Fault> {
    pipeline::run(pieces, parser, |batch, _| visit(batch))
}

/// How a pass reads a part.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    pub(super) numbering: Numbering,
    /// See [`Signs::blank_is_none`](super::signs::Signs::blank_is_none).
    pub(super) blank_is_none: bool,
    pub(super) keep: Keep<'a>,
}

/// The operations of whose codes the spellings are kept, which the short cut cannot do.
#[derive(Clone, Copy)]
pub(super) enum Keep<'a> {
    Nothing,
    /// At least those with these calls.
    Called(&'a HashSet<Stamp>),
    All,
}

impl Reading<'_> {
    /// Empties `batch`.
    pub(super) fn begin(&self, batch: &mut Batch) {
        batch.reset(self.numbering);
        batch.blank_is_none = self.blank_is_none;
    }

    /// Empties `batch`, which is to keep its spellings if any are wanted.
    pub(crate) fn begin_keeping(&self, batch: &mut Batch) {
        self.begin(batch);
        batch.coded = (!matches!(self.keep, Keep::Nothing)).then(Vec::new);
    }

    pub(super) fn may_lose_spellings(&self) -> bool {
        !matches!(self.keep, Keep::All)
    }

    /// Whether a batch that was read without its spellings must be read again.
    pub(super) fn wants_spellings_of(&self, batch: &Batch) -> bool {
        let Keep::Called(calls) = self.keep else { return false };
        !batch.halves.is_empty() || batch.operations.iter().any(|it| calls.contains(&it.call))
    }
}
