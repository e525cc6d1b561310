//! Rings for one producer and one consumer. They run on two threads, however many are asked for.

use linmon::{Handle, Kind};
use ringbuf::traits::{Consumer, Producer, Split};

use super::teams::CAPACITY;
use crate::{Entry, Expected};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "rtrb",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "rtrb::RingBuffer, one producer and one consumer: push, pop, peek",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (producer, consumer) = rtrb::RingBuffer::new(CAPACITY);
                team.capacity(CAPACITY);
                team.add(Handle::new(producer).try_push(|ring, value| ring.push(value).is_ok()));
                team.add(
                    Handle::new(consumer)
                        .pop(|ring| ring.pop().ok())
                        .peek(|ring| ring.peek().ok().copied()),
                );
            })
        },
    },
    Entry {
        name: "ringbuf",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "ringbuf::HeapRb, one producer and one consumer: try_push, try_pop, try_peek",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (producer, consumer) = ringbuf::HeapRb::new(CAPACITY).split();
                team.capacity(CAPACITY);
                team.add(
                    Handle::new(producer).try_push(|ring, value| ring.try_push(value).is_ok()),
                );
                team.add(
                    Handle::new(consumer)
                        .pop(|ring| ring.try_pop())
                        .peek(|ring| ring.try_peek().copied()),
                );
            })
        },
    },
];
