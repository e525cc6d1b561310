//! Takes operations out of a failing history while it still fails: halves first, then quarters,
//! down to single ones, as in the delta debugging of Zeller and Hildebrandt (2002).
//!
//! A witness of a few operations costs a few passes over the history, as each round halves it.

use linmon_history::Operation;

use crate::budget::{Budget, Decision, Finding};

/// Operations that fail, on their way to being a witness.
pub(crate) struct Reduction<'a> {
    pub(crate) operations: Vec<Operation>,
    /// False once a trial was not made or not decided.
    pub(crate) minimal: bool,
    budget: &'a Budget,
    /// How many more operations the trials may look at. It keeps the work linear when the witness
    /// is huge, and unlike the clock it stops equal histories at the same place.
    effort: usize,
}

impl<'a> Reduction<'a> {
    pub(crate) fn new(operations: Vec<Operation>, budget: &'a Budget) -> Self {
        Self { effort: 4_000_000 + 16 * operations.len(), operations, minimal: true, budget }
    }

    /// Takes out `optional` operations until no single one can go. `mend` sees which operations a
    /// trial keeps, and puts back those without which the rest would prove nothing.
    pub(crate) fn take_out(
        &mut self,
        optional: impl Fn(&Operation) -> bool,
        mend: impl Fn(&[Operation], &mut [bool]),
        decide: impl Fn(&[Operation]) -> Decision,
    ) {
        let places = |operations: &[Operation]| -> Vec<usize> {
            (0..operations.len()).filter(|&place| optional(&operations[place])).collect()
        };
        let mut candidates = places(&self.operations);
        let mut width = candidates.len();
        while !candidates.is_empty() {
            let (mut changed, mut decided) = (false, true);
            // From the end, so that of several violations an early one stays.
            let mut end = candidates.len();
            while end > 0 {
                self.effort = self.effort.saturating_sub(self.operations.len());
                if self.effort == 0 || self.budget.check_time().is_err() {
                    self.minimal = false;
                    return;
                }
                let start = end.saturating_sub(width);
                let mut kept = vec![true; self.operations.len()];
                candidates[start..end].iter().for_each(|&place| kept[place] = false);
                mend(&self.operations, &mut kept);
                if kept.contains(&false) {
                    let rest = only(&self.operations, &kept);
                    match decide(&rest) {
                        Ok(Finding::Violation) => {
                            (candidates, changed) = (places(&rest), true);
                            self.operations = rest;
                        }
                        Ok(Finding::Linearizable) => {}
                        Err(_) => decided = false,
                    }
                }
                end = start.min(candidates.len());
            }
            if width == 1 && !changed {
                self.minimal &= decided;
                return;
            }
            width = width.min(candidates.len()).div_ceil(2);
        }
    }
}

/// The operations that are `kept`.
pub(crate) fn only(operations: &[Operation], kept: &[bool]) -> Vec<Operation> {
    operations
        .iter()
        .zip(kept)
        .filter(|(_, kept)| **kept)
        .map(|(operation, _)| *operation)
        .collect()
}
