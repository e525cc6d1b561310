//! One pass over the files of a log, in which the lines of each operation are joined.

use std::{mem, ops::ControlFlow};

use super::interleaving;
use crate::{
    Streamed,
    error::Fault,
    input::Input,
    text::{
        batch::Batch,
        cell::Doubts,
        numbering::{Misfits, Numbering},
        pairing::Pairing,
        part::{Keep, Part, Reading},
        signs::Signs,
    },
};

/// Why a pass ended early.
pub(super) enum Stop {
    Fault(Fault),
    /// The visitor has seen enough.
    Asked,
    /// Some literals have no number.
    Misfits(Misfits),
    /// Blank cells have turned out to mean something else.
    Blanks,
    /// An operation came too late.
    Disorder,
    /// Some lines must be joined.
    Joins,
}

impl From<Fault> for Stop {
    fn from(fault: Fault) -> Self {
        Self::Fault(fault)
    }
}

/// What becomes of a row with no return.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Unreturned {
    /// It stays in its place, and the pass stops if a later row turns out to be its return.
    Stays,
    /// It is held back for [`Pass::finish`].
    Waits,
}

/// Is shown each batch, with the index of its file.
pub(super) type Visit<'a> = &'a mut dyn FnMut(usize, &mut Batch) -> Result<(), Stop>;

pub(super) struct Pass<'a> {
    parts: &'a [Box<dyn Part>],
    inputs: &'a mut [Input],
    /// For each part, from all passes so far.
    signs: &'a mut [Signs],
    readings: Vec<Reading<'a>>,
    pairings: Vec<Pairing<'a>>,
}

impl<'a> Pass<'a> {
    pub(super) fn new(
        parts: &'a [Box<dyn Part>],
        inputs: &'a mut [Input],
        signs: &'a mut [Signs],
        numbering: Numbering,
        keep: Keep<'a>,
    ) -> Self {
        let reading =
            |signs: &Signs| Reading { numbering, blank_is_none: signs.blank_is_none(), keep };
        let readings = signs.iter().map(reading).collect();
        let pairings = parts.iter().map(|part| Pairing::new(part.header())).collect();
        Self { parts, inputs, signs, readings, pairings }
    }

    /// Reads one file after another, or else a piece of each file that `turns` names.
    pub(super) fn run(
        &mut self,
        unreturned: Unreturned,
        turns: Option<&[usize]>,
        visit: Visit,
    ) -> Result<(), Stop> {
        let Self { parts, inputs, signs, readings, pairings } = self;
        let mut doubts: Vec<_> = parts.iter().map(|_| Doubts::default()).collect();
        let mut take = |part: usize, batch: &mut Batch| {
            check_fits(batch)?;
            let stands = pairings[part].join(batch).map_err(|fault| fault.in_part(part))?;
            check_fits(batch)?;
            match unreturned {
                Unreturned::Stays if !stands => return Err(Stop::Joins),
                Unreturned::Stays => {}
                Unreturned::Waits => batch.operations.retain(|it| !it.is_pending()),
            }
            doubts[part].absorb(mem::take(&mut batch.doubts));
            signs[part].absorb(&batch.signs);
            if signs[part].blank_is_none() != batch.blank_is_none {
                return Err(Stop::Blanks);
            }
            visit(part, batch)
        };
        match turns.filter(|_| parts.len() > 1) {
            Some(turns) => stopping(&mut take, |visit| {
                interleaving::read(parts, inputs, readings, turns, visit)
            })?,
            None => {
                for (index, input) in inputs.iter_mut().enumerate() {
                    read_part(&*parts[index], index, input, readings[index], &mut take)?;
                }
            }
        }
        for (index, part) in parts.iter().enumerate() {
            let settled = doubts[index].settle(part.decimal_mark()).and(signs[index].settle());
            settled.map_err(|fault| fault.in_part(index))?;
        }
        Ok(())
    }

    /// Shows `visit` the operations that never returned, after a run in which they waited.
    pub(super) fn finish(self, visit: Visit) -> Result<(), Stop> {
        for (index, mut pairing) in self.pairings.into_iter().enumerate() {
            let (part, reading) = (&*self.parts[index], self.readings[index]);
            if pairing.must_look_back() {
                let look_back = &mut |_, batch: &mut Batch| {
                    pairing.look_back(batch);
                    Ok(())
                };
                let reading = Reading { keep: Keep::Nothing, ..reading };
                read_part(part, index, &mut self.inputs[index], reading, look_back)?;
            }
            let mut batch = Batch::default();
            reading.begin_keeping(&mut batch);
            pairing.finish(&mut batch).map_err(|fault| fault.in_part(index))?;
            check_fits(&mut batch)?;
            self.signs[index].absorb(&batch.signs);
            visit(index, &mut batch)?;
        }
        Ok(())
    }
}

fn check_fits(batch: &mut Batch) -> Result<(), Stop> {
    if batch.misfits.is_empty() {
        Ok(())
    } else {
        Err(Stop::Misfits(mem::take(&mut batch.misfits)))
    }
}

fn read_part(
    part: &dyn Part,
    index: usize,
    input: &mut Input,
    reading: Reading,
    visit: Visit,
) -> Result<(), Stop> {
    stopping(visit, |visit| {
        let streamed = part.read(input, reading, &mut |batch| Ok(visit(index, batch)));
        streamed.map_err(|fault| fault.in_part(index))
    })
}

/// Has `read` call `visit` until that stops.
fn stopping(
    visit: Visit,
    read: impl FnOnce(interleaving::Visit) -> Result<Streamed, Fault>,
) -> Result<(), Stop> {
    let mut outcome = Ok(());
    read(&mut |part, batch| {
        outcome = visit(part, batch);
        if outcome.is_ok() {
            ControlFlow::Continue(())
        } else {
            ControlFlow::Break(Streamed::Stopped)
        }
    })?;
    outcome
}
