//! Decides exactly a history that the first pass did not accept, and makes its witness. Of several
//! violations it reports the one with the simplest cause.

use linmon_history::{Header, History, Kind, Operation, Stamp};

use super::{
    capacity::{self, Failure},
    channel::{Ends, lost_wake_up},
    counts::{self, Scope, count_occupancy, undercount},
    generations,
    movements::Movements,
    order,
    part::Part,
    proof::Proof,
    witness,
};
use crate::{
    Assurance, Cause, Undecided, Verdict,
    actions::{is_full, is_in_batch, is_length, is_refusal, offered, pick},
    budget::{Budget, Decision, Finding},
    search,
};

/// The step limit of the search for a wrong order of values, when a count is already known to be
/// wrong.
const BRIEF_SEARCH: u64 = 100_000;

/// Decides the order of values, and a capacity that is not a channel's, by the general search. The
/// remaining rules (channel ends, counts and wake-ups) need no linearization, and are checked
/// directly.
pub(crate) fn decide_by_search(history: &History, budget: &Budget) -> Decision {
    let (header, operations) = (history.header(), history.operations());
    let ends = Ends::of(header, operations)?;
    let movements = Movements::of(header, operations, &ends)?;
    let mut counted = header.clone();
    counted.capacity = header.capacity.filter(|_| header.kind == Kind::Channel);
    let named = generations::rename_generations(operations);
    let mut counts = named.clone();
    counts.retain(|operation| counted.capacity.is_some() || !is_full(operation));
    if ends.misuse(operations).is_some()
        || count_occupancy(&counted, &counts, Scope::ALL).is_err()
        || undercount(header, operations).is_some()
        || lost_wake_up(header, &named, &ends, budget).is_some()
    {
        return Ok(Finding::Violation);
    }
    search::decide(&movements.header, &movements.operations, budget)
}

pub(super) struct Judge<'a> {
    pub(super) header: &'a Header,
    pub(super) budget: &'a Budget,
    /// Operations before this stamp may have been dropped, so counts before it are not checked.
    pub(super) complete_since: Stamp,
}

impl<'a> Judge<'a> {
    pub(super) fn of_whole(header: &'a Header, budget: &'a Budget) -> Self {
        Self { header, budget, complete_since: Stamp(0) }
    }

    /// Decides `operations`. The witness is made of the operations at the same indices in `shown`.
    pub(super) fn verdict(&self, operations: &[Operation], shown: &[Operation]) -> Verdict {
        let operations = &generations::rename_generations(operations);
        // A search of a channel or of batches sees only a part of the rules.
        let is_plain = self.header.kind != Kind::Channel && !operations.iter().any(is_in_batch);
        let hook = self.budget.hook().filter(|_| is_plain);
        let hook = hook.map(|hook| generations::with_original_values(hook, operations, shown));
        let judge = Judge { budget: &self.budget.clone().watched_by(hook), ..*self };
        let examined = Ends::of(self.header, operations).and_then(|ends| {
            Ok(judge.examine(operations, &ends)?.map(|proof| ends.complete(proof, operations)))
        });
        match examined {
            Ok(None) => Verdict::Linearizable(Assurance::Exact),
            Ok(Some(proof)) => {
                Verdict::Violation(self.with_refusal(proof, shown).in_terms_of(shown))
            }
            Err(undecided) => Verdict::Unknown(undecided),
        }
    }

    fn examine(&self, operations: &[Operation], ends: &Ends) -> Result<Option<Proof>, Undecided> {
        let Self { header, budget, complete_since } = *self;
        let Movements { header: plain, operations: moves, origins } =
            &Movements::of(header, operations, ends)?;
        let prove = |part: Part| witness::prove(plain, moves, &part, budget).moved(origins);
        if let Some(proof) = ends.misuse(operations) {
            return Ok(Some(proof));
        }

        let is_counted = header.capacity.is_some() || operations.iter().any(is_length);
        let scope = Scope::CalledSince(complete_since);
        let occupancy = is_counted.then(|| count_occupancy(header, operations, scope)).transpose();
        let too_low =
            operations.iter().any(is_length).then(|| undercount(header, operations)).flatten();
        let steps = (occupancy.is_err() || too_low.is_some()).then_some(BRIEF_SEARCH);
        let in_order = match order::conflict_without_capacity(plain, moves, budget, steps) {
            Ok(Some(part)) => return Ok(Some(prove(part))),
            other => other.map(drop),
        };
        let needs_one_order = match occupancy {
            Ok(occupancy) => occupancy.is_some_and(|occupancy| occupancy.needs_one_order()),
            Err(miscount) => {
                let proof = counts::prove(header, operations, miscount, budget);
                let witness = pick(operations, &proof.others);
                let may_shrink = proof.cause == Cause::OverCapacity && has_spare(plain, &witness);
                return Ok(Some(if may_shrink {
                    prove(Part::everything(&witness))
                } else {
                    proof
                }));
            }
        };
        if let Some(too_low) = too_low {
            return Ok(Some(counts::prove_undercount(header, operations, too_low, budget)));
        }
        if let Some(proof) = lost_wake_up(header, operations, ends, budget) {
            return Ok(Some(proof));
        }
        in_order?;
        if !needs_one_order {
            return Ok(None);
        }
        match capacity::find_order_of_renamed(plain, moves, budget, None) {
            Ok(()) => Ok(None),
            Err(Failure::Violation(part)) => Ok(Some(prove(Part::everything(&part)))),
            Err(Failure::Undecided(reason)) => Err(reason),
        }
    }

    /// Builds the violation for `operations`, which are already known to have no order that
    /// respects the capacity.
    pub(super) fn explain_no_order(
        &self,
        operations: &[Operation],
        shown: &[Operation],
    ) -> Verdict {
        let Self { header, budget, .. } = *self;
        let named = &generations::rename_generations(operations);
        match Ends::of(header, named).and_then(|ends| Movements::of(header, named, &ends)) {
            Ok(Movements { operations: moves, origins, .. }) => {
                let proof = witness::prove(header, &moves, &Part::everything(&moves), budget);
                Verdict::Violation(proof.moved(&origins).in_terms_of(shown))
            }
            Err(reason) => Verdict::Unknown(reason),
        }
    }

    /// If a channel delivered a value whose send it had refused, adds that send as the rival.
    fn with_refusal(&self, mut proof: Proof, operations: &[Operation]) -> Proof {
        if proof.cause == Cause::NeverAdded && self.header.kind == Kind::Channel {
            let value = operations[proof.culprit].action.value();
            proof.rival =
                operations.iter().position(|it| is_refusal(it) && it.action.value() == value);
        }
        proof
    }
}

/// Whether the witness of an overfull container has more than `capacity + 1` values. A proof by
/// counting needs all of its values, but a proof by search may need fewer.
fn has_spare(header: &Header, witness: &[Operation]) -> bool {
    let values = witness.iter().filter_map(offered).count() as u64;
    header.capacity.is_some_and(|capacity| values > capacity.saturating_add(1))
}
