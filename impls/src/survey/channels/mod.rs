//! Channels, through every call that sends, receives or counts.
//!
//! Values are [`Tracked`](linmon::Tracked) wherever they can be. Where one fault would hide the rest,
//! another entry does without the calls that have it.

mod crossbeam;
mod crossfire;
mod flume;
mod futures;
mod kanal;
mod parts;
mod smol;
mod standard;
mod thingbuf;
mod tokio;

use linmon::{Kind, Outcome, Stress};

use crate::entry::{Entry, Expected};

const fn channel(
    name: &'static str,
    expected: Expected,
    description: &'static str,
    run: fn(&Stress) -> Outcome,
) -> Entry {
    Entry { name, kind: Kind::Channel, expected, description, run }
}

pub(super) const ENTRIES: &[Entry] = &[
    channel(
        "std-mpsc",
        Expected::Linearizable,
        "std::sync::mpsc::channel: blocking, timed, try",
        |stress| stress.channel(standard::unbounded()),
    ),
    channel(
        "std-mpsc-bounded",
        Expected::Linearizable,
        "std::sync::mpsc::sync_channel, of 2: blocking, timed, try",
        |stress| stress.channel(standard::bounded(2)),
    ),
    channel(
        "std-mpsc-rendezvous",
        Expected::Linearizable,
        "std::sync::mpsc::sync_channel, of 0: blocking, timed, try",
        |stress| stress.channel(standard::bounded(0)),
    ),
    channel(
        "tokio-mpsc",
        Expected::Linearizable,
        "tokio::sync::mpsc::unbounded_channel: async, blocking, try, batches, len",
        |stress| stress.channel(tokio::unbounded()),
    ),
    channel(
        "tokio-mpsc-bounded",
        Expected::Linearizable,
        "tokio::sync::mpsc::channel, of 2: async, blocking, try, permits, batches, len",
        |stress| stress.channel(tokio::bounded(2)),
    ),
    channel(
        "crossbeam-channel",
        Expected::Linearizable,
        "crossbeam_channel::unbounded: blocking, timed, try, select, len",
        |stress| stress.channel(crossbeam::channel(None)),
    ),
    channel(
        "crossbeam-channel-bounded",
        Expected::Linearizable,
        "crossbeam_channel::bounded, of 2: blocking, timed, try, select, len",
        |stress| stress.channel(crossbeam::channel(Some(2))),
    ),
    channel(
        "crossbeam-channel-rendezvous",
        Expected::Linearizable,
        "crossbeam_channel::bounded, of 0: blocking, timed, try, select, len",
        |stress| stress.channel(crossbeam::channel(Some(0))),
    ),
    channel(
        "flume",
        Expected::Linearizable,
        "flume::bounded, of 2: blocking, timed, try, drain, len",
        |stress| stress.channel(flume::blocking(Some(2))),
    ),
    channel(
        "flume-rendezvous",
        Expected::Linearizable,
        "flume::bounded, of 0: blocking, timed, try, drain, len",
        |stress| stress.channel(flume::blocking(Some(0))),
    ),
    channel(
        "flume-async",
        Expected::Linearizable,
        "flume::bounded, of 2: async, try, len",
        |stress| stress.channel(flume::futures(Some(2))),
    ),
    channel(
        "flume-async-0",
        Expected::Linearizable,
        "flume::bounded, of 0: async, try, len",
        |stress| stress.channel(flume::futures(Some(0))),
    ),
    channel(
        "flume-async-u",
        Expected::Linearizable,
        "flume::unbounded: async, try, len",
        |stress| stress.channel(flume::futures(None)),
    ),
    channel(
        "flume-mixed",
        Expected::Linearizable,
        "flume::unbounded: blocking, timed, async, try, select, stream, drain, len",
        |stress| stress.channel(flume::everything(None)),
    ),
    channel(
        "async-channel",
        Expected::Linearizable,
        "async_channel::bounded, of 2: async, blocking, try, len",
        |stress| stress.channel(smol::channel(Some(2))),
    ),
    channel(
        "async-channel-single",
        Expected::Linearizable,
        "async_channel::bounded, of 1: async, blocking, try, len",
        |stress| stress.channel(smol::channel(Some(1))),
    ),
    channel(
        "async-channel-unbounded",
        Expected::Linearizable,
        "async_channel::unbounded: async, blocking, try, len",
        |stress| stress.channel(smol::channel(None)),
    ),
    channel(
        "kanal",
        Expected::Linearizable,
        "kanal::bounded, of 2: blocking, try, drain, len",
        |stress| stress.channel(kanal::blocking(Some(2))),
    ),
    channel(
        "kanal-rendezvous",
        Expected::Linearizable,
        "kanal::bounded, of 0: blocking, try, drain, len",
        |stress| stress.channel(kanal::blocking(Some(0))),
    ),
    channel(
        "kanal-timed",
        Expected::Linearizable,
        "kanal::bounded, of 2: timed, blocking, try, drain, len",
        |stress| stress.channel(kanal::timed(Some(2))),
    ),
    channel(
        "kanal-async",
        Expected::Linearizable,
        "kanal::bounded, of 2: async, blocking, try, drain, len",
        |stress| stress.channel(kanal::futures(Some(2))),
    ),
    channel(
        "futures-channel",
        Expected::Linearizable,
        "futures_channel::mpsc::unbounded: async, try, len",
        |stress| stress.channel(futures::unbounded()),
    ),
    channel(
        "futures-channel-bounded",
        Expected::Linearizable,
        "futures_channel::mpsc::channel, of 1, full at any time: async, try",
        |stress| stress.clone().allow_spurious_full(true).channel(futures::bounded(1)),
    ),
    channel(
        "crossfire",
        Expected::Linearizable,
        "crossfire::mpmc::bounded_async, of 2: async, try, len",
        |stress| crossfire::futures(stress, 2),
    ),
    channel(
        "crossfire-blocking",
        Expected::Linearizable,
        "crossfire::mpmc::bounded_blocking, of 1: blocking, timed, try, len",
        |stress| crossfire::blocking(stress, 1),
    ),
    channel(
        "crossfire-unbounded",
        Expected::Linearizable,
        "crossfire::mpmc::unbounded_async: async, blocking, timed, try, len",
        |stress| crossfire::unbounded(stress),
    ),
    channel(
        "crossfire-mpsc",
        Expected::Linearizable,
        "crossfire::mpsc::bounded_blocking_async, of 2: async, blocking, timed, try, len",
        |stress| crossfire::one_receiver(stress, 2),
    ),
    channel(
        "crossfire-spsc",
        Expected::Linearizable,
        "crossfire::spsc::bounded_async_blocking, of 2: async, blocking, timed, try, len",
        |stress| crossfire::one_of_each(stress, 2),
    ),
    channel(
        "thingbuf-mpsc",
        Expected::Linearizable,
        "thingbuf::mpsc::channel, of 2: async, try, slots, len",
        |stress| stress.channel(thingbuf::futures(2)),
    ),
    channel(
        "thingbuf-blocking",
        Expected::Linearizable,
        "thingbuf::mpsc::blocking::channel, of 2: blocking, timed, try, slots, len",
        |stress| stress.channel(thingbuf::blocking(2)),
    ),
];
