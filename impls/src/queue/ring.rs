//! Dmitry Vyukov's bounded queue for many producers and consumers.
//!
//! Each slot has a sequence number that says whose turn it is. A thread claims a position by
//! advancing the tail or the head, uses the slot, and then passes the turn on. While it is between
//! those steps the slot is unready, and the published ring takes that for empty, or full:
//!
//! ```text
//! thread 0   |-- enqueue 1: claims a slot ............ fills it --|
//! thread 1          |-enqueue 2-|   |-dequeue: empty-|
//! ```
//!
//! The repair, as in crossbeam's `ArrayQueue`, is to look at the other end of the ring, and to wait
//! for the slot if it has been claimed.

use std::{
    cmp::Ordering,
    sync::atomic::{AtomicU64, Ordering::SeqCst},
};

use crossbeam_utils::{Backoff, CachePadded};
use linmon::ConcurrentBoundedQueue;

/// What an operation does when its slot is not ready for it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum UnreadySlot {
    /// Gives up only if the head and the tail say that the ring is empty, or full.
    Confirm,
    /// The fault: gives up at once.
    GiveUp,
}

pub(super) struct Ring {
    slots: Box<[Slot]>,
    head: CachePadded<AtomicU64>,
    tail: CachePadded<AtomicU64>,
    unready: UnreadySlot,
}

struct Slot {
    /// `position` when that enqueue may fill the slot; `position + 1` when that dequeue may empty it.
    sequence: AtomicU64,
    value: AtomicU64,
}

impl Ring {
    /// `capacity` is at least 2, or a full slot could not be told from the next lap's empty one.
    pub(super) fn new(capacity: usize, unready: UnreadySlot) -> Self {
        let slot = |position| Slot { sequence: AtomicU64::new(position), value: AtomicU64::new(0) };
        let slots = (0..capacity as u64).map(slot).collect();
        Self { slots, head: CachePadded::default(), tail: CachePadded::default(), unready }
    }

    fn lap(&self) -> u64 {
        self.slots.len() as u64
    }

    /// Claims the next position at `end`, whose slot is ready when its sequence is `lead` beyond
    /// that position. `exhausted` says whether a position lies beyond what the other end allows.
    fn claim(
        &self,
        end: &AtomicU64,
        lead: u64,
        exhausted: impl Fn(u64) -> bool,
    ) -> Option<(u64, &Slot)> {
        let backoff = Backoff::new();
        loop {
            let position = end.load(SeqCst);
            let slot = &self.slots[(position % self.lap()) as usize];
            match slot.sequence.load(SeqCst).cmp(&(position + lead)) {
                Ordering::Equal => {
                    if end.compare_exchange(position, position + 1, SeqCst, SeqCst).is_ok() {
                        return Some((position, slot));
                    }
                }
                Ordering::Less => {
                    if self.unready == UnreadySlot::GiveUp || exhausted(position) {
                        return None;
                    }
                    backoff.snooze();
                }
                // Another thread has claimed this position since it was read.
                Ordering::Greater => {}
            }
        }
    }
}

impl ConcurrentBoundedQueue for Ring {
    fn capacity(&self) -> usize {
        self.slots.len()
    }

    fn try_enqueue(&self, value: u64) -> bool {
        let full = |tail| self.head.load(SeqCst) + self.lap() == tail;
        let Some((position, slot)) = self.claim(&self.tail, 0, full) else { return false };
        slot.value.store(value, SeqCst);
        slot.sequence.store(position + 1, SeqCst);
        true
    }

    fn dequeue(&self) -> Option<u64> {
        let empty = |head| self.tail.load(SeqCst) == head;
        let (position, slot) = self.claim(&self.head, 1, empty)?;
        let value = slot.value.load(SeqCst);
        slot.sequence.store(position + self.lap(), SeqCst);
        Some(value)
    }
}
