//! Stamps whose interval holds the moment at which an operation takes effect for other cores.
//!
//! ```text
//!   read the clock | barrier | the operation | SeqCst fence | barrier | read the clock
//! ```
//!
//! The barriers keep the processor from running the operation before the first read, or the second
//! read before the operation. The fence empties the store buffer: without it, a release store can
//! still be invisible to other cores when its return is stamped, and a correct structure fails.

mod agreement;
mod counter;

use std::sync::{
    Arc, LazyLock,
    atomic::{AtomicU64, Ordering::SeqCst, fence},
};

use crossbeam_utils::CachePadded;
use linmon_history::Stamp;

use counter::Counter;

/// Where stamps come from.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Clock {
    /// The processor's counter, in nanoseconds, if a test at start-up shows that all cores agree
    /// on it. Otherwise the logical clock.
    #[default]
    Auto,
    /// One shared number that every stamp increments. It is right on any machine, but threads
    /// contend for it.
    Logical,
}

/// The counter, if this machine has one that can be trusted. It is tested once in a process.
static TRUSTED: LazyLock<Option<Counter>> = LazyLock::new(|| {
    Counter::new().filter(|counter| agreement::cores_agree(|_| counter.read_after()))
});

/// A raw reading of a [`Stamper`].
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Ticks(pub(crate) u64);

/// A running clock. Its clones are the same clock.
#[derive(Debug, Clone)]
pub(crate) enum Stamper {
    Counter { counter: &'static Counter, origin: u64 },
    Logical(Arc<CachePadded<AtomicU64>>),
}

impl Stamper {
    pub(crate) fn start(clock: Clock) -> Self {
        match (clock == Clock::Auto).then(|| TRUSTED.as_ref()).flatten() {
            Some(counter) => Self::Counter { counter, origin: counter.read_before() },
            None => Self::Logical(Arc::default()),
        }
    }

    /// The name that a log's header gives this clock.
    pub(crate) fn name(&self) -> &'static str {
        match self {
            Self::Counter { .. } => "counter",
            Self::Logical(_) => "logical",
        }
    }

    /// A moment before anything that this thread does next.
    #[inline]
    pub(crate) fn call(&self) -> Ticks {
        Ticks(match self {
            Self::Counter { counter, .. } => counter.read_before(),
            Self::Logical(next) => next.fetch_add(1, SeqCst),
        })
    }

    /// A moment at which other cores can see everything that this thread has done.
    #[inline]
    pub(crate) fn returned(&self) -> Ticks {
        fence(SeqCst);
        Ticks(match self {
            Self::Counter { counter, .. } => counter.read_after(),
            Self::Logical(next) => next.fetch_add(1, SeqCst),
        })
    }

    /// Nanoseconds, or logical steps, since the start. Rounding can make two readings equal, and
    /// so concurrent, but never swaps them.
    #[inline]
    pub(crate) fn stamp(&self, Ticks(ticks): Ticks) -> Stamp {
        Stamp(match self {
            Self::Counter { counter, origin } => counter.nanoseconds(*origin, ticks),
            Self::Logical(_) => ticks,
        })
    }
}
