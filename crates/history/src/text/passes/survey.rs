//! Learns in one pass how far out of order a log is, so that the next can stream it.
//!
//! For each piece it notes the least call. A later pass may then release all operations before the
//! least call of the pieces still to come, and reads the pieces of several files in that order.
//! One operation that is written long after its call would hold all others back until then, so
//! such *stragglers* are kept from the first pass.

use super::pass::{Pass, Stop, Unreturned};
use crate::{Operation, Stamp, loading};

/// A straggler was called before every row of the piece that is so many before its own.
const STRAGGLER_PIECES: usize = 16;
/// If more than one in so many would be stragglers, the file has started anew, and none is.
const STRAGGLER_SHARE: usize = 16;

#[derive(Default)]
pub(super) struct Survey {
    /// A step for each piece, in the order in which to read them.
    pub(super) steps: Vec<Step>,
    /// The stragglers, and the operations that never returned.
    pub(super) kept: Vec<Operation>,
}

pub(super) struct Step {
    pub(super) part: usize,
    /// The operations of the piece that were called before this are kept.
    pub(super) floor: Stamp,
    /// No other operation of this or a later step was called before this.
    pub(super) horizon: Stamp,
}

impl Survey {
    pub(super) fn take(mut pass: Pass) -> Result<Self, Stop> {
        let mut survey = Self::default();
        pass.run(Unreturned::Waits, None, &mut |part, batch| survey.add(part, &batch.operations))?;
        pass.finish(&mut |_, batch| Ok(loading::gather(&mut survey.kept, &batch.operations)?))?;
        for steps in survey.steps.chunk_by_mut(|one, next| one.part == next.part) {
            let mut least = Stamp::NEVER;
            for step in steps.iter_mut().rev() {
                least = least.min(step.floor);
                step.horizon = least;
            }
        }
        survey.steps.sort_by_key(|step| step.horizon);
        Ok(survey)
    }

    fn add(&mut self, part: usize, operations: &[Operation]) -> Result<(), Stop> {
        let long_ago =
            self.steps.iter().nth_back(STRAGGLER_PIECES).filter(|step| step.part == part);
        let mut limit = long_ago.map_or(Stamp(0), |step| step.floor);
        let stragglers: Vec<_> = operations.iter().filter(|it| it.call < limit).copied().collect();
        if STRAGGLER_SHARE * stragglers.len() <= operations.len() {
            loading::gather(&mut self.kept, &stragglers)?;
        } else {
            limit = Stamp(0);
        }
        let floor = operations.iter().map(|it| it.call).filter(|&call| call >= limit).min();
        self.steps.push(Step { part, floor: floor.unwrap_or(Stamp::NEVER), horizon: Stamp::NEVER });
        Ok(())
    }
}
