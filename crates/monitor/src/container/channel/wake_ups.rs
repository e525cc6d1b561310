//! Finds lost wake-ups: calls that are still blocked when all threads have come to rest, though
//! what they wait for has happened.
//!
//! ```text
//! |-receive--------------------------->
//!              |-send 1-|
//! ```
//!
//! A receive must not wait while a value is certainly inside, a waiting send offers one, or the
//! senders are gone. A send must not wait once its value has been received, the receivers are
//! gone, or there is certainly room.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, Operation, Value};

use super::ends::{Ends, Side};
use crate::{
    Cause,
    actions::{
        is_blocked, is_pending_pop, offered, pick, places, popped_value, subject, unbatched,
    },
    budget::{Budget, Finding},
    container::{counts, proof::Proof},
    reduce::{Reduction, Removal},
    sort::sort_by_number,
    span::Moment,
};

/// The proof that a blocked call should have been woken, if there is one.
pub(in crate::container) fn lost_wake_up(
    header: &Header,
    operations: &[Operation],
    ends: &Ends,
    budget: &Budget,
) -> Option<Proof> {
    let blocked = places(operations, is_blocked);
    let (receives, sends): (Vec<_>, Vec<_>) =
        blocked.iter().partition(|&&place| operations[place].action == Action::ReceiveBlocked);
    let (receive, send) = (receives.first().copied(), sends.first().copied());
    let offer = || Some(Proof::new(Cause::WaitsForValue, receive?, Some(send?), Vec::new()));
    blocked_after_receipt(operations, &sends)
        .or_else(|| blocked_beside_value(header, operations, receive?))
        .or_else(|| blocked_after_close(&ends.senders, receive?))
        .or_else(|| blocked_after_close(&ends.receivers, send?))
        .or_else(|| blocked_beside_room(header, operations, &sends, budget))
        // Last, since a receive is right to wait for a send that has not used its room.
        .or_else(offer)
}

/// More copies of a waiting send's value were received than the other sends can have given.
fn blocked_after_receipt(operations: &[Operation], sends: &[usize]) -> Option<Proof> {
    let mut unreceived: HashMap<_, i64> =
        sends.iter().map(|&send| (subject(&operations[send]), 0)).collect();
    for operation in operations {
        if let Some(copies) = unreceived.get_mut(&subject(operation)) {
            *copies += if offered(operation).is_some() { 1 } else { -1 };
        }
    }
    let &send = sends.iter().find(|&&send| unreceived[&subject(&operations[send])] <= 0)?;
    let uses = places(operations, |operation| subject(operation) == subject(&operations[send]));
    let last_pop = uses.iter().copied().rfind(|&place| popped_value(&operations[place]).is_some());
    Some(Proof::new(Cause::WaitsThoughReceived, send, last_pop, uses))
}

/// More values are left than the other receives that never returned can have taken.
fn blocked_beside_value(
    header: &Header,
    operations: &[Operation],
    receive: usize,
) -> Option<Proof> {
    let mut others = places(operations, |it| is_pending_pop(it) && !is_blocked(it));
    if others.iter().any(|&other| matches!(operations[other].action, Action::BatchPop(..))) {
        return None;
    }
    let mut left = counts::left_inside(header, operations);
    // The values with the most copies left come first, so that the witness needs the fewest.
    let mut copies = HashMap::<Value, (u64, usize)>::default();
    for (nth, &value) in left.iter().enumerate() {
        copies.entry(value).or_insert((0, nth)).0 += 1;
    }
    sort_by_number(&mut left, |value| u128::from(!copies[value].0) << 64 | copies[value].1 as u128);
    let values = left.get(..=others.len())?;
    let is_last = |it: &Operation| unbatched(it.action) == Action::Push(values[values.len() - 1]);
    let rival = operations.iter().rposition(|it| is_last(it) && !it.is_pending())?;
    let values: HashSet<_> = values.iter().copied().map(Some).collect();
    others.extend(places(operations, |operation| values.contains(&subject(operation))));
    Some(Proof::new(Cause::WaitsForValue, receive, Some(rival), others))
}

fn blocked_after_close(other_side: &Side, waiter: usize) -> Option<Proof> {
    let Side { drops, closing, last_returned, .. } = other_side;
    let proof = || Proof::new(Cause::WaitsThoughClosed, waiter, *last_returned, drops.clone());
    (closing.returned != Moment::NEVER).then(proof)
}

/// Proves that a send is blocked although there is room. The rival is the last receive, after which
/// there was always room.
fn blocked_beside_room(
    header: &Header,
    operations: &[Operation],
    sends: &[usize],
    budget: &Budget,
) -> Option<Proof> {
    let &send = sends.first()?;
    let Some(capacity) = header.capacity else {
        return Some(Proof::new(Cause::WaitsForRoom, send, None, Vec::new()));
    };
    let (held, mut holders) = counts::held_at_end(header, operations);
    if held.saturating_sub(sends.len() as u64) >= capacity {
        return None;
    }
    holders.retain(|&place| !is_blocked(&operations[place]));
    let pops = places(operations, |pop| {
        popped_value(pop).is_some() && pop.returned >= operations[send].call
    });
    let rival = pops.into_iter().max_by_key(|&pop| operations[pop].returned);
    if let Some(rival) = rival {
        holders.extend(places(operations, |it| subject(it) == subject(&operations[rival])));
    }
    holders.push(send);
    holders.sort_unstable();
    holders.dedup();
    let has_room = |part: &[usize]| {
        let part = pick(operations, part);
        let blocked = part.iter().filter(|it| matches!(it.action, Action::SendBlocked(_)));
        counts::held_at_end(header, &part).0.saturating_sub(blocked.count() as u64) < capacity
    };
    if has_room(&holders) {
        return Some(Proof::new(Cause::WaitsForRoom, send, rival, holders));
    }
    // With a repeated value, `holders` may include a cancelled send but not the results that show
    // it is lost. So shrink the whole history instead.
    let mut reduction = Reduction::new(Vec::from_iter(0..operations.len()), budget);
    let group_of = |place: &usize| match subject(&operations[*place]) {
        _ if holders.binary_search(place).is_ok() => Removal::Never,
        Some(value) => Removal::With(value.get()),
        None => Removal::Alone,
    };
    reduction.take_out_groups(group_of, |part| Ok(Finding::violation_if(has_room(part))));
    let Reduction { operations: others, minimal, .. } = reduction;
    Some(Proof { minimal, ..Proof::new(Cause::WaitsForRoom, send, rival, others) })
}
