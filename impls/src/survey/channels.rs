//! Channels, as queues. Only the calls that never wait for another thread's call are tried.

use std::sync::mpsc;

use linmon::{Handle, Kind};

use super::teams::{CAPACITY, shared, shared_bounded};
use crate::{Entry, Expected};

const CONNECTED: &str = "no end of a channel is dropped before the round is over";

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "std-mpsc",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "std::sync::mpsc::channel, one receiver: send, try_recv",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (sender, receiver) = mpsc::channel();
                team.add(Handle::new(receiver).pop(|receiver| receiver.try_recv().ok()));
                team.fill(|| {
                    Handle::new(sender.clone())
                        .push(|sender, value| sender.send(value).expect(CONNECTED))
                });
            })
        },
    },
    Entry {
        name: "std-mpsc-bounded",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "std::sync::mpsc::sync_channel, one receiver: try_send, try_recv",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (sender, receiver) = mpsc::sync_channel(CAPACITY);
                team.capacity(CAPACITY);
                team.add(Handle::new(receiver).pop(|receiver| receiver.try_recv().ok()));
                team.fill(|| {
                    Handle::new(sender.clone())
                        .try_push(|sender, value| sender.try_send(value).is_ok())
                });
            })
        },
    },
    Entry {
        name: "tokio-mpsc",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "tokio::sync::mpsc::unbounded_channel, one receiver: send, try_recv",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (sender, receiver) = tokio::sync::mpsc::unbounded_channel();
                team.add(Handle::new(receiver).pop(|receiver| receiver.try_recv().ok()));
                team.fill(|| {
                    Handle::new(sender.clone())
                        .push(|sender, value| sender.send(value).expect(CONNECTED))
                });
            })
        },
    },
    Entry {
        name: "tokio-mpsc-bounded",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "tokio::sync::mpsc::channel, one receiver: try_send, try_recv",
        run: |stress| {
            stress.handles(Kind::Queue, |team| {
                let (sender, receiver) = tokio::sync::mpsc::channel(CAPACITY);
                team.capacity(CAPACITY);
                team.add(Handle::new(receiver).pop(|receiver| receiver.try_recv().ok()));
                team.fill(|| {
                    Handle::new(sender.clone())
                        .try_push(|sender, value| sender.try_send(value).is_ok())
                });
            })
        },
    },
    Entry {
        name: "crossbeam-channel",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_channel::unbounded: send, try_recv",
        run: |stress| {
            shared(stress, Kind::Queue, crossbeam_channel::unbounded, |handle| {
                handle
                    .push(|ends, value| ends.0.send(value).expect(CONNECTED))
                    .pop(|ends| ends.1.try_recv().ok())
            })
        },
    },
    Entry {
        name: "crossbeam-channel-bounded",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_channel::bounded: try_send, try_recv",
        run: |stress| {
            shared_bounded(
                stress,
                || crossbeam_channel::bounded(CAPACITY),
                |handle| {
                    handle
                        .try_push(|ends, value| ends.0.try_send(value).is_ok())
                        .pop(|ends| ends.1.try_recv().ok())
                },
            )
        },
    },
    Entry {
        name: "flume",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "flume::bounded: try_send, try_recv",
        run: |stress| {
            shared_bounded(
                stress,
                || flume::bounded(CAPACITY),
                |handle| {
                    handle
                        .try_push(|ends, value| ends.0.try_send(value).is_ok())
                        .pop(|ends| ends.1.try_recv().ok())
                },
            )
        },
    },
    Entry {
        name: "async-channel",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "async_channel::bounded: try_send, try_recv",
        run: |stress| {
            shared_bounded(
                stress,
                || async_channel::bounded(CAPACITY),
                |handle| {
                    handle
                        .try_push(|ends, value| ends.0.try_send(value).is_ok())
                        .pop(|ends| ends.1.try_recv().ok())
                },
            )
        },
    },
    Entry {
        name: "kanal",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "kanal::bounded: try_send, try_recv",
        run: |stress| {
            shared_bounded(
                stress,
                || kanal::bounded(CAPACITY),
                |handle| {
                    handle
                        .try_push(|ends, value| ends.0.try_send(value).expect(CONNECTED))
                        .pop(|ends| ends.1.try_recv().expect(CONNECTED))
                },
            )
        },
    },
];
