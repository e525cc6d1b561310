//! Decides whether one single order respects the capacity.

use linmon_history::{Header, Operation};

use super::part::Part;
use crate::{Undecided, budget::Budget, search};

/// A bounded history of up to this many operations is searched, to prove what counting cannot.
pub(super) const SEARCHED: usize = 4096;
const STEPS: u64 = 100_000;

pub(super) fn conflict(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
) -> Result<Option<Part>, Undecided> {
    if operations.len() > SEARCHED {
        return Err(Undecided::Unsupported("a search of this length"));
    }
    Ok(search::linearize(header, operations, budget, Some(STEPS))?
        .is_none()
        .then(|| Part::everything(operations)))
}
