//! Witnesses of maps and registers: the fewest operations of one key that keep their
//! [sources](super::sources) and still fail.

use foldhash::HashSet;
use linmon_history::{Action, Header, Operation, Ties, Value};

use super::sources::{ByValue, is_insert, is_probe, is_remove};
use crate::{
    Cause, Undecided, Violation,
    budget::{Budget, Decision},
    keyed::{machine::run, map::Map},
    reduce::Reduction,
    search,
    span::Span,
};

/// The values that are inserted more than once.
pub(in crate::keyed) fn repeated_values(operations: &[Operation]) -> HashSet<Value> {
    let mut inserted = HashSet::default();
    let values = operations.iter().filter(|it| is_insert(it)).filter_map(|it| it.action.value());
    values.filter(|&value| !inserted.insert(value)).collect()
}

/// Whether one key is a violation, by the cheapest method that can tell.
fn fails(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Decision {
    if run::<Map>(header.ties, operations).is_ok() {
        return Ok(false);
    }
    let repeated = repeated_values(operations);
    if repeated.is_empty() {
        return Ok(true);
    }
    // What fails with no result known of the reads of repeated values fails with them.
    let blur = |operation: &Operation| match operation.action.value() {
        Some(value) if !is_insert(operation) && repeated.contains(&value) => {
            Operation::pending(operation.thread, operation.action, operation.call)
        }
        _ => *operation,
    };
    let mut blurred: Vec<_> = operations.iter().map(blur).collect();
    // An instant that now never returns would be called too late, where ties are ordered.
    for (blurred, operation) in blurred.iter_mut().zip(operations) {
        if blurred.returned != operation.returned && operation.call == operation.returned {
            blurred.call.0 = blurred.call.0.saturating_sub(1);
        }
    }
    blurred.sort();
    Ok(run::<Map>(header.ties, &blurred).is_err()
        || search::linearize(header, operations, budget, max_steps)?.is_none())
}

pub(super) fn violation(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Violation>, Undecided> {
    if !fails(header, operations, budget, max_steps)? {
        return Ok(None);
    }
    let fails =
        |rest: &[Operation]| fails(header, rest, budget, Some(search::short_turn(rest.len())));
    let mend = |all: &[Operation], kept: &mut [bool]| ByValue::new(header.ties, all).mend(kept);
    let mut reduction = Reduction::new(operations.to_vec(), budget);
    // A witness without probes needs no removes to be a proof, and is the plainer one.
    let mut no_probes = reduction.operations.clone();
    no_probes.retain(|operation| !is_probe(operation));
    if fails(&no_probes) == Ok(true) {
        reduction.operations = no_probes;
    }
    reduction.take_out(|_| true, mend, fails);
    // Mending within what is left is quick, but can lose a shield after a source has gone behind it.
    let whole = ByValue::new(header.ties, operations);
    let mut all = vec![true; reduction.operations.len()];
    if !whole.mend_part(&reduction.operations, &mut all) {
        let mend = |part: &[Operation], kept: &mut [bool]| {
            if !whole.mend_part(part, kept) {
                kept.fill(true);
            }
        };
        reduction = Reduction::new(operations.to_vec(), budget);
        reduction.take_out(|_| true, mend, fails);
    }
    let Reduction { operations: witness, minimal, .. } = reduction;
    let blamed = blame(header.ties, &witness).or_else(|| {
        let results = witness.iter().filter(|it| !is_insert(it) && !it.is_pending());
        Some((Cause::NoOrder, *results.max_by_key(|it| it.returned)?, None))
    });
    Ok(blamed.map(|(cause, culprit, rival)| Violation { cause, culprit, rival, witness, minimal }))
}

/// The simple rule that a minimal witness breaks, with its culprit and rival.
fn blame(ties: Ties, witness: &[Operation]) -> Option<(Cause, Operation, Option<Operation>)> {
    let span = |operation: &Operation| Span::of(operation, ties);
    let precedes = |one: &Operation, other: &Operation| span(one).returned < span(other).call;
    let those = |wanted: fn(&Operation) -> bool| -> Vec<Operation> {
        witness.iter().copied().filter(wanted).collect()
    };
    let (inserts, probes) = (those(is_insert), those(is_probe));
    let reads =
        those(|it| matches!(it.action, Action::Get(_, Some(_)) | Action::Delete(_, Some(_))));
    match (&inserts[..], &reads[..], &probes[..]) {
        (&[insert], _, &[probe]) => Some((Cause::WasPresent, probe, Some(insert))),
        (_, _, &[probe]) => Some((Cause::WasPresent, probe, None)),
        (_, _, [_, ..]) => None,
        ([], &[read], _) => Some((Cause::NeverAdded, read, None)),
        (&[insert], &[read], _) => Some((Cause::BeforeAdded, read, Some(insert))),
        ([_], &[first, second], _) if is_remove(&first) && is_remove(&second) => {
            Some((Cause::RemovedTwice, second, Some(first)))
        }
        ([_], &[remove, get], _) => Some((Cause::AfterRemoved, get, Some(remove))),
        ([one, other], _, _) if one.action != other.action => {
            // The value that shows first is read again after the other one has shown.
            let by_return = |operation: &&Operation| span(operation).returned;
            let stale = witness.iter().min_by_key(by_return)?.action.value();
            let rival =
                witness.iter().filter(|it| it.action.value() != stale).min_by_key(by_return)?;
            let culprit =
                reads.iter().rfind(|it| it.action.value() == stale && precedes(rival, it))?;
            Some((Cause::Stale, *culprit, Some(*rival)))
        }
        _ => None,
    }
}
