//! Reads the pieces of several files in a given order, as if they were those of one.

use std::ops::ControlFlow;

use crate::{
    Streamed,
    error::Fault,
    input::Input,
    pipeline::{self, Pieces},
    text::{
        batch::Batch,
        part::{Part, Reading},
    },
};

pub(super) const CHANGED: &str = "the file has changed while it was being read";

/// Is shown each batch, with the index of its file.
pub(super) type Visit<'a> = &'a mut dyn FnMut(usize, &mut Batch) -> ControlFlow<Streamed>;

/// Reads the next piece of each part that `turns` names.
pub(super) fn read(
    parts: &[Box<dyn Part>],
    inputs: &mut [Input],
    readings: &[Reading],
    turns: &[usize],
    visit: Visit,
) -> Result<Streamed, Fault> {
    let opened = inputs.iter_mut().enumerate().map(|(index, input)| {
        parts[index].open(input, readings[index]).map_err(|fault| fault.in_part(index))
    });
    let (pieces, parsers): (Vec<_>, Vec<_>) = opened.collect::<Result<_, _>>()?;
    let parse = |piece: &[u8], offset, (part, batch): &mut (usize, Batch)| {
        let Some((piece, &index)) = piece.split_last_chunk() else { return Ok(()) };
        *part = usize::from_le_bytes(index);
        parsers[*part](piece, offset, batch).map_err(|fault| fault.in_part(*part))
    };
    pipeline::run(Interleaved { pieces, turns }, parse, |(part, batch), _| Ok(visit(*part, batch)))
}

/// Each piece is followed by the index of its file.
struct Interleaved<'a> {
    pieces: Vec<Box<dyn Pieces + 'a>>,
    turns: &'a [usize],
}

impl Interleaved<'_> {
    fn take(
        &mut self,
        part: usize,
        is_expected: bool,
        bytes: &mut Vec<u8>,
    ) -> Result<Option<u64>, Fault> {
        match self.pieces[part].next(bytes) {
            Ok(offset) if offset.is_some() != is_expected => Err(Fault::of_file(CHANGED)),
            other => other,
        }
        .map_err(|fault| fault.in_part(part))
    }
}

impl Pieces for Interleaved<'_> {
    fn next(&mut self, bytes: &mut Vec<u8>) -> Result<Option<u64>, Fault> {
        let Some(&part) = self.turns.split_off_first() else {
            return (0..self.pieces.len()).try_fold(None, |_, part| self.take(part, false, bytes));
        };
        let offset = self.take(part, true, bytes)?;
        bytes.extend(part.to_le_bytes());
        Ok(offset)
    }
}
