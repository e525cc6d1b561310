//! One operation: who did what, and between which two moments.

use crate::action::Action;

/// A moment on a history's clock. Only the order of stamps matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp(pub u64);

impl Stamp {
    /// The return stamp of an operation that never returned. Later than every real stamp.
    pub const NEVER: Self = Self(u64::MAX);
}

/// The thread that ran an operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thread(pub u32);

impl Thread {
    /// Stands in where a log names no thread.
    pub const UNKNOWN: Self = Self(u32::MAX);
}

/// An action that took effect at some moment in the closed interval `[call, returned]`.
///
/// Operations order by call, then return, thread and action.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub struct Operation {
    /// When it was called.
    pub call: Stamp,
    /// When it returned, or [`Stamp::NEVER`].
    pub returned: Stamp,
    /// Who ran it, or [`Thread::UNKNOWN`].
    pub thread: Thread,
    /// What it did.
    pub action: Action,
}

// Memory and the speed of every monitor follow this size.
const _: () = assert!(size_of::<Operation>() <= 48);

impl Operation {
    /// An operation that returned.
    #[inline]
    pub fn new(thread: Thread, action: Action, call: Stamp, returned: Stamp) -> Self {
        Self { call, returned, thread, action }
    }

    /// An operation that never returned. It may or may not have taken effect.
    pub fn pending(thread: Thread, action: Action, call: Stamp) -> Self {
        Self::new(thread, action.without_result(), call, Stamp::NEVER)
    }

    /// Whether it never returned.
    #[inline]
    pub fn is_pending(&self) -> bool {
        self.returned == Stamp::NEVER
    }
}
