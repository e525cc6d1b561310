//! Reads a binary log.

use std::ops::ControlFlow;

use super::{
    block::{self, NARROW, WIDE},
    description::{self, LegendReader},
    frame::{self, FrameReader, Position},
};
use crate::{
    Header, History, Operation, ReadOptions, Stamp, Streamed,
    error::Fault,
    input::Input,
    loading,
    pipeline::{self, Pieces},
    text::{self, Parser, Part, Reading},
};

/// The header of a binary log, and where its blocks begin.
pub(crate) struct BinaryLog {
    header: Header,
    blocks: Position,
}

impl BinaryLog {
    pub(crate) fn open(input: &mut Input, options: &ReadOptions) -> Result<Self, Fault> {
        let mut frames = FrameReader::open(input)?;
        let mut payload = Vec::new();
        let start = frames.position.offset;
        if frames.next(&mut payload)? != frame::HEADER {
            return Err(Fault::at(start, "the first frame is not a header"));
        }
        let mut header = description::read_header(&payload).map_err(|why| Fault::at(start, why))?;
        options.settle_kind(Some(header.kind))?;
        header.ties = options.settle_ties(header.ties);

        let mut legend = LegendReader::default();
        loop {
            let position = frames.position;
            match frames.next(&mut payload)? {
                frame::SETTINGS => description::read_settings(&payload, &mut header),
                frame::LEGEND => legend.read(&payload),
                _ => {
                    header.legend = legend.finish();
                    text::adopt_initial(&mut header, options)?;
                    return Ok(Self { header, blocks: position });
                }
            }
            .map_err(|why| Fault::at(position.offset, why))?;
        }
    }

    pub(crate) fn stream(
        &self,
        input: &mut Input,
        mut visit: impl FnMut(&[Operation]) -> Result<ControlFlow<Streamed>, Fault>,
    ) -> Result<Streamed, Fault> {
        let decoder = block::Decoder::new(&self.header);
        let mut latest_call = Stamp(0);
        pipeline::run(
            Blocks(FrameReader::resume(input, self.blocks)?),
            |piece, offset, operations| decode(&decoder, piece, offset, operations),
            |operations: &mut Vec<Operation>, offset| {
                if operations.first().is_some_and(|first| first.call < latest_call) {
                    return Err(Fault::at(offset, "this block is not in order of call"));
                }
                latest_call = operations.last().map_or(latest_call, |last| last.call);
                visit(operations)
            },
        )
    }

    pub(crate) fn load(&self, input: &mut Input) -> Result<History, Fault> {
        let mut all = Vec::new();
        self.stream(input, |batch| loading::gather(&mut all, batch).map(ControlFlow::Continue))?;
        loading::into_history(self.header.clone(), all)
    }
}

/// As one of the files of a merged log.
impl Part for BinaryLog {
    fn header(&self) -> &Header {
        &self.header
    }

    fn has_lines(&self) -> bool {
        false
    }

    fn open<'a>(
        &'a self,
        input: &'a mut Input,
        reading: Reading<'a>,
    ) -> Result<(Box<dyn Pieces + 'a>, Parser<'a>), Fault> {
        let (header, decoder) = (&self.header, block::Decoder::new(&self.header));
        let parser: Parser = Box::new(move |piece, offset, batch| {
            reading.begin_keeping(batch);
            decode(&decoder, piece, offset, &mut batch.operations)?;
            batch.respell(&header.legend, header.kind).map_err(|why| Fault::at(offset, why))
        });
        Ok((Box::new(Blocks(FrameReader::resume(input, self.blocks)?)), parser))
    }
}

fn decode(
    decoder: &block::Decoder,
    piece: &[u8],
    offset: u64,
    operations: &mut Vec<Operation>,
) -> Result<(), Fault> {
    let decoded = match piece.split_last() {
        Some((&frame::WIDE_BLOCK, block)) => decoder.decode::<WIDE>(block, operations),
        Some((_, block)) => decoder.decode::<NARROW>(block, operations),
        None => Ok(()),
    };
    decoded.map_err(|why| Fault::at(offset, why))
}

/// The block frames, up to the end mark. Each piece is a payload and then its tag.
struct Blocks<'a>(FrameReader<'a>);

impl Pieces for Blocks<'_> {
    fn next(&mut self, payload: &mut Vec<u8>) -> Result<Option<u64>, Fault> {
        let offset = self.0.position.offset;
        match self.0.next(payload)? {
            tag @ (frame::BLOCK | frame::WIDE_BLOCK) => {
                payload.push(tag);
                Ok(Some(offset))
            }
            frame::END => self.0.expect_end(payload).map(|()| None),
            _ => Err(Fault::at(offset, "this frame is neither a block nor the end mark")),
        }
    }
}
