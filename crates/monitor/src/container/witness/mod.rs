//! From suspects to a minimal witness with a cause.

mod cause;
mod shrink;

use linmon_history::{Header, Operation};

use super::{Finding, Part, examine, pick};
use crate::{Undecided, Violation, budget::Budget, search};

/// How many steps a search of a part of a witness may take, beyond a short turn.
const SEARCH_STEPS: u64 = 200_000;

/// The violation that `suspects` hold. Its operations are those of `shown` that stand in the same
/// places as the witness does in `operations`.
pub(super) fn make(
    header: &Header,
    operations: &[Operation],
    shown: &[Operation],
    suspects: &Part,
    budget: &Budget,
) -> Violation {
    let mut indices = suspects.select(operations);
    let minimal = suspects.is_minimal() || shrink::shrink(header, operations, &mut indices, budget);
    let blame = cause::blame(header, &pick(operations, &indices), minimal, budget);
    let witness = pick(shown, &indices);
    let (culprit, rival) = (witness[blame.culprit], blame.rival.map(|rival| witness[rival]));
    Violation { minimal, ..Violation::new(blame.cause, culprit, rival, witness) }
}

/// Whether `part` is a violation. The verdict is already known, so this is worth no long search.
fn fails(header: &Header, part: &[Operation], budget: &Budget) -> Result<bool, Undecided> {
    let steps = SEARCH_STEPS + search::short_turn(part.len());
    Ok(matches!(examine(header, part, budget, Some(steps))?, Finding::Fails(_)))
}
