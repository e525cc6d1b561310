//! Histories that can be read in several ways: with repeated values, or with pending pops.
//!
//! A [`reading`] says which push each pop belongs to, and leaves a history of distinct values
//! that the fast monitors decide. One reading that holds proves the history linearizable. If the
//! first fails, the [`lenient`] rules or the [`ranked`] copies may prove a violation. Failing that,
//! the values in conflict go to the general search alone: either they are a violation, or their
//! order improves the reading. So a few repeats in a long log cost a few passes.

mod copies;
mod lenient;
mod ranked;
mod reading;
mod values;

use linmon_history::{Header, Operation};

use super::{
    actions::{is_pending_pop, pick},
    part::Part,
};
use crate::{Undecided, budget::Budget, search};

/// After so many readings have failed, the whole history is searched.
const MOST_READINGS: u32 = 64;

/// After so many, it is searched briefly: that is quicker where many values repeat.
const FEW_READINGS: u32 = 2;

/// A failing part of an unbounded history, or none if it is linearizable. No search takes more than
/// `max_steps`.
pub(super) fn conflict(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Part>, Undecided> {
    let repeated = values::repeated_values(operations);
    if repeated.is_empty() && !operations.iter().any(is_pending_pop) {
        return Part::among(header, operations);
    }
    let mut core = Part::default();
    let mut core_order = Vec::new();
    for readings in 0..MOST_READINGS {
        let Some(conflict) = reading::conflict(header, operations, &core_order)? else {
            return Ok(None);
        };
        if readings == 0 {
            for rule in [lenient::conflict, ranked::conflict] {
                if let Some(part) = rule(header, operations, &repeated)? {
                    return Ok(Some(part));
                }
            }
        }
        budget.check_time()?;
        let steps = Some(search::short_turn(operations.len()));
        if readings == FEW_READINGS
            && let Ok(Some(_)) = search::linearize(header, operations, budget, steps)
        {
            return Ok(None);
        }
        if !core.absorb(conflict) {
            break;
        }
        let indices = core.select(operations);
        match search::linearize(header, &pick(operations, &indices), budget, max_steps)? {
            Some(order) => core_order = order.into_iter().map(|place| indices[place]).collect(),
            None => return Ok(Some(core)),
        }
    }
    let order = search::linearize(header, operations, budget, max_steps)?;
    Ok(order.is_none().then(|| Part::everything(operations)))
}
