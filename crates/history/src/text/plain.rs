//! The short cut for *plain* rows: those that a program writes, with no escapes and no spare
//! spaces, of an operation on one value that returned.
//!
//! It never reports a fault: a row that it does not accept goes to the careful reader, which is
//! some twenty times slower.

use super::{
    row::{Answer, Presence},
    shape::Shape,
};
use crate::{Header, Kind, Operation, Stamp, Thread, Value, update::Update, verb::Verb};

/// The fields of a plain row, as numbers.
#[derive(Default)]
pub(super) struct PlainRow {
    pub(super) verb: Option<Verb>,
    pub(super) id: Option<u64>,
    pub(super) thread: Option<u32>,
    pub(super) key: Option<u64>,
    pub(super) value: (Presence, u64),
    pub(super) result: Option<bool>,
    pub(super) call: Option<u64>,
    pub(super) returned: Option<u64>,
}

impl PlainRow {
    /// Appends the operation, if nothing is amiss.
    #[inline(always)]
    pub(super) fn append_to(&self, header: &Header, operations: &mut Vec<Operation>) -> Option<()> {
        let (call, returned) = (Stamp(self.call?), Stamp(self.returned?));
        if returned < call {
            return None;
        }
        let thread = self.thread.map_or(Thread::UNKNOWN, Thread);
        let shape = Shape {
            verb: self.verb?,
            has_key: self.key.is_some(),
            value: self.value.0,
            expected: Presence::Absent,
            previous: Presence::Absent,
            previous_is_expected: false,
            result: self.result.map(Answer::from),
            is_pending: false,
        };
        let (key, value) = (Value::new(self.key.unwrap_or(0)), Value::new(self.value.1));
        let update = Update { takes: shape.verb == Verb::Take, value, thread, call, returned };
        match self.result {
            None | Some(true) if header.kind.is_container() && shape.is_update() => {
                update.append_as_push_or_pop(operations);
            }
            Some(result) if header.kind == Kind::Set && shape.is_update() => {
                update.append_as_add_or_remove(result, operations);
            }
            // The careful reader may have a warning.
            _ if shape.verb == Verb::Has && shape.has_key && shape.value == Presence::Given => {
                return None;
            }
            _ => {
                let action = shape.action(header, [key, value, value, value]).ok()?;
                operations.push(Operation::new(thread, action, call, returned));
            }
        }
        Some(())
    }
}
