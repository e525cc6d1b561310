//! Histories in which it is not clear which push a pop belongs to: values repeat, or pops are
//! pending.
//!
//! The cheapest step comes first:
//!
//! 1. A [`matching`] guesses the push of each pop, and leaves a history of distinct values for the
//!    fast monitors. If they accept it, the history is linearizable.
//! 2. The [`relaxations`], and a [`lossy`] queue, allow more than the data type does. If one of
//!    them fails, the history is a violation.
//! 3. The values at which the matching failed go to the exact search alone. Either they are a
//!    violation, or their order improves the matching. So a few repeats in a long log cost a few
//!    passes. Where they are many, a beam finds an order sooner, so the two take turns.

pub(super) mod lossy;
mod matching;
mod relaxations;

use linmon_history::{Header, Operation};

pub(super) use self::matching::{first_matching, repeated_values};
use super::part::Part;
use crate::{
    Undecided,
    actions::{is_pending_pop, pick},
    budget::Budget,
    search,
};

/// After this many matchings have failed, the whole history is searched.
const MOST_MATCHINGS: u32 = 64;

/// How many matchings the shortest turn tries.
const FEW_MATCHINGS: u64 = 3;

/// A failing part of an unbounded history, or none if it is linearizable. No search takes more than
/// `max_steps`.
pub(super) fn conflict(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Part>, Undecided> {
    let repeated = repeated_values(operations);
    if repeated.is_empty() && !operations.iter().any(is_pending_pop) {
        return Part::among(header, operations, budget);
    }
    let Some(core) = matching::conflict(header, operations, &[], budget)? else { return Ok(None) };
    for rule in [relaxations::without_repeats, relaxations::with_ranked_copies] {
        if let Some(part) = rule(header, operations, &repeated, budget)? {
            return Ok(Some(part));
        }
    }
    if let Some(part) = lossy::conflict(header, operations, budget) {
        return Ok(Some(part));
    }
    let mut matchings =
        Matchings { header, operations, core: core.not_minimal(), left: MOST_MATCHINGS };
    let refine = |steps| matchings.take_turn(budget, steps);
    let whole = |obstacle| Part::everything(operations).failing_at(obstacle);
    search::beside_beam(header, operations, budget, max_steps, refine, whole)
}

/// A matching that is refined by each conflict that it meets.
struct Matchings<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    /// The values that were in conflict under any matching tried so far.
    core: Part,
    left: u32,
}

impl Matchings<'_> {
    /// Takes a turn in which no search has more than `steps`.
    fn take_turn(&mut self, budget: &Budget, steps: u64) -> Result<Option<Part>, Undecided> {
        let Self { header, operations, .. } = *self;
        let mut allowed = FEW_MATCHINGS + steps / operations.len() as u64;
        while self.left > 0 {
            budget.check_time()?;
            allowed = allowed.checked_sub(1).ok_or(Undecided::Steps)?;
            let indices = self.core.select(operations);
            let core = pick(operations, &indices);
            let Some(order) = search::linearize(header, &core, budget, Some(steps))? else {
                return Ok(Some(std::mem::take(&mut self.core)));
            };
            let order: Vec<_> = order.into_iter().map(|place| indices[place]).collect();
            let Some(conflict) = matching::conflict(header, operations, &order, budget)? else {
                return Ok(None);
            };
            self.left = if self.core.absorb(conflict) { self.left - 1 } else { 0 };
        }
        let order = search::linearize(header, operations, budget, Some(steps))?;
        Ok(order.is_none().then(|| Part::everything(operations)))
    }
}
