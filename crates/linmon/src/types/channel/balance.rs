//! Lets one side of a channel hold still until the other has done what it certainly can.
//!
//! Any later call may make up for a wake-up that was lost, and closing wakes everybody. So the last
//! sender keeps its end until all values have been received, and the last receiver until the
//! senders have used all room. If a wake-up was lost, every thread then comes to rest.
//!
//! ```text
//!   sender     |-send 1-| .................... holds still ....
//!   receiver |-receive------------------------------------------>
//! ```
//!
//! A wake-up can also go to the wrong one of several waiters, whose next call makes up for it. So in
//! some rounds a side calls in *volleys*: whoever has returned holds still until all the others have.
//!
//! A side holds still only while the other has a thread at work, and for a count that lets that
//! thread get ahead; or for a call, and a send and a receive never wait at once. So with a correct
//! channel, no thread holds still for ever.

use std::sync::atomic::{AtomicI64, AtomicU64, AtomicUsize, Ordering::SeqCst};

use crossbeam_utils::CachePadded;
use linmon_history::Action;
use parking_lot::{Condvar, Mutex};

use super::side::Side;

/// For what a thread holds still.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Level {
    /// A sender, while at least so many values are certainly inside. It is at least 1.
    AtLeast(i64),
    /// A receiver, while certainly fewer are. It is at most the capacity. Below 0, a value has been
    /// received whose send has yet to return.
    Below(i64),
    /// A thread of this side, until the volley with this number is over.
    Volley(Side, u64),
}

#[derive(Debug, Default)]
struct Volleys {
    running_calls: AtomicUsize,
    over: AtomicU64,
}

/// The results so far of one round.
#[derive(Debug, Default)]
pub(super) struct Balance {
    accepted: CachePadded<AtomicI64>,
    received: CachePadded<AtomicI64>,
    /// Their values may be inside, or not.
    cancelled: AtomicI64,
    /// For each side, the threads that may make another call.
    at_work: [AtomicUsize; 2],
    volleys: [Volleys; 2],
    sleepers: AtomicUsize,
    lock: Mutex<()>,
    changed: Condvar,
}

impl Balance {
    pub(super) fn new(senders: usize, receivers: usize) -> Self {
        Self { at_work: [senders.into(), receivers.into()], ..Self::default() }
    }

    pub(super) fn count(&self, action: Action) {
        match action {
            Action::Push(_) => self.accepted.fetch_add(1, SeqCst),
            Action::Pop(Some(_)) | Action::BatchPop(..) => self.received.fetch_add(1, SeqCst),
            Action::SendCancelled(_) => self.cancelled.fetch_add(1, SeqCst),
            _ => return,
        };
        self.announce();
    }

    /// Hears that a thread will make no further call but its drop. Says whether it was the last.
    pub(super) fn finish(&self, side: Side) -> bool {
        let was_last = self.at_work[side as usize].fetch_sub(1, SeqCst) == 1;
        self.announce();
        was_last
    }

    /// Hears that a call joins the present volley of `side`.
    pub(super) fn join_volley(&self, side: Side) {
        self.volleys[side as usize].running_calls.fetch_add(1, SeqCst);
    }

    /// Hears that such a call has ended, and gives what its thread is to hold still for.
    pub(super) fn leave_volley(&self, side: Side) -> Level {
        let Volleys { running_calls, over } = &self.volleys[side as usize];
        let number = over.load(SeqCst);
        if running_calls.fetch_sub(1, SeqCst) == 1 {
            over.fetch_add(1, SeqCst);
            self.announce();
        }
        Level::Volley(side, number)
    }

    pub(super) fn holds(&self, level: Level) -> bool {
        let inside = self.accepted.load(SeqCst) - self.received.load(SeqCst);
        let (side, holds) = match level {
            Level::AtLeast(least) => (Side::Senders, inside >= least),
            Level::Below(bound) => (Side::Receivers, inside + self.cancelled.load(SeqCst) < bound),
            Level::Volley(side, number) => {
                return self.volleys[side as usize].over.load(SeqCst) == number;
            }
        };
        holds && self.at_work[side.other() as usize].load(SeqCst) > 0
    }

    pub(super) fn sleep_while(&self, level: Level) {
        let mut guard = self.lock.lock();
        self.sleepers.fetch_add(1, SeqCst);
        self.changed.wait_while(&mut guard, |_| self.holds(level));
        self.sleepers.fetch_sub(1, SeqCst);
    }

    fn announce(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            drop(self.lock.lock());
            self.changed.notify_all();
        }
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::Value;

    use super::{Level::*, *};

    #[test]
    fn a_side_holds_still_only_for_what_the_other_certainly_can_do() {
        let (balance, value) = (Balance::new(1, 1), Value::new(1));
        let holds = || [AtLeast(1), Below(0), Below(1), Below(2)].map(|it| balance.holds(it));
        assert_eq!(holds(), [false, false, true, true]);
        balance.count(Action::Pop(Some(value)));
        assert_eq!(holds(), [false, true, true, true]);
        balance.count(Action::Push(value));
        balance.count(Action::SendCancelled(value));
        assert_eq!(holds(), [false, false, false, true]);
        balance.count(Action::Push(value));
        assert_eq!(holds(), [true, false, false, false]);
        assert!(balance.finish(Side::Receivers));
        assert_eq!(holds(), [false; 4]);
    }

    #[test]
    fn a_volley_ends_with_its_last_call_though_the_next_has_begun() {
        let (balance, side) = (Balance::new(2, 1), Side::Senders);
        (0..2).for_each(|_| balance.join_volley(side));
        let first = balance.leave_volley(side);
        assert!(balance.holds(first));
        assert!(!balance.holds(balance.leave_volley(side)));
        balance.join_volley(side);
        assert!(!balance.holds(first));
    }
}
