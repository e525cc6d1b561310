//! Queues without locks.

mod michael_scott;
mod ring;

use linmon::Kind;

use self::{
    michael_scott::{EmptyCheck, MichaelScott},
    ring::{Ring, UnreadySlot},
};
use crate::{Entry, Expected};

/// Small, so that a ring is often full and often wraps.
const RING_CAPACITY: usize = 16;

pub(crate) const ENTRIES: &[Entry] = &[
    Entry {
        name: "michael-scott",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "Michael and Scott's lock-free queue, on epochs",
        run: |stress| stress.queue(|| MichaelScott::new(EmptyCheck::NoSuccessor)),
    },
    Entry {
        name: "michael-scott-peek",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "the same queue, tested with peeks",
        run: |stress| stress.queue_with_peeks(|| MichaelScott::new(EmptyCheck::NoSuccessor)),
    },
    Entry {
        name: "buggy-michael-scott",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "michael-scott that is empty when the head equals a tail that it read earlier",
        run: |stress| stress.queue(|| MichaelScott::new(EmptyCheck::EarlierTail)),
    },
    Entry {
        name: "bounded-ring",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "Vyukov's bounded ring, made to confirm that it is empty or full",
        run: |stress| stress.bounded_queue(|| Ring::new(RING_CAPACITY, UnreadySlot::Confirm)),
    },
    Entry {
        name: "vyukov-ring",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "Vyukov's ring as published: one unready slot makes it empty or full",
        run: |stress| stress.bounded_queue(|| Ring::new(RING_CAPACITY, UnreadySlot::GiveUp)),
    },
];
