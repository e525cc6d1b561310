//! Appends a push or a pop without branching on which it is.
//!
//! Nearly all of a container's log is pushes and pops in no predictable order. A branch between
//! them is mispredicted every second row, which took a fifth of the time for text, and more for blocks.

use std::hint::select_unpredictable;

use crate::{Action, Operation, Stamp, Thread, Value};

/// A push, or a pop that found a value.
pub(crate) struct Transfer {
    pub(crate) is_pop: bool,
    pub(crate) value: Value,
    pub(crate) thread: Thread,
    pub(crate) call: Stamp,
    pub(crate) returned: Stamp,
}

impl Transfer {
    #[inline(always)]
    pub(crate) fn append_to(self, operations: &mut Vec<Operation>) {
        let Self { is_pop, value, thread, call, returned } = self;
        let mut discarded = Action::Pop(None);
        let appended =
            operations.push_mut(Operation::new(thread, Action::Push(value), call, returned));
        *select_unpredictable(is_pop, &mut appended.action, &mut discarded) =
            Action::Pop(Some(value));
    }
}
