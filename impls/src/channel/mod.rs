//! Channels, whose calls may wait.

pub(crate) mod blocking;
mod locked;
mod waiters;

use std::time::Duration;

use linmon::{Channel, Kind, Outcome, Received, Sent, Stress};

use self::{blocking::block_on, locked::Fault};
use crate::{Entry, Expected};

/// Small, so that both sides often wait.
const CAPACITY: usize = 2;
const TIMEOUT: Option<Duration> = Some(Duration::from_micros(20));

pub(crate) const ENTRIES: &[Entry] = &[
    Entry {
        name: "locked-channel",
        kind: Kind::Channel,
        expected: Expected::Linearizable,
        description: "a locked queue with lists of wakers: blocking, timed and async calls",
        run: |stress| test(stress, Fault::None),
    },
    Entry {
        name: "lost-wake-up-channel",
        kind: Kind::Channel,
        expected: Expected::Hang,
        description: "locked-channel that does not try again after it has enlisted its waker",
        run: |stress| test(stress, Fault::NoSecondTry),
    },
    Entry {
        name: "stale-waker-channel",
        kind: Kind::Channel,
        expected: Expected::Hang,
        description: "locked-channel that can be woken while it replaces its waker",
        run: |stress| test(stress, Fault::ReplaceWakerLate),
    },
    Entry {
        name: "early-close-channel",
        kind: Kind::Channel,
        expected: Expected::Violation,
        description: "locked-channel that unlocks between finding no value and no sender",
        run: |stress| test(stress, Fault::AskClosedLate),
    },
    Entry {
        name: "lossy-cancel-channel",
        kind: Kind::Channel,
        expected: Expected::Violation,
        description: "locked-channel whose future can hold a value while it is pending",
        run: |stress| test(stress, Fault::KeepResult),
    },
    Entry {
        name: "double-drop-channel",
        kind: Kind::Channel,
        expected: Expected::Memory,
        description: "locked-channel in which both sides can drop the values that are left",
        run: |stress| test(stress, Fault::BothCleanUp),
    },
];

fn test(stress: &Stress, fault: Fault) -> Outcome {
    let channel = Channel::new(move || locked::channel(CAPACITY, fault))
        .capacity(CAPACITY)
        .many_senders()
        .many_receivers()
        .send(|tx, value| block_on(tx.send(value), None) == Some(Sent::Accepted))
        .send_async(async |tx, value| tx.send(value).await == Sent::Accepted)
        .try_send(|tx, value| tx.try_send(value))
        .try_send(|tx, value| block_on(tx.send(value), TIMEOUT).unwrap_or(Sent::Full))
        .recv(|rx| block_on(rx.recv(), None).and_then(value))
        .recv_async(async |rx| value(rx.recv().await))
        .try_recv(|rx| rx.try_recv())
        .try_recv(|rx| block_on(rx.recv(), TIMEOUT).unwrap_or(Received::Empty))
        .len(|rx| rx.len());
    stress.channel(channel)
}

fn value(received: Received) -> Option<u64> {
    if let Received::Value(value) = received { Some(value) } else { None }
}
