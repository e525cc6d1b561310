//! Queues, stacks and bags that all threads share.

use concurrent_queue::ConcurrentQueue;
use crossbeam_queue::{ArrayQueue, SegQueue};
use crossbeam_skiplist::SkipSet;
use linmon::Kind;

use super::teams::{CAPACITY, shared, shared_bounded};
use crate::{Entry, Expected};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "crossbeam-segqueue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_queue::SegQueue: push, pop",
        run: |stress| {
            shared(stress, Kind::Queue, SegQueue::new, |handle| {
                handle.push(|queue, value| queue.push(value)).pop(|queue| queue.pop())
            })
        },
    },
    Entry {
        name: "crossbeam-arrayqueue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_queue::ArrayQueue: push, pop",
        run: |stress| {
            shared_bounded(
                stress,
                || ArrayQueue::new(CAPACITY),
                |handle| {
                    handle
                        .try_push(|queue, value| queue.push(value).is_ok())
                        .pop(|queue| queue.pop())
                },
            )
        },
    },
    Entry {
        name: "concurrent-queue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "concurrent_queue::ConcurrentQueue, unbounded: push, pop",
        run: |stress| {
            shared(stress, Kind::Queue, ConcurrentQueue::unbounded, |handle| {
                handle
                    .push(|queue, value| queue.push(value).expect("nothing closes the queue"))
                    .pop(|queue| queue.pop().ok())
            })
        },
    },
    Entry {
        name: "concurrent-queue-bounded",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "concurrent_queue::ConcurrentQueue, bounded: push, pop",
        run: |stress| {
            shared_bounded(
                stress,
                || ConcurrentQueue::bounded(CAPACITY),
                |handle| {
                    handle
                        .try_push(|queue, value| queue.push(value).is_ok())
                        .pop(|queue| queue.pop().ok())
                },
            )
        },
    },
    Entry {
        name: "lockfree-queue",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "lockfree::queue::Queue: push, pop",
        run: |stress| {
            shared(stress, Kind::Queue, lockfree::queue::Queue::new, |handle| {
                handle.push(|queue, value| queue.push(value)).pop(|queue| queue.pop())
            })
        },
    },
    Entry {
        name: "lockfree-stack",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "lockfree::stack::Stack: push, pop",
        run: |stress| {
            shared(stress, Kind::Stack, lockfree::stack::Stack::new, |handle| {
                handle.push(|stack, value| stack.push(value)).pop(|stack| stack.pop())
            })
        },
    },
    Entry {
        name: "heapless-mpmc",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "heapless::mpmc::MpMcQueue: enqueue, dequeue",
        run: |stress| {
            shared_bounded(stress, heapless::mpmc::MpMcQueue::<u64, CAPACITY>::new, |handle| {
                handle
                    .try_push(|queue, value| queue.enqueue(value).is_ok())
                    .pop(|queue| queue.dequeue())
            })
        },
    },
    Entry {
        name: "thingbuf",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "thingbuf::ThingBuf: push, pop",
        run: |stress| {
            shared_bounded(
                stress,
                || thingbuf::ThingBuf::new(CAPACITY),
                |handle| {
                    handle
                        .try_push(|queue, value| queue.push(value).is_ok())
                        .pop(|queue| queue.pop())
                },
            )
        },
    },
    Entry {
        name: "scc-queue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "scc::Queue: push, pop, peek_with",
        run: |stress| {
            shared(stress, Kind::Queue, scc::Queue::new, |handle| {
                handle
                    .push(|queue, value| drop(queue.push(value)))
                    .pop(|queue| queue.pop().map(|entry| **entry))
                    .peek(|queue| queue.peek_with(|entry| entry.map(|entry| **entry)))
            })
        },
    },
    Entry {
        name: "scc-stack",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "scc::Stack: push, pop, peek_with",
        run: |stress| {
            shared(stress, Kind::Stack, scc::Stack::new, |handle| {
                handle
                    .push(|stack, value| drop(stack.push(value)))
                    .pop(|stack| stack.pop().map(|entry| **entry))
                    .peek(|stack| stack.peek_with(|entry| entry.map(|entry| **entry)))
            })
        },
    },
    Entry {
        name: "scc-bag",
        kind: Kind::Bag,
        expected: Expected::Violation,
        description: "scc::Bag: push, pop",
        run: |stress| {
            shared(stress, Kind::Bag, scc::Bag::<u64>::new, |handle| {
                handle.push(|bag, value| bag.push(value)).pop(|bag| bag.pop())
            })
        },
    },
    Entry {
        name: "crossbeam-skiplist-pop",
        kind: Kind::MinPriorityQueue,
        expected: Expected::Linearizable,
        description: "crossbeam_skiplist::SkipSet: insert, pop_front",
        run: |stress| {
            shared(stress, Kind::MinPriorityQueue, SkipSet::new, |handle| {
                handle
                    .push(|set, value| drop(set.insert(value)))
                    .pop(|set| set.pop_front().map(|entry| *entry))
            })
        },
    },
];
