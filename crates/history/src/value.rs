//! What a structure stores.

/// What a structure stores. In a priority queue it is also the priority.
// The reduced alignment takes an `Operation` from 56 bytes to 48.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(Rust, packed(4))]
pub struct Value(u64);

impl Value {
    /// The value with this number.
    #[inline]
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// The number of this value.
    #[inline]
    pub const fn get(self) -> u64 {
        self.0
    }
}

/// The key of a map entry. Keys and values share one [`Legend`](crate::Legend).
pub type Key = Value;

/// How many values a structure said that it had.
// Aligned as a `Value` is, and for the same reason.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[repr(Rust, packed(4))]
pub struct Count(u64);

impl Count {
    /// This many.
    pub const fn new(number: u64) -> Self {
        Self(number)
    }

    /// How many.
    pub const fn get(self) -> u64 {
        self.0
    }
}
