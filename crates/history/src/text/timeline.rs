//! The calls and returns of a history in one order, for formats with another rule for ties.

use crate::{History, Stamp, Ties};

/// A call or a return.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event {
    pub(super) stamp: Stamp,
    /// Its turn among the events with this stamp.
    turn: u8,
    pub(super) is_return: bool,
    /// The index of its operation.
    pub(super) operation: usize,
}

/// The events of `history`, in which a return stands before a call exactly if it precedes it.
pub(super) fn events(history: &History) -> Vec<Event> {
    let mut events = Vec::with_capacity(2 * history.operations().len());
    for (index, operation) in history.operations().iter().enumerate() {
        // Operations of no length overlap each other under either rule.
        let is_instant = operation.call == operation.returned;
        let (call_turn, return_turn) =
            if history.header().ties == Ties::Concurrent || is_instant { (1, 2) } else { (3, 0) };
        let event = |stamp, turn, is_return| Event { stamp, turn, is_return, operation: index };
        events.push(event(operation.call, call_turn, false));
        if !operation.is_pending() {
            events.push(event(operation.returned, return_turn, true));
        }
    }
    events.sort();
    events
}

/// A call and a return stamp for each operation, none of which is pending, that mean under
/// [`Ties::Ordered`] what the history's own stamps mean under its own rule.
///
/// A stamp moves only as far as it must: a return goes one past a call that it would equal.
pub(super) fn ordered_stamps(history: &History) -> Vec<[u64; 2]> {
    let events = events(history);
    let last = events.last().map_or(0, |event| event.stamp.0);
    let has_room = last.checked_add(events.len() as u64 + 1).is_some();
    let mut stamps = vec![[0; 2]; history.operations().len()];
    let (mut now, mut follows_call) = (0, false);
    for event in events {
        now += u64::from(event.is_return && follows_call);
        if has_room {
            now = now.max(event.stamp.0);
        }
        stamps[event.operation][usize::from(event.is_return)] = now;
        follows_call = !event.is_return;
    }
    stamps
}
