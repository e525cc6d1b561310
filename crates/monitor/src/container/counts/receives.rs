//! When a channel is held to its capacity.
//!
//! A receive may be *waiting* from the first moment in its interval at which the channel may be
//! empty. A send can then go past the capacity: that is how a rendezvous works, and some channels
//! put a value that is meant for a waiting receive among the others, where any receive may take it.

use crate::sequencer::Tick;

#[derive(Debug, Default)]
pub(super) struct Receives {
    running: u64,
    waiting: u64,
    /// The receives that were called before this may be waiting.
    last_empty: Tick,
    last_wait: Tick,
    /// Whether a send has been accepted from call to return since the last wait.
    has_unaided_send: bool,
}

impl Receives {
    pub(super) fn called(&mut self) {
        self.running += 1;
    }

    /// Hears that the channel may be empty.
    pub(super) fn may_find_empty(&mut self, now: Tick) {
        (self.waiting, self.last_empty) = (self.running, now);
    }

    pub(super) fn returned(&mut self, call: Tick, now: Tick) {
        self.running -= 1;
        if call <= self.last_empty {
            self.waiting -= 1;
            (self.last_wait, self.has_unaided_send) = (now, false);
        }
    }

    /// Hears the return of an accepted send, and says whether the capacity holds now. It does once
    /// a send has found room by itself, as the last one to take effect then has too.
    pub(super) fn holds_to_capacity(&mut self, send_call: Tick) -> bool {
        self.has_unaided_send |= self.waiting == 0 && send_call > self.last_wait;
        self.has_unaided_send && self.waiting == 0
    }
}
