//! One attempt to stream a log in order of call.

use std::ops::ControlFlow;

use super::{
    dictionary::Dictionary,
    interleaving::CHANGED,
    pass::{Pass, Stop, Unreturned},
    reorder::Reorder,
    survey::Survey,
};
use crate::{Kind, Operation, Stamp, error::Fault};

/// In a log that is nearly in order, so many operations wait. They take 1.5 MB.
const WINDOW: usize = 1 << 15;

/// What is known, or hoped, of the order of a log's rows.
pub(super) enum Order {
    /// They are in order of call.
    Called,
    /// None is further than [`WINDOW`] from there, as when each is written at its return.
    Near,
    /// Neither, or some lines must be joined.
    Unknown,
    Surveyed(Survey),
}

/// Is shown operations in order of call, with their spellings if those are kept.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(&[Operation], &Dictionary) -> ControlFlow<()>;

pub(super) struct Stream<'a> {
    pub(super) kind: Kind,
    pub(super) dictionary: Dictionary,
    pub(super) visit: Visit<'a>,
}

impl Stream<'_> {
    pub(super) fn in_order(mut self, mut pass: Pass) -> Result<(), Stop> {
        let mut latest = Stamp(0);
        pass.run(Unreturned::Stays, None, &mut |_, batch| {
            let mut calls = batch.operations.iter().map(|operation| operation.call);
            if !calls.all(|call| std::mem::replace(&mut latest, call) <= call) {
                return Err(Stop::Disorder);
            }
            self.dictionary.learn(batch, |_, _| true);
            self.show(&batch.operations)?;
            self.dictionary.sweep(&[], self.kind);
            Ok(())
        })
    }

    pub(super) fn nearly_in_order(mut self, mut pass: Pass) -> Result<(), Stop> {
        let mut reorder = Reorder::new();
        pass.run(Unreturned::Stays, None, &mut |_, batch| {
            if !reorder.hold(&batch.operations)? {
                return Err(Stop::Disorder);
            }
            self.dictionary.learn(batch, |_, _| true);
            self.release(reorder.horizon_keeping(WINDOW), &mut reorder)
        })?;
        self.release(Stamp::NEVER, &mut reorder)
    }

    pub(super) fn by_survey(mut self, mut pass: Pass, survey: &Survey) -> Result<(), Stop> {
        let (mut reorder, mut steps) = (Reorder::new(), &survey.steps[..]);
        reorder.hold(&survey.kept)?;
        let turns: Vec<_> = steps.iter().map(|step| step.part).collect();
        pass.run(Unreturned::Waits, Some(&turns), &mut |part, batch| {
            let changed = || Fault::of_file(CHANGED).in_part(part);
            let step = steps.split_off_first().ok_or_else(changed)?;
            batch.operations.retain(|operation| operation.call >= step.floor);
            if !reorder.hold(&batch.operations)? {
                return Err(changed().into());
            }
            self.dictionary.learn(batch, |_, _| true);
            self.release(steps.first().map_or(Stamp(0), |next| next.horizon), &mut reorder)
        })?;
        self.release(Stamp::NEVER, &mut reorder)
    }

    fn release(&mut self, horizon: Stamp, reorder: &mut Reorder) -> Result<(), Stop> {
        self.show(reorder.release(horizon))?;
        self.dictionary.sweep(reorder.waiting(), self.kind);
        Ok(())
    }

    fn show(&mut self, operations: &[Operation]) -> Result<(), Stop> {
        let has_enough =
            !operations.is_empty() && (self.visit)(operations, &self.dictionary).is_break();
        if has_enough { Err(Stop::Asked) } else { Ok(()) }
    }
}
