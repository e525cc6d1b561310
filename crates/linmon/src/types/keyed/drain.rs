//! The drain of a set, map or register, which reads its state after a round. It makes each bulk
//! read, such as a scan or a count, once, and then one call on each key.
//!
//! With nothing else running, a scan or a count must be exact. The call on a key determines what
//! the key holds, which a soak then [carries over](super::carry_over) to its next round. After the
//! last round, the thread that probed the keys also removes them and counts again, if it has the
//! operations for that.

use std::collections::BTreeMap;

use linmon_history::{Action, Operation};

use super::{
    exchanges::{COMPARE_EXCHANGE, INSERT_IF_ABSENT, SWAP, TRY_INSERT, UPDATE},
    methods::{ADD, CONTAINS, DELETE, GET, INSERT, READ, REMOVE},
    scans::CLEAR,
};
use crate::{
    method::{Call, Effect, Method, Role, first_thread},
    types::{
        common_methods::{IS_EMPTY, LEN},
        drain::{Drain, Probe},
    },
    workload::{Scripts, Values},
};

/// The methods that can probe a key, in order of preference. Those that return the key's value come
/// before those that do not.
static PROBES: [&Method; 12] = [
    &GET,
    &READ,
    &DELETE,
    &SWAP,
    &UPDATE,
    &INSERT_IF_ABSENT,
    &COMPARE_EXCHANGE,
    &CONTAINS,
    &REMOVE,
    &TRY_INSERT,
    &ADD,
    &INSERT,
];

/// The keys that the operations in `recorded` were called with, in ascending order. Keys that a
/// scan returned are left out, since a faulty scan may return one above `greatest_key`.
pub(super) fn used_keys(recorded: &[Operation], greatest_key: u64) -> Vec<u64> {
    let mut is_used = vec![false; greatest_key as usize + 1];
    let actions = recorded.iter().map(|it| it.action).filter(|it| !matches!(it, Action::Shown(..)));
    actions.filter_map(Action::key).for_each(|key| is_used[key.get() as usize] = true);
    (0..).zip(is_used).filter_map(|(key, is_used)| is_used.then_some(key)).collect()
}

/// The scripts that probe `keys`. No key above `greatest_key` has been used. `values` has a fresh
/// value for each key, for probes that write; it is `None` for a set.
pub(super) fn drain(
    roles: &[Role],
    keys: &[u64],
    greatest_key: u64,
    values: Option<Values>,
    next_round: bool,
) -> Scripts {
    let value = |index| values.map_or(0, |values| values.nth(index));
    let mut calls = BTreeMap::<usize, Vec<Call>>::new();
    for (thread, role) in roles.iter().enumerate() {
        if roles[..thread].contains(role) {
            continue;
        }
        for (way, method) in role.methods().enumerate() {
            if method.effect == Effect::Other && *method != CLEAR {
                let call = Call { way, key: 1, value: value(0), extra: greatest_key };
                calls.entry(thread).or_default().push(call);
            }
        }
    }
    let first_with = |method: &&Method| first_thread(roles, |role| role.way_of(method));
    if let Some((thread, way)) = PROBES.iter().find_map(first_with) {
        // If the probe is a compare-and-swap, it expects the fresh value. So it fails, and reports
        // the value that it found.
        let call = |(index, &key)| Call { way, key, value: value(index), extra: value(index) };
        calls.entry(thread).or_default().extend((0..).zip(keys).map(call));
        if !next_round && let Some(emptying) = emptying(&roles[thread], keys) {
            calls.entry(thread).or_default().extend(emptying);
        }
    }

    let script =
        |(thread, calls): (_, Vec<_>)| Drain::new(calls.into_iter().map(Probe::once)).on(thread);
    calls.into_iter().flat_map(script).collect()
}

/// Removes `keys` and counts, if `role` can do both.
fn emptying(role: &Role, keys: &[u64]) -> Option<Vec<Call>> {
    let ways = |methods: [&Method; 2]| methods.map(|it| role.way_of(it)).into_iter().flatten();
    let way = ways([&DELETE, &REMOVE]).next()?;
    let mut counts = ways([&LEN, &IS_EMPTY]).map(|way| Call { way, ..Call::default() }).peekable();
    counts.peek()?;
    Some(keys.iter().map(|&key| Call { way, key, ..Call::default() }).chain(counts).collect())
}
