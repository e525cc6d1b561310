//! The time budget, in the loops of the references.

use crate::{Undecided, budget::Budget};

/// Checks the time in a loop whose steps cost less than reading the clock.
pub(super) fn check_time_at(step: usize, budget: &Budget) -> Result<(), Undecided> {
    if step.is_multiple_of(4096) { budget.check_time() } else { Ok(()) }
}
