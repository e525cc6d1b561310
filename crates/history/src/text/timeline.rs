//! The calls and returns of a history in one order, for formats with another rule for ties.

use std::{cmp::Reverse, collections::BinaryHeap};

use crate::{Action, Operation, Stamp, Ties};

/// A call or a return.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Event {
    pub(super) stamp: Stamp,
    /// Its place among the events with this stamp.
    place: u8,
    pub(super) is_return: bool,
    /// How many operations came before its own.
    pub(super) operation: u64,
    pub(super) action: Action,
}

/// Takes operations in order of call, and gives their events. A return comes before a call exactly
/// if it precedes it.
pub(super) struct Timeline {
    ties: Ties,
    waiting: BinaryHeap<Reverse<Event>>,
    count: u64,
}

impl Timeline {
    pub(super) fn new(ties: Ties) -> Self {
        Self { ties, waiting: BinaryHeap::new(), count: 0 }
    }

    pub(super) fn add(&mut self, operation: &Operation) {
        let (of_call, of_return) = self.ties.places(operation);
        let event = |stamp, place, is_return| {
            Reverse(Event {
                stamp,
                place,
                is_return,
                operation: self.count,
                action: operation.action,
            })
        };
        self.waiting.push(event(operation.call, of_call, false));
        if !operation.is_pending() {
            self.waiting.push(event(operation.returned, of_return, true));
        }
        self.count += 1;
    }

    /// The next event, given that no operation is still to come whose call is before `horizon`.
    pub(super) fn next_before(&mut self, horizon: Stamp) -> Option<Event> {
        self.waiting.peek().filter(|Reverse(event)| event.stamp < horizon)?;
        self.waiting.pop().map(|Reverse(event)| event)
    }
}
