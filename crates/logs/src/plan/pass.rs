//! One pass over the files of a log: its pieces are parsed, and the lines of each operation joined.

use std::mem;

use crate::{
    error::Fault,
    input::{
        Input,
        pipeline::{self, Piece},
    },
    interpret::batch::Batch,
    notes::Notes,
    number::{Misfits, Numberer, Numbering, ThreadNumbers},
    pair::Pairing,
    syntax::Layout,
};

pub(super) const CHANGED: &str = "the file has changed while it was being read";

/// One file of a log.
pub(crate) struct File {
    pub(crate) name: String,
    pub(crate) input: Input,
    pub(crate) layout: Layout,
}

/// The files of a log, and what all passes so far have learned from them.
pub(crate) struct Files {
    pub(crate) list: Vec<File>,
    /// The notes of each file, and those of all together.
    notes_by_file: Vec<Notes>,
    pub(crate) notes: Notes,
    threads: ThreadNumbers,
}

/// What a pass has met that its plan did not provide for.
#[derive(Debug)]
pub(crate) enum Obstacle {
    /// Some literals have no number.
    Misfits(Box<Misfits>),
    /// Blank `previous` cells of CSV have turned out to mean something else than the pass assumed.
    Blanks,
    /// An operation came too late to be put in order of call, or a later one may.
    Disorder,
    /// A row with no return is the call of another row, or may be.
    RepeatedCall,
}

/// Why a pass ended early.
#[derive(Debug)]
pub(crate) enum Stop {
    Fault(Fault),
    Obstacle(Obstacle),
    /// The visitor has seen enough.
    Asked,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

impl From<Obstacle> for Stop {
    fn from(obstacle: Obstacle) -> Self {
        Self::Obstacle(obstacle)
    }
}

/// How a pass reads the log.
pub(crate) struct Pass {
    pub(crate) numbering: Numbering,
    /// Whether the spellings of codes are kept.
    pub(crate) spells: bool,
    pub(crate) pending_row: PendingRow,
    /// The pass reads a piece of each of these files in turn, and then the rest, file by file.
    pub(crate) turns: Vec<usize>,
}

impl Pass {
    pub(crate) fn new(numbering: Numbering) -> Self {
        Self { numbering, spells: false, pending_row: PendingRow::Waits, turns: Vec::new() }
    }
}

/// What becomes of a whole row with no return.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum PendingRow {
    /// It stays in its place. It is an obstacle if another row turns out to be its return.
    Stays,
    /// It is held back, and comes after the last piece unless another row was its return.
    Waits,
    /// It is left out, like every call that never returned. An earlier pass has kept them.
    IsKnown,
}

/// What a visitor is shown of each piece.
pub(crate) struct Parsed<'a> {
    pub(crate) batch: &'a mut Batch,
    /// Holds the calls of the batch's file that still wait for their returns.
    pub(crate) pairing: &'a Pairing,
    /// The notes of the whole log so far.
    pub(crate) notes: &'a mut Notes,
    /// The batch is no piece of the file, but has the calls that never returned.
    pub(crate) is_remainder: bool,
}

impl Files {
    pub(crate) fn new(list: Vec<File>) -> Self {
        let (notes, threads) = Default::default();
        Self { notes_by_file: vec![Notes::default(); list.len()], list, notes, threads }
    }

    /// Shows `visit` each piece, and then the remainder of each file.
    pub(crate) fn run(
        &mut self,
        pass: &Pass,
        visit: &mut dyn FnMut(Parsed) -> Result<(), Stop>,
    ) -> Result<(), Stop> {
        let Self { list, notes_by_file, notes, threads } = self;
        let mut pairings: Vec<_> =
            list.iter().map(|file| Pairing::new(file.layout.header.clone())).collect();
        let blank_is_none: Vec<_> = notes_by_file.iter().map(Notes::blank_is_none).collect();
        let prepare = |batch: &mut Batch, file: usize| {
            batch.clear();
            (batch.file, batch.blank_is_none) = (file, blank_is_none[file]);
            let mut cache = mem::take(&mut batch.numberer.threads);
            cache.share(threads);
            batch.numberer = Numberer::new(pass.numbering, cache);
            batch.numberer.spellings = pass.spells.then(Vec::new);
        };

        parse(list, &pass.turns, &prepare, &mut |batch| {
            let (file, pairing) = (batch.file, &mut pairings[batch.file]);
            check_fits(batch)?;
            let rows_stand = pairing.join(batch).map_err(|fault| fault.in_file(file))?;
            check_fits(batch)?;
            match pass.pending_row {
                PendingRow::Stays if !rows_stand => return Err(Obstacle::RepeatedCall.into()),
                PendingRow::Stays => {}
                _ => batch.operations.retain(|it| !it.is_pending()),
            }
            let absorbed = notes_by_file[file].absorb(&batch.notes).and(notes.absorb(&batch.notes));
            absorbed.map_err(|fault| fault.in_file(file))?;
            if notes_by_file[file].blank_is_none() != batch.blank_is_none {
                return Err(Obstacle::Blanks.into());
            }
            visit(Parsed { batch, pairing, notes, is_remainder: false })
        })?;
        for (index, (file, notes)) in list.iter().zip(notes_by_file).enumerate() {
            notes.check(file.layout.decimal_mark()).map_err(|fault| fault.in_file(index))?;
        }

        match pass.pending_row {
            PendingRow::IsKnown => return Ok(()),
            PendingRow::Stays => pairings.iter_mut().for_each(Pairing::forget_rows),
            PendingRow::Waits => {}
        }
        if pairings.iter().any(Pairing::must_look_back) {
            parse(list, &[], &prepare, &mut |batch| {
                pairings[batch.file].look_back(batch);
                Ok(())
            })?;
        }
        let batch = &mut Batch::default();
        for (file, pairing) in pairings.iter_mut().enumerate() {
            prepare(batch, file);
            let finished = pairing.finish(batch).and_then(|()| notes.absorb(&batch.notes));
            finished.map_err(|fault| fault.in_file(file))?;
            check_fits(batch)?;
            visit(Parsed { batch, pairing, notes, is_remainder: true })?;
        }
        Ok(())
    }
}

/// Parses the pieces of `files` in the order of [`Pass::turns`]. `prepare` empties a batch for the
/// rows of a file.
fn parse(
    files: &mut [File],
    mut turns: &[usize],
    prepare: &(dyn Fn(&mut Batch, usize) + Sync),
    visit: &mut dyn FnMut(&mut Batch) -> Result<(), Stop>,
) -> Result<(), Stop> {
    let opened = files.iter_mut().enumerate().map(|(index, File { input, layout, .. })| {
        layout.open(input).map_err(|fault| fault.in_file(index))
    });
    let (mut readers, parsers): (Vec<_>, Vec<_>) = opened.collect::<Result<_, _>>()?;
    let mut unfinished = 0..readers.len();
    let next_piece = move |piece: &mut Piece| loop {
        let turn = turns.split_off_first().copied();
        let Some(file) = turn.or(unfinished.clone().next()) else { return Ok(false) };
        piece.file = file;
        match readers[file](piece).map_err(|fault| fault.in_file(file))? {
            true => return Ok(true),
            false if turn.is_some() => return Err(Fault::of_file(CHANGED).in_file(file)),
            false => unfinished.start += 1,
        }
    };
    let parse = |piece: &Piece, batch: &mut Batch| {
        prepare(batch, piece.file);
        parsers[piece.file](piece, batch).map_err(|fault| fault.in_file(piece.file))
    };
    pipeline::run(next_piece, parse, visit)
}

fn check_fits(batch: &mut Batch) -> Result<(), Obstacle> {
    match &mut batch.numberer.misfits {
        [None, None, None] => Ok(()),
        misfits => Err(Obstacle::Misfits(Box::new(mem::take(misfits)))),
    }
}
