//! A *matching* is a guess at which push each pop and peek belongs to, and at what pending pops
//! took.
//!
//! No guess can make a verdict wrong: a matching is only believed once it has been checked.

use std::collections::{BinaryHeap, VecDeque};

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Value};

use crate::{
    Undecided,
    actions::{is_pending_pop, is_push, popped_value, rename, subject, unbatched},
    budget::Budget,
    container::part::Part,
    sort::sort_by_number,
};

/// The values in conflict under the matching that follows `order`, a linearization of some values
/// by the indices of their operations. Values are the small numbers that name generations.
pub(super) fn conflict(
    header: &Header,
    operations: &[Operation],
    order: &[usize],
    budget: &Budget,
) -> Result<Option<Part>, Undecided> {
    let conflict = Part::among(header, &matching(header.kind, operations, order), budget)?;
    Ok(conflict.map(|copies| copies.renamed(original)))
}

/// The operations with distinct values, by the likeliest guess.
pub(in crate::container) fn first_matching(kind: Kind, operations: &[Operation]) -> Vec<Operation> {
    matching(kind, operations, &[])
}

fn matching(kind: Kind, operations: &[Operation], order: &[usize]) -> Vec<Operation> {
    let mut matching = operations.to_vec();
    replay(kind, &mut matching, order);
    number_copies(kind, &mut matching, order);
    hand_out_pending_pops(kind, &mut matching);
    matching
}

/// The priority with which a value that entered at `time` leaves. The greatest leaves first.
fn eagerness(kind: Kind, value: Value, time: u64) -> u64 {
    match kind {
        Kind::Stack => time,
        Kind::PriorityQueue => value.get(),
        Kind::MinPriorityQueue => !value.get(),
        _ => !time,
    }
}

/// Gives the pending pops in `order` the values that they took there. Bags are skipped, because an
/// order does not determine which value their pops take.
fn replay(kind: Kind, operations: &mut [Operation], order: &[usize]) {
    let mut inside = BinaryHeap::new();
    for (time, &index) in (0..).zip(order).filter(|_| kind != Kind::Bag) {
        match &mut operations[index].action {
            Action::Push(value) | Action::BatchPush(_, value) => {
                inside.push((eagerness(kind, *value, time), *value))
            }
            Action::Pop(result) | Action::BatchPop(_, result) => {
                let taken = inside.pop().map(|(_, value)| value);
                *result = result.or(taken);
            }
            _ => {}
        }
    }
}

/// When to suppose that an operation took effect.
fn likely_time(kind: Kind, operation: &Operation) -> u64 {
    match (kind, unbatched(operation.action)) {
        // A pop that overlaps a push of its value seldom took an older copy from under it.
        (Kind::Stack, Action::Push(_)) => operation.call.0,
        (Kind::Stack, Action::Pop(_)) if !operation.is_pending() => operation.returned.0,
        _ => operation.call.0.midpoint(operation.returned.0),
    }
}

/// Makes values distinct. Operations that are not in `order` are taken at their likely times.
fn number_copies(kind: Kind, operations: &mut [Operation], order: &[usize]) {
    let mut times: Vec<_> = operations.iter().map(|one| (1, likely_time(kind, one))).collect();
    (0..).zip(order).for_each(|(place, &index)| times[index] = (0, place));
    let timed = |index| Some((subject(&operations[index])?.get(), times[index], index));
    let mut by_value: Vec<_> = (0..operations.len()).filter_map(timed).collect();
    by_value.sort_unstable();

    let mut inside = VecDeque::new();
    for uses in by_value.chunk_by(|one, other| one.0 == other.0) {
        inside.clear();
        let pushes = uses.iter().filter(|&&(.., index)| is_push(&operations[index]));
        let last_copy = pushes.count().saturating_sub(1) as u32;
        // A pop that finds no copy inside claims the next one to be pushed.
        let (mut pushed, mut claimed) = (0_u32, 0);
        for &(value, _, index) in uses {
            let next = inside.front().copied().unwrap_or(claimed.max(pushed).min(last_copy));
            let copy = match unbatched(operations[index].action) {
                Action::Push(_) => {
                    match kind {
                        _ if pushed < claimed => {}
                        Kind::Stack => inside.push_front(pushed),
                        _ => inside.push_back(pushed),
                    }
                    pushed += 1;
                    pushed - 1
                }
                Action::Pop(_) if inside.pop_front().is_none() => {
                    claimed = next + 1;
                    next
                }
                _ => next,
            };
            rename(&mut operations[index], name_of_copy(kind, value, copy));
        }
    }
}

/// Gives each pending pop a value that no other pop took. Among the values whose push has returned
/// by the pop's call, it picks the next to leave. If there is none, it picks the value whose push
/// returns first.
fn hand_out_pending_pops(kind: Kind, operations: &mut [Operation]) {
    let mut leftovers = leftovers(operations);
    sort_by_number(&mut leftovers, |(_, push)| {
        u128::from(push.returned.0) << 1 | u128::from(push.call == push.returned)
    });
    let mut leftovers = leftovers.into_iter().zip(0..).peekable();
    let mut inside = BinaryHeap::new();
    for pop in operations.iter_mut().filter(|operation| is_pending_pop(operation)) {
        while let Some(((value, _), turn)) =
            leftovers.next_if(|((_, push), _)| push.returned <= pop.call || inside.is_empty())
        {
            inside.push((eagerness(kind, value, turn), value));
        }
        pop.action = Action::Pop(inside.pop().map(|(_, value)| value));
    }
}

const COPY_BITS: u32 = 32;

/// A distinct name for a copy of a repeated value: the value, and below it the number of the copy.
/// There is room for both, because values here are the small numbers that name generations.
/// Among equal priorities, the earlier copy leaves first.
pub(super) fn name_of_copy(kind: Kind, value: u64, copy: u32) -> u64 {
    let copy = if kind == Kind::PriorityQueue { !copy } else { copy };
    value << COPY_BITS | u64::from(copy)
}

/// The value of which `name` is a copy.
pub(super) fn original(name: Value) -> Value {
    Value::new(name.get() >> COPY_BITS)
}

pub(in crate::container) fn repeated_values(operations: &[Operation]) -> HashSet<Value> {
    let mut pushed = HashSet::default();
    let repeat = |operation: &Operation| match unbatched(operation.action) {
        Action::Push(value) if !pushed.insert(value) => Some(value),
        _ => None,
    };
    operations.iter().filter_map(repeat).collect()
}

/// The pushes of distinct values that no pop is known to have taken.
pub(super) fn leftovers(operations: &[Operation]) -> Vec<(Value, Operation)> {
    let popped: HashSet<Value> = operations.iter().filter_map(popped_value).collect();
    let leftover = |operation: &Operation| match unbatched(operation.action) {
        Action::Push(value) if !popped.contains(&value) => Some((value, *operation)),
        _ => None,
    };
    operations.iter().filter_map(leftover).collect()
}
