//! The drain of a set, map or register, which reads its state after a round. It makes each bulk
//! read, such as a scan or a count, once, and then one call on each key.
//!
//! With nothing else running, a scan or a count must be exact. The call on a key determines what
//! the key holds, which a soak then [carries over](current_writes) to its next round. After the
//! last round, the thread that probed the keys also removes them and counts again, if it has the
//! operations for that.

use std::collections::BTreeMap;

use foldhash::HashMap;
use linmon_history::{Action, Condition, Key, Kind, Operation, Value};

use super::methods::{
    ADD, CLEAR, COMPARE_EXCHANGE, CONTAINS, DELETE, GET, INSERT, INSERT_IF_ABSENT, READ, REMOVE,
    SWAP, TRY_INSERT, UPDATE,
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

/// What the latest operations on a key say, read backwards.
#[derive(Debug, Clone, Copy, PartialEq)]
enum State {
    /// Absent, or carried over already.
    Done,
    /// Present, with the last value that was shown or written.
    Present,
    Holds(Value),
}

/// What a soak carries over from round to round: one plain write for each key that is present.
///
/// The last call on a key is that of the drain, or a write that was carried over before.
/// Either says whether the key is present, unless a clear came later. Each write of `past` that is
/// carried over is turned into an insert or an add.
pub(super) fn current_writes(kind: Kind, past: &[Operation]) -> Vec<Operation> {
    let mut states = states(past);
    let as_current_write = |operation: &Operation| {
        let (key, value) = written(operation.action)?;
        let state = states.get_mut(&key)?;
        (*state == State::Present || *state == State::Holds(value)).then(|| {
            *state = State::Done;
            let is_set = kind == Kind::Set;
            let action = if is_set { Action::Add(key, true) } else { Action::Insert(key, value) };
            Operation::new(operation.thread, action, operation.call, operation.returned)
        })
    };
    let mut writes: Vec<_> = past.iter().rev().filter_map(as_current_write).collect();
    writes.reverse();
    writes
}

fn states(past: &[Operation]) -> HashMap<Key, State> {
    let (mut states, mut shown) = (HashMap::default(), HashMap::default());
    let actions = past.iter().rev().map(|operation| operation.action);
    for action in actions.take_while(|&action| action != Action::Clear) {
        match (action, action.key()) {
            (Action::Shown(_, key, value), _) => _ = shown.entry(key).or_insert(value),
            (_, Some(key)) => _ = states.entry(key).or_insert_with(|| state_after(action)),
            (_, None) => {}
        }
    }
    // If the drain's call on a key gives no value, the value comes from the drain's scan.
    for (key, state) in states.iter_mut().filter(|(_, state)| **state == State::Present) {
        *state = shown.get(key).map_or(State::Present, |&value| State::Holds(value));
    }
    states
}

fn state_after(action: Action) -> State {
    match action {
        Action::Contains(_, true) | Action::Add(..) => State::Present,
        Action::Get(_, Some(value)) | Action::Insert(_, value) => State::Holds(value),
        Action::Exchange(exchange) => match action.value() {
            Some(value) => State::Holds(value),
            None if exchange.condition() == Condition::IfAbsent => State::Present,
            None => State::Done,
        },
        _ => State::Done,
    }
}

fn written(action: Action) -> Option<(Key, Value)> {
    match action {
        Action::Add(key, true) => Some((key, key)),
        Action::Insert(key, value) => Some((key, value)),
        Action::Exchange(exchange) => Some((exchange.key(), exchange.written()?)),
        _ => None,
    }
}
