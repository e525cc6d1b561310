//! One operation: who did what, and between which two moments.

/// A moment on a history's clock. Only the order of stamps matters.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Stamp(pub u64);

impl Stamp {
    /// The return stamp of an operation that never returned. Later than every real stamp.
    pub const NEVER: Self = Self(u64::MAX);
}

/// What a structure stores. In a priority queue it is also the priority.
// The reduced alignment takes an `Operation` from 56 bytes to 48.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(Rust, packed(4))]
pub struct Value(u64);

impl Value {
    /// The value with this number.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The number of this value.
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// The key of a map entry. Keys and values share one [`Legend`](crate::Legend).
pub type Key = Value;

/// The thread that ran an operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thread(pub u32);

impl Thread {
    /// Stands in where a log names no thread.
    pub const UNKNOWN: Self = Self(u32::MAX);
}

/// What an operation did, with its result.
///
/// An operation that never returned has no result: it holds `None` or `true` there, and is never
/// `Full`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Action {
    /// Put a value into a stack, queue, priority queue or bag.
    Push(Value),
    /// A push that a bounded container refused.
    Full(Value),
    /// Took the next value out, or found the container empty.
    Pop(Option<Value>),
    /// Saw the next value, or found the container empty.
    Peek(Option<Value>),
    /// Added a value to a set or multiset; `false` if the set already had it.
    Add(Value, bool),
    /// Removed a value from a set or multiset; `false` if it was not there.
    Remove(Value, bool),
    /// Asked a set or multiset whether it has a value.
    Contains(Value, bool),
    /// Wrote a map's entry, or a register, whose only key is 0.
    Insert(Key, Value),
    /// Read a map's entry, or a register. `None` if there was none.
    Get(Key, Option<Value>),
    /// Removed a map's entry, and got its value. `None` if there was none.
    Delete(Key, Option<Value>),
    /// An operation of a user's model. The legend gives this value's text: the call and its result.
    Custom(Value),
}

impl Action {
    /// The value that went in, came out or was asked about.
    pub fn value(self) -> Option<Value> {
        use Action::*;
        match self {
            Push(value) | Full(value) | Insert(_, value) => Some(value),
            Add(value, _) | Remove(value, _) | Contains(value, _) => Some(value),
            Pop(value) | Peek(value) | Get(_, value) | Delete(_, value) => value,
            Custom(_) => None,
        }
    }

    /// The independent part of the structure that this touches: a map's key, or a set's value.
    pub fn key(self) -> Option<Key> {
        use Action::*;
        match self {
            Add(key, _) | Remove(key, _) | Contains(key, _) => Some(key),
            Insert(key, _) | Get(key, _) | Delete(key, _) => Some(key),
            Push(_) | Full(_) | Pop(_) | Peek(_) | Custom(_) => None,
        }
    }

    /// The same call with its result unknown.
    pub fn without_result(self) -> Self {
        use Action::*;
        match self {
            Push(value) | Full(value) => Push(value),
            Pop(_) => Pop(None),
            Peek(_) => Peek(None),
            Add(value, _) => Add(value, true),
            Remove(value, _) => Remove(value, true),
            Contains(value, _) => Contains(value, true),
            Get(key, _) => Get(key, None),
            Delete(key, _) => Delete(key, None),
            Insert(..) | Custom(_) => self,
        }
    }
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
