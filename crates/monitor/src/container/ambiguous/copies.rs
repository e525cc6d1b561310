//! Distinct names for the copies of a repeated value.
//!
//! A name is the value, and below it the number of the copy. There is room for both, because values
//! here are the small numbers that name generations.

use linmon_history::{Kind, Value};

const COPY_BITS: u32 = 32;

/// The name of a copy. Among equal priorities, the earlier copy leaves first.
pub(super) fn name(kind: Kind, value: u64, copy: u32) -> u64 {
    let copy = if kind == Kind::PriorityQueue { !copy } else { copy };
    value << COPY_BITS | u64::from(copy)
}

/// The value of which `name` is a copy.
pub(super) fn original(name: Value) -> Value {
    Value::new(name.get() >> COPY_BITS)
}
