//! The two ways to stop the workers early.

use std::sync::{
    Arc,
    atomic::{
        AtomicBool,
        Ordering::{Acquire, Relaxed, Release},
    },
};

use crossbeam_utils::CachePadded;

/// Its clones are the same flags. A signal handler may raise them.
#[derive(Debug, Clone, Default)]
pub(super) struct Stop(Arc<CachePadded<Flags>>);

#[derive(Debug, Default)]
struct Flags {
    halted: AtomicBool,
    frozen: AtomicBool,
}

impl Stop {
    /// Asks the workers to begin no further call.
    pub(super) fn halt(&self) {
        self.0.halted.store(true, Relaxed);
    }

    /// Takes back a halt, for new work.
    pub(super) fn resume(&self) {
        self.0.halted.store(false, Relaxed);
    }

    #[inline]
    pub(super) fn is_halted(&self) -> bool {
        self.0.halted.load(Relaxed) || self.0.frozen.load(Relaxed)
    }

    /// Halts for good, and leaves the calls that are in flight as if they never returned. So the
    /// history shows this moment, and no result that may come from corrupt memory.
    pub(super) fn freeze(&self) {
        self.0.frozen.store(true, Release);
    }

    #[inline]
    pub(super) fn is_frozen(&self) -> bool {
        self.0.frozen.load(Acquire)
    }
}
