//! Why saturation ends early.

use crate::Undecided;

pub(super) enum Stop {
    Cycle,
    Budget(Undecided),
}

impl From<Undecided> for Stop {
    fn from(undecided: Undecided) -> Self {
        Self::Budget(undecided)
    }
}
