//! Who is at fault when all threads have come to rest, and some are still waiting.
//!
//! ```text
//! |-receive--------------------------->
//!              |-send 1-|
//! ```
//!
//! A receive must not wait while a value is certainly inside, a waiting send offers one, or the
//! senders are gone. A send must not wait once its value has been received, the receivers are
//! gone, or there is certainly room.

use std::cmp::Reverse;

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, Operation, Value};

use super::ends::{Ends, Side};
use crate::{
    Cause,
    container::{
        actions::{is_blocked, is_pending_pop, offered, pick, places, subject, taken, unbatched},
        counts,
        proof::Proof,
    },
    span::Moment,
};

/// The proof that a blocked call should have been woken, if there is one.
pub(in crate::container) fn lost_wake_up(
    header: &Header,
    operations: &[Operation],
    ends: &Ends,
) -> Option<Proof> {
    let blocked = places(operations, is_blocked);
    let (receives, sends): (Vec<_>, Vec<_>) =
        blocked.iter().partition(|&&place| operations[place].action == Action::ReceiveBlocked);
    let (receive, send) = (receives.first().copied(), sends.first().copied());
    let offer = || Some(Proof::new(Cause::WaitsForValue, receive?, Some(send?), Vec::new()));
    (sends.iter().find_map(|&send| though_received(operations, send)))
        .or_else(|| though_value_inside(operations, receive?))
        .or_else(|| though_closed(&ends.senders, receive?))
        .or_else(|| though_closed(&ends.receivers, send?))
        .or_else(|| though_room(header, operations, &sends))
        // Last, since a receive is right to wait for a send that has not used its room.
        .or_else(offer)
}

/// More copies of its value were received than the other sends can have given.
fn though_received(operations: &[Operation], send: usize) -> Option<Proof> {
    let value = subject(&operations[send]);
    let pops = places(operations, |operation| taken(operation) == value);
    let offers = places(operations, |operation| offered(operation) == value);
    let last_pop = pops.last().copied().filter(|_| pops.len() >= offers.len())?;
    Some(Proof::new(Cause::WaitsThoughReceived, send, Some(last_pop), [pops, offers].concat()))
}

/// More values are left than the other receives that never returned can have taken.
fn though_value_inside(operations: &[Operation], receive: usize) -> Option<Proof> {
    let mut others = places(operations, |it| is_pending_pop(it) && !is_blocked(it));
    if others.iter().any(|&other| matches!(operations[other].action, Action::BatchPop(..))) {
        return None;
    }
    let mut unmatched_pops = HashMap::<Value, usize>::default();
    operations
        .iter()
        .filter_map(taken)
        .for_each(|value| *unmatched_pops.entry(value).or_default() += 1);
    let is_left_over = |&place: &usize| match unbatched(operations[place].action) {
        Action::Push(value) if !operations[place].is_pending() => {
            let pops = unmatched_pops.get_mut(&value).filter(|pops| **pops > 0);
            pops.map(|pops| *pops -= 1).is_none()
        }
        _ => false,
    };
    let mut left: Vec<usize> = (0..operations.len()).filter(is_left_over).collect();
    // The values with the most copies left come first, so that the witness needs the fewest.
    let mut copies = HashMap::<_, (Reverse<usize>, usize)>::default();
    for &place in &left {
        copies.entry(subject(&operations[place])).or_insert((Reverse(0), place)).0.0 += 1;
    }
    left.sort_by_key(|&place| copies[&subject(&operations[place])]);
    left.truncate(others.len() + 1);
    let &rival = left.get(others.len())?;
    let values: HashSet<_> = left.iter().map(|&place| subject(&operations[place])).collect();
    others.extend(places(operations, |operation| values.contains(&subject(operation))));
    Some(Proof::new(Cause::WaitsForValue, receive, Some(rival), others))
}

fn though_closed(other_side: &Side, waiter: usize) -> Option<Proof> {
    let Side { drops, closing, last_returned, .. } = other_side;
    let proof = || Proof::new(Cause::WaitsThoughClosed, waiter, *last_returned, drops.clone());
    (closing.returned != Moment::NEVER).then(proof)
}

/// The rival is the last receive, which made room for good.
fn though_room(header: &Header, operations: &[Operation], sends: &[usize]) -> Option<Proof> {
    let &send = sends.first()?;
    let Some(capacity) = header.capacity else {
        return Some(Proof::new(Cause::WaitsForRoom, send, None, Vec::new()));
    };
    let (held, mut holders) = counts::held_at_end(header, operations);
    if held.saturating_sub(sends.len() as u64) >= capacity {
        return None;
    }
    holders.retain(|&place| !is_blocked(&operations[place]));
    let pops =
        places(operations, |pop| taken(pop).is_some() && pop.returned >= operations[send].call);
    let rival = pops.into_iter().max_by_key(|&pop| operations[pop].returned);
    if let Some(rival) = rival {
        holders.extend(places(operations, |it| subject(it) == subject(&operations[rival])));
    }
    holders.sort_unstable();
    holders.dedup();
    // Of a repeated value, they may include a cancelled send without what showed it to be gone.
    let minimal = counts::held_at_end(header, &pick(operations, &holders)).0 < capacity;
    let others = if minimal { holders } else { (0..operations.len()).collect() };
    Some(Proof { minimal, ..Proof::new(Cause::WaitsForRoom, send, rival, others) })
}
