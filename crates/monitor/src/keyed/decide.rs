//! Whether the history of one key is linearizable, by the cheapest method that can tell.

use foldhash::HashSet;
use linmon_history::{Header, Kind, Operation, Value};

use super::{
    blind::with_blind,
    machines::{BareMap, Machine, Map, Multiset, Set, Stop, run},
};
use crate::{
    Undecided,
    access::{Access, Need},
    budget::{Budget, Decision, Finding},
    search,
    span::{Moment, Span},
};

/// The steps that a search gets beyond a short turn, to rule out a few wide overlaps.
const SPARE_STEPS: u64 = 200_000;

/// The steps of a short search.
pub(super) fn short_search(operations: &[Operation]) -> u64 {
    search::short_turn(operations.len()) + SPARE_STEPS
}

/// Decides by a monitor, or else by a short search.
pub(super) fn decide(header: &Header, operations: &[Operation], budget: &Budget) -> Decision {
    let failure = failure(header, operations, budget, short_search(operations))?;
    Ok(Finding::violation_if(failure.is_some()))
}

/// About when the key fails, if it does. A monitor tells, or else a search of so many `steps`.
pub(super) fn failure(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    steps: u64,
) -> Result<Option<Moment>, Undecided> {
    match by_monitor(header, operations) {
        Ok(()) => Ok(None),
        Err(Stop::Broken(moment)) => Ok(Some(moment)),
        Err(Stop::Lost) if steps < operations.len() as u64 => Err(search::OUT_OF_STEPS),
        Err(Stop::Lost) => Ok(search::first_stuck(header, operations, budget, Some(steps))?
            .map(|culprit| Span::of(&culprit, header.ties).returned)),
    }
}

/// Whether a set or multiset has only what counting its adds and removes can decide.
pub(super) fn is_counted(header: &Header, operations: &[Operation]) -> bool {
    header.kind == Kind::Multiset
        || header.kind == Kind::Set && !header.eviction && all_known::<Set>(operations)
}

/// Like a monitor, but a rule is broken only where that proves a violation.
pub(super) fn by_monitor(header: &Header, operations: &[Operation]) -> Result<(), Stop> {
    let stop = match monitor(header, operations) {
        Ok(()) => return Ok(()),
        Err(_) if !all_known::<BareMap>(operations) => return Err(Stop::Lost),
        Err(stop) => stop,
    };
    let repeated = repeated_values(header, operations);
    if stop != Stop::Lost && repeated.is_empty() {
        return Err(stop);
    }
    if header.kind == Kind::Multiset {
        return Err(Stop::Lost);
    }
    // What fails without the results that the monitor had to guess at fails with them.
    let certain = with_blind(operations, |_, operation| match Access::known(operation).needs {
        Need::Value(value) => repeated.contains(&value),
        Need::Present => stop == Stop::Lost,
        Need::AnyBut(_) => true,
        Need::Nothing | Need::Absent | Need::Impossible => false,
    });
    monitor(header, &certain).and(Err(Stop::Lost))
}

/// The values that are written more than once, and found.
pub(super) fn repeated_values(header: &Header, operations: &[Operation]) -> HashSet<Value> {
    let accesses = || operations.iter().map(Access::known);
    let mut written: HashSet<_> = header.initial.into_iter().collect();
    let repeated: HashSet<_> =
        accesses().filter_map(Access::written).filter(|&value| !written.insert(value)).collect();
    accesses().filter_map(Access::found).filter(|value| repeated.contains(value)).collect()
}

fn monitor(header: &Header, operations: &[Operation]) -> Result<(), Stop> {
    match header.kind {
        Kind::Multiset => run::<Multiset>(header, operations),
        _ if is_counted(header, operations) => run::<Set>(header, operations),
        _ if all_known::<Map>(operations) => run::<Map>(header, operations),
        _ => run::<BareMap>(header, operations),
    }
}

fn all_known<M: Machine>(operations: &[Operation]) -> bool {
    operations.iter().all(|operation| M::step(operation).is_some())
}
