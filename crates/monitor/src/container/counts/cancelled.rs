//! How long a cancelled send may hold a place in a channel.
//!
//! Its value may be inside until it is received, or until a result shows that it is not: an empty
//! one that was called after the cancelling, or a value that was sent after it.

use std::collections::{VecDeque, hash_map::Entry};

use foldhash::HashMap;
use linmon_history::Value;

use crate::sequencer::Tick;

#[derive(Debug, Default)]
pub(super) struct Cancelled {
    /// Every value that may be inside.
    sent: HashMap<Value, Sent>,
    /// The returns of cancelled sends that no result has passed, in order.
    waiting: VecDeque<(Tick, Value)>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Sent {
    first_call: Option<Tick>,
    /// Sends called less receives returned.
    copies: i64,
    is_being_received: bool,
    is_one_cancelled_send: bool,
}

impl Cancelled {
    pub(super) fn send_called(&mut self, value: Value, will_be_cancelled: bool, now: Tick) {
        let sent = self.sent.entry(value).or_default();
        sent.is_one_cancelled_send = will_be_cancelled && sent.first_call.is_none();
        sent.first_call.get_or_insert(now);
        sent.copies += 1;
    }

    pub(super) fn send_cancelled(&mut self, value: Value, now: Tick) {
        if self.sent.contains_key(&value) {
            self.waiting.push_back((now, value));
        }
    }

    pub(super) fn receive_called(&mut self, value: Value) {
        self.sent.entry(value).or_default().is_being_received = true;
    }

    /// Gives the call of the value's send, and whether that was cancelled.
    pub(super) fn receive_returned(&mut self, value: Value) -> Option<(Tick, bool)> {
        let Entry::Occupied(mut entry) = self.sent.entry(value) else { return None };
        entry.get_mut().copies -= 1;
        let sent = if entry.get().copies == 0 { entry.remove() } else { *entry.get() };
        Some((sent.first_call?, sent.is_one_cancelled_send))
    }

    /// Hears that all that was sent before `tick` is gone, and gives how many places that frees.
    pub(super) fn pass(&mut self, tick: Tick) -> i64 {
        let mut freed = 0;
        while let Some((cancelled, value)) = self.waiting.pop_front_if(|(at, _)| *at < tick) {
            if let Entry::Occupied(mut entry) = self.sent.entry(value)
                && !entry.get().is_being_received
                && entry.get().first_call < Some(cancelled)
            {
                freed += 1;
                entry.get_mut().copies -= 1;
                if entry.get().copies == 0 {
                    entry.remove();
                }
            }
        }
        freed
    }

    pub(super) fn may_be_inside(&self, value: Value) -> bool {
        self.sent.contains_key(&value)
    }
}
