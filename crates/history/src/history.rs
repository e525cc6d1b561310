//! A whole history in memory.

use crate::{Header, InvalidOperation, Operation};

/// A header and operations that fit it, in order of call.
///
/// ```
/// use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};
///
/// let push = Operation::new(Thread(0), Action::Push(Value::new(7)), Stamp(10), Stamp(25));
/// let pop = Operation::new(Thread(1), Action::Pop(None), Stamp(5), Stamp(14));
/// let history = History::new(Header::new(Kind::Stack), vec![push, pop])?;
/// assert_eq!(history.operations(), [pop, push]);
/// # Ok::<(), linmon_history::InvalidOperation>(())
/// ```
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct History {
    header: Header,
    operations: Vec<Operation>,
}

impl History {
    /// Validates and sorts `operations`, which may come in any order.
    pub fn new(header: Header, mut operations: Vec<Operation>) -> Result<Self, InvalidOperation> {
        operations.iter().try_for_each(|operation| header.validate(operation))?;
        // The stable sort merges runs, and a recording is one sorted run per thread.
        if !operations.is_sorted() {
            operations.sort();
        }
        Ok(Self { header, operations })
    }

    /// The type and origin of the history.
    pub fn header(&self) -> &Header {
        &self.header
    }

    /// The operations, in order of call.
    pub fn operations(&self) -> &[Operation] {
        &self.operations
    }

    /// Takes the history apart.
    pub fn into_parts(self) -> (Header, Vec<Operation>) {
        (self.header, self.operations)
    }
}
