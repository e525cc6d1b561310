//! Appends an operation that puts a value in or takes one out, without branching on which.
//!
//! Most of a log is such updates, in no predictable order. A branch between the two is mispredicted
//! every second row, which took a fifth of the time for text, and more for blocks.

use std::hint::{black_box, select_unpredictable};

use crate::{Action, Operation, Stamp, Thread, Value};

/// An operation that returned, and put `value` in or took it out.
pub(crate) struct Update {
    pub(crate) takes: bool,
    pub(crate) value: Value,
    pub(crate) thread: Thread,
    pub(crate) call: Stamp,
    pub(crate) returned: Stamp,
}

impl Update {
    #[inline(always)]
    pub(crate) fn append_as_push_or_pop(&self, operations: &mut Vec<Operation>) {
        self.append(Action::Push(self.value), Action::Pop(Some(self.value)), operations);
    }

    #[inline(always)]
    pub(crate) fn append_as_add_or_remove(&self, result: bool, operations: &mut Vec<Operation>) {
        self.append(
            Action::Add(self.value, result),
            Action::Remove(self.value, result),
            operations,
        );
    }

    #[inline(always)]
    fn append(&self, put: Action, take: Action, operations: &mut Vec<Operation>) {
        let mut discarded = Action::Pop(None);
        let appended =
            operations.push_mut(Operation::new(self.thread, put, self.call, self.returned));
        // If the compiler sees that a store is discarded, it puts the branch back.
        *select_unpredictable(self.takes, &mut appended.action, black_box(&mut discarded)) = take;
    }
}
