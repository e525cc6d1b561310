//! From suspects to a minimal witness with a cause.

mod cause;
mod shrink;

use linmon_history::{Header, Operation};

use super::{Suspects, pick};
use crate::{Violation, budget::Budget};

/// The violation that `suspects` hold. Its operations are those of `shown` that stand in the same
/// places as the witness does in `operations`.
pub(super) fn make(
    header: &Header,
    operations: &[Operation],
    shown: &[Operation],
    suspects: &Suspects,
    budget: &Budget,
) -> Violation {
    let mut indices = suspects.select(operations);
    let minimal = suspects.is_minimal() || shrink::shrink(header, operations, &mut indices, budget);
    let blame = cause::blame(header, &pick(operations, &indices), budget);
    let witness = pick(shown, &indices);
    let (culprit, rival) = (witness[blame.culprit], blame.rival.map(|rival| witness[rival]));
    Violation { minimal, ..Violation::new(blame.cause, culprit, rival, witness) }
}
