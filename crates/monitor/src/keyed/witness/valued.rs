//! Witnesses of maps and registers: the fewest operations of one key that keep their
//! [sources](super::sources) and still fail.

use std::{borrow::Cow, cell::OnceCell};

use foldhash::HashSet;
use linmon_history::{Action, Header, Operation, Stamp, Ties, Value};

use super::sources::{ByValue, is_insert, is_probe, is_remove};
use crate::{
    Cause, Undecided, Violation,
    budget::{Budget, Decision, Finding},
    keyed::{machine::run, map::Map},
    reduce::{Reduction, only},
    search,
    span::Span,
};

/// The values that are inserted more than once.
pub(in crate::keyed) fn repeated_values(operations: &[Operation]) -> HashSet<Value> {
    let mut inserted = HashSet::default();
    let values = operations.iter().filter(|it| is_insert(it)).filter_map(|it| it.action.value());
    values.filter(|&value| !inserted.insert(value)).collect()
}

/// How many operations to either side of an obstacle are tried alone.
const REACHES: [usize; 3] = [32, 256, 2048];

/// The steps that a trial of a witness gets beyond a short turn, to rule out a few wide overlaps.
const TRIAL_STEPS: u64 = 200_000;

/// Whether one key is a violation, by the cheapest method that can tell.
fn decide(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Decision {
    match fails_without_search(header.ties, operations) {
        Some(fails) => Ok(Finding::violation_if(fails)),
        None => Ok(Finding::violation_if(
            search::linearize(header, operations, budget, max_steps)?.is_none(),
        )),
    }
}

fn fails_without_search(ties: Ties, operations: &[Operation]) -> Option<bool> {
    if run::<Map>(ties, operations).is_ok() {
        return Some(false);
    }
    let repeated = repeated_values(operations);
    if repeated.is_empty() {
        return Some(true);
    }
    // What fails with no result known of the reads of repeated values fails with them.
    let blurred = blur(ties, operations, |_, operation| {
        !is_insert(operation) && operation.action.value().is_some_and(|it| repeated.contains(&it))
    });
    run::<Map>(ties, &blurred).is_err().then_some(true)
}

/// The history in which the operations at some places never returned. A probe still removes nothing.
fn blur(
    ties: Ties,
    operations: &[Operation],
    is_blurred: impl Fn(usize, &Operation) -> bool,
) -> Vec<Operation> {
    let mut blurred = operations.to_vec();
    for (place, operation) in blurred.iter_mut().enumerate() {
        if is_blurred(place, operation) {
            // An instant that now never returns would be called too late, where ties are ordered.
            let early = ties == Ties::Ordered && operation.call == operation.returned;
            let call = Stamp(operation.call.0.saturating_sub(u64::from(early)));
            let action = match operation.action {
                Action::Delete(key, None) if is_probe(operation) => Action::Get(key, None),
                action => action,
            };
            *operation = Operation::pending(operation.thread, action, call);
        }
    }
    blurred.sort();
    blurred
}

/// A part of one key that keeps its sources and fails, if the key does.
///
/// To fail, a search must try every order of all that comes before the violation. So the
/// operations around the place where it stalls are first tried alone.
fn failing_part<'a>(
    header: &Header,
    operations: &'a [Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Cow<'a, [Operation]>>, Undecided> {
    if let Some(fails) = fails_without_search(header.ties, operations) {
        return Ok(fails.then_some(Cow::Borrowed(operations)));
    }
    let failing_near = |obstacle, steps| {
        let reaches = REACHES.into_iter().filter(|reach| 2 * reach < operations.len());
        let mut parts = reaches.map(|reach| around(header.ties, operations, obstacle, reach));
        parts.find(|part| decide(header, part, budget, Some(steps)) == Ok(Finding::Violation))
    };
    let found = OnceCell::new();
    // Together the trials cost no more than the stall has.
    let is_hopeless = |obstacle, steps_in_vain: u64| {
        failing_near(obstacle, steps_in_vain / 4).is_some_and(|part| found.set(part).is_ok())
    };
    let obstacle = search::obstacle(header, operations, budget, max_steps, &is_hopeless)?;
    Ok(obstacle.map(|obstacle| {
        let part = found.into_inner().or_else(|| failing_near(obstacle, TRIAL_STEPS));
        part.map_or(Cow::Borrowed(operations), Cow::Owned)
    }))
}

/// The operations within `reach` of a place, the later reads that they must serve, and the sources.
fn around(ties: Ties, operations: &[Operation], middle: usize, reach: usize) -> Vec<Operation> {
    let mut seen_later = HashSet::default();
    let stays = |(place, operation): (usize, &Operation)| {
        place.abs_diff(middle) <= reach
            || place > middle
                && operation.action.value().is_some_and(|value| seen_later.insert(value))
                && !is_insert(operation)
    };
    let mut kept: Vec<_> = operations.iter().enumerate().map(stays).collect();
    ByValue::new(ties, operations).mend(&mut kept);
    only(operations, &kept)
}

pub(super) fn violation(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Violation>, Undecided> {
    let Some(part) = failing_part(header, operations, budget, max_steps)? else { return Ok(None) };
    let decide = |rest: &[Operation]| {
        decide(header, rest, budget, Some(search::short_turn(rest.len()) + TRIAL_STEPS))
    };
    let mend = |all: &[Operation], kept: &mut [bool]| ByValue::new(header.ties, all).mend(kept);
    let mut reduction = Reduction::new(part.to_vec(), budget);
    // A witness without probes needs no removes to be a proof, and is the plainer one.
    let mut no_probes = reduction.operations.clone();
    no_probes.retain(|operation| !is_probe(operation));
    if decide(&no_probes) == Ok(Finding::Violation) {
        reduction.operations = no_probes;
    }
    reduction.take_out(|_| true, mend, decide);
    // Mending within what is left is quick, but can lose a shield after a source has gone behind it.
    let whole = ByValue::new(header.ties, operations);
    let mut all = vec![true; reduction.operations.len()];
    if !whole.mend_part(&reduction.operations, &mut all) {
        let mend = |part: &[Operation], kept: &mut [bool]| {
            if !whole.mend_part(part, kept) {
                kept.fill(true);
            }
        };
        reduction = Reduction::new(part.into_owned(), budget);
        reduction.take_out(|_| true, mend, decide);
    }
    let Reduction { operations: witness, minimal, .. } = reduction;
    let blamed = (minimal.then(|| blame(header.ties, &witness)).flatten())
        .or_else(|| Some((Cause::NoOrder, first_impossible(header.ties, &witness, decide)?, None)));
    Ok(blamed.map(|(cause, culprit, rival)| Violation { cause, culprit, rival, witness, minimal }))
}

/// The first result that no order can give, whatever the operations that return later do.
fn first_impossible(
    ties: Ties,
    witness: &[Operation],
    decide: impl Fn(&[Operation]) -> Decision,
) -> Option<Operation> {
    let span = |place: usize| Span::of(&witness[place], ties);
    let turn = |place: usize| (span(place).returned, place);
    let mut results: Vec<_> = (0..witness.len()).collect();
    results.retain(|&place| !is_insert(&witness[place]) && !witness[place].is_pending());
    results.sort_by_key(|&place| turn(place));
    let last = results.pop()?;
    let possible = results.partition_point(|&result| {
        let called = witness.partition_point(|it| Span::of(it, ties).call < span(result).returned);
        let so_far = blur(ties, &witness[..called], |place, it| {
            !is_insert(it) && turn(place) > turn(result)
        });
        decide(&so_far) != Ok(Finding::Violation)
    });
    Some(witness[results.get(possible).copied().unwrap_or(last)])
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
