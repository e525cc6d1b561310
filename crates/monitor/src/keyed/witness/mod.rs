//! The few operations of one key that prove a violation.
//!
//! Not every failing part of a key's history is a proof: without its add, any remove fails. So there
//! are rules for what may be left out, which never turn a linearizable history into a failing one.

mod blame;
pub(super) mod counted;
mod shrink;
mod sources;
#[cfg(test)]
mod tests;

use linmon_history::{Header, Operation};

pub(super) use self::{shrink::improved, sources::Sources};
use super::decide::is_counted;
use crate::{Undecided, Violation, budget::Budget, search};

/// The violation of one key whose `operations` fail.
pub(super) fn violation(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
) -> Result<Violation, Undecided> {
    let violation = if is_counted(header, operations) {
        counted::violation(header, operations, budget, Some(search::short_turn(operations.len())))?
    } else {
        shrink::violation(header, operations, budget)
    };
    violation.ok_or(Undecided::Unsupported("some of these operations"))
}
