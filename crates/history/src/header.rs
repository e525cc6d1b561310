//! What is known of a history besides its operations.

use crate::{Action, InvalidOperation, Kind, Legend, Operation, Stamp};

/// Whether a return precedes a call that has the same stamp.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
pub enum Ties {
    /// Equal stamps overlap. Safe for any clock, however coarse.
    #[default]
    Concurrent,
    /// The return comes first. Two zero-length operations at one stamp still overlap.
    Ordered,
}

/// The type of a history, the rules that it is read by, and where it came from.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub struct Header {
    /// The data type.
    pub kind: Kind,
    /// How many values a bounded container holds.
    pub capacity: Option<u64>,
    /// How equal stamps compare.
    pub ties: Ties,
    /// The name of the structure that was recorded.
    pub implementation: Option<String>,
    /// The seed of the workload.
    pub seed: Option<u64>,
    /// The name of the clock that gave the stamps.
    pub clock: Option<String>,
    /// How the log spells its values, stamps and threads.
    pub legend: Legend,
}

impl Header {
    /// An unbounded structure of this type, in whose history equal stamps overlap.
    pub fn new(kind: Kind) -> Self {
        Self {
            kind,
            capacity: None,
            ties: Ties::default(),
            implementation: None,
            seed: None,
            clock: None,
            legend: Legend::default(),
        }
    }

    /// Checks that `operation` can stand in a history with this header.
    #[inline]
    pub fn validate(&self, operation: &Operation) -> Result<(), InvalidOperation> {
        let Operation { call, returned, action, .. } = *operation;
        if returned < call || call == Stamp::NEVER {
            Err(InvalidOperation::ReturnsBeforeCall(*operation))
        } else if !self.kind.admits(action) {
            Err(InvalidOperation::WrongKind(*operation, self.kind))
        } else if self.capacity.is_none() && matches!(action, Action::Full(_)) {
            Err(InvalidOperation::FullWithoutCapacity(*operation))
        } else if operation.is_pending() && action != action.without_result() {
            Err(InvalidOperation::ResultWithoutReturn(*operation))
        } else {
            Ok(())
        }
    }
}
