//! Adapters for published crates, at the versions that `Cargo.toml` pins.
//!
//! An adapter makes one call of the crate for each operation, keeps no state, and allows no spurious
//! result, so that a violation is the crate's own. A violation is not always a bug: not every crate
//! promises linearizability. A description has the form `path: operations`, which the survey's
//! script reads.

#[cfg(feature = "survey")]
mod channels;
#[cfg(feature = "survey")]
mod containers;
#[cfg(feature = "survey")]
mod deques;
#[cfg(feature = "survey")]
mod maps;
#[cfg(feature = "survey")]
mod rings;
#[cfg(feature = "survey")]
mod teams;

use crate::Entry;

/// The structures that the feature `survey` adds, whether or not this build has it.
pub const SURVEY_NAMES: &[&str] = &[
    "crossbeam-segqueue",
    "crossbeam-arrayqueue",
    "concurrent-queue",
    "concurrent-queue-bounded",
    "lockfree-queue",
    "lockfree-stack",
    "heapless-mpmc",
    "thingbuf",
    "scc-queue",
    "scc-stack",
    "scc-bag",
    "crossbeam-skiplist-pop",
    "std-mpsc",
    "std-mpsc-bounded",
    "std-mpsc-rendezvous",
    "tokio-mpsc",
    "tokio-mpsc-waiting",
    "tokio-mpsc-bounded",
    "crossbeam-channel",
    "crossbeam-channel-bounded",
    "crossbeam-channel-rendezvous",
    "flume",
    "flume-rendezvous",
    "flume-unbounded",
    "flume-async",
    "flume-async-receivers",
    "flume-timed",
    "flume-drain",
    "flume-mixed",
    "flume-select",
    "async-channel",
    "async-channel-single",
    "async-channel-unbounded",
    "kanal",
    "kanal-rendezvous",
    "kanal-timed",
    "kanal-option",
    "kanal-async-send",
    "kanal-async-recv",
    "futures-channel",
    "futures-channel-bounded",
    "crossfire",
    "crossfire-blocking",
    "crossfire-unbounded",
    "crossfire-try-recv",
    "crossfire-mpsc",
    "crossfire-spsc",
    "thingbuf-mpsc",
    "thingbuf-blocking",
    "thingbuf-timed",
    "rtrb",
    "ringbuf",
    "crossbeam-deque-fifo",
    "crossbeam-deque-lifo",
    "crossbeam-injector",
    "st3-fifo",
    "crossbeam-skiplist",
    "crossbeam-skiplist-entries",
    "dashmap",
    "papaya",
    "papaya-blocking",
    "papaya-colliding",
    "flurry",
    "leapfrog",
    "contrie",
    "lockfree-map",
    "scc-hashmap",
    "scc-hashmap-async",
    "scc-hashindex",
    "scc-treeindex",
    "scc-treeindex-async",
    "scc-treeindex-locate",
    "scc-treeindex-upsert",
    "scc-treeindex-read",
    "scc-treeindex-range",
    "scc-treeindex-iter",
    "scc-treeindex-clear",
    "scc-treeindex-remove-range",
    "indexset",
    "indexset-writes",
    "indexset-scans",
    "concurrent-map",
    "concurrent-map-range",
    "congee",
    "congee-range",
    "congee-is-empty",
    "moka",
    "moka-unbounded",
    "moka-get-with",
    "moka-clear",
    "moka-clear-remove",
    "moka-compute",
    "moka-compute-evicting",
    "mini-moka",
    "mini-moka-unbounded",
    "mini-moka-clear",
    "quick-cache",
    "scc-hashcache",
    "dashset",
    "arc-swap",
];

#[cfg(feature = "survey")]
pub(crate) const FAMILIES: &[&[Entry]] =
    &[containers::ENTRIES, channels::ENTRIES, rings::ENTRIES, deques::ENTRIES, maps::ENTRIES];
#[cfg(not(feature = "survey"))]
pub(crate) const FAMILIES: &[&[Entry]] = &[];
