//! Whether the history of one key is linearizable, by the cheapest method that can tell.

use foldhash::HashSet;
use linmon_history::{Header, Kind, Operation, Value};

use super::{
    blind::with_blind,
    machines::{BareMap, Machine, Map, Multiset, Set, Stop, run},
};
use crate::{
    access::{Access, Need},
    budget::{Budget, Decision, Finding},
    search,
};

/// The steps that a search gets beyond a short turn, to rule out a few wide overlaps.
const SPARE_STEPS: u64 = 200_000;

/// Decides by a monitor, or else by a short search.
pub(super) fn decide(header: &Header, operations: &[Operation], budget: &Budget) -> Decision {
    if let Some(finding) = by_monitor(header, operations) {
        return Ok(finding);
    }
    let steps = search::short_turn(operations.len()) + SPARE_STEPS;
    let order = search::linearize(header, operations, budget, Some(steps))?;
    Ok(Finding::violation_if(order.is_none()))
}

/// Whether a set or multiset has only what counting its adds and removes can decide.
pub(super) fn is_counted(header: &Header, operations: &[Operation]) -> bool {
    header.kind == Kind::Multiset
        || header.kind == Kind::Set && !header.eviction && all_known::<Set>(operations)
}

pub(super) fn by_monitor(header: &Header, operations: &[Operation]) -> Option<Finding> {
    let stop = match monitor(header, operations) {
        Ok(()) => return Some(Finding::Linearizable),
        Err(_) if !all_known::<BareMap>(operations) => return None,
        Err(stop) => stop,
    };
    let repeated = repeated_values(header, operations);
    if stop != Stop::Lost && repeated.is_empty() {
        return Some(Finding::Violation);
    }
    // What fails without the results that the monitor had to guess at fails with them.
    let certain = with_blind(operations, |_, operation| match Access::known(operation).needs {
        Need::Value(value) => repeated.contains(&value),
        Need::Present => stop == Stop::Lost,
        Need::AnyBut(_) => true,
        Need::Nothing | Need::Absent | Need::Impossible => false,
    });
    let fails = || matches!(monitor(header, &certain), Err(Stop::Broken(_)));
    (header.kind != Kind::Multiset && fails()).then_some(Finding::Violation)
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
