//! What makes an operation unfit for a history.

use crate::{Kind, Operation};

/// Why an operation cannot stand in a history.
#[derive(Debug, Clone, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum InvalidOperation {
    /// Its stamps are the wrong way round.
    #[error("an operation returns at {}, before its call at {}", .0.returned.0, .0.call.0)]
    ReturnsBeforeCall(Operation),
    /// The data type has no such operation.
    #[error("a {} has no operation {:?}", .1, .0.action)]
    WrongKind(Operation, Kind),
    /// A push was refused as full, and the header gives no capacity.
    #[error("the push called at {} was refused as full, but no capacity is given", .0.call.0)]
    FullWithoutCapacity(Operation),
    /// It never returned, yet has a result.
    #[error("the operation called at {} never returned, yet has a result", .0.call.0)]
    ResultWithoutReturn(Operation),
    /// It returned, yet is blocked, or is a pop of a batch with no value.
    #[error("the operation called at {} returned, yet is blocked or has no result", .0.call.0)]
    ReturnWithoutResult(Operation),
}
