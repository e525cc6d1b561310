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

use foldhash::HashSet;
use linmon_history::{Action, Header, Operation, Value};

use super::{Part, is_pending_pop, pick};
use crate::{Undecided, budget::Budget, search};

/// After so many readings have failed, the whole history is searched.
const MOST_READINGS: u32 = 64;

/// After so many, it is searched briefly: that is quicker where many values repeat.
const FEW_READINGS: u32 = 2;

/// The suspects of an unbounded history, or none if it is linearizable. No search takes more than
/// `max_steps`.
pub(super) fn suspects(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Part>, Undecided> {
    let repeated = repeated_values(operations);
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
            for rule in [lenient::suspects, ranked::suspects] {
                if let Some(suspects) = rule(header, operations, &repeated)? {
                    return Ok(Some(suspects));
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

fn repeated_values(operations: &[Operation]) -> HashSet<Value> {
    let mut pushed = HashSet::default();
    let repeat = |operation: &Operation| match operation.action {
        Action::Push(value) if !pushed.insert(value) => Some(value),
        _ => None,
    };
    operations.iter().filter_map(repeat).collect()
}

/// The pushes of distinct values that no pop is known to have taken.
fn leftovers(operations: &[Operation]) -> Vec<(Value, Operation)> {
    let pops = operations.iter().filter(|operation| matches!(operation.action, Action::Pop(_)));
    let popped: HashSet<Value> = pops.filter_map(|pop| pop.action.value()).collect();
    let leftover = |operation: &Operation| match operation.action {
        Action::Push(value) if !popped.contains(&value) => Some((value, *operation)),
        _ => None,
    };
    operations.iter().filter_map(leftover).collect()
}
