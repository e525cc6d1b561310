//! Operations of one key that take effect together.

use linmon_history::Value;

use crate::span::Moment;

/// What the first operation of a group must find.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::keyed::machines) enum Guard {
    /// Anything: the group is *blind*.
    Any,
    Absent,
    Present,
}

/// What a group leaves behind.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::keyed::machines) enum End {
    /// The last value of its chain.
    Holds(Value),
    /// Its last value was removed, by an operation that returned then.
    Removed(Moment),
    /// It is one result that found the key absent.
    Probe,
    /// It is a clear.
    Clear,
}

/// A chain of values with all their operations, or one operation that names no value.
///
/// It begins between its first call and its first return, and lasts at least until its last call.
#[derive(Debug, Clone, Copy)]
pub(in crate::keyed::machines) struct Group {
    pub(in crate::keyed::machines) guard: Guard,
    pub(in crate::keyed::machines) end: End,
    pub(in crate::keyed::machines) first_call: Moment,
    pub(in crate::keyed::machines) first_return: Moment,
    pub(in crate::keyed::machines) last_call: Moment,
}
