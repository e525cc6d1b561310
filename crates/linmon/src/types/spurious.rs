//! The results that a test allows to be wrong.

use linmon_history::Action;

use crate::options::Options;

/// The results that are left out of the history.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spurious {
    pub(super) empty: bool,
    pub(super) full: bool,
}

impl Spurious {
    pub(super) fn of(options: &Options) -> Self {
        Self { empty: options.spurious_empty, full: options.spurious_full }
    }

    /// Whether a call that did these `actions` is left out.
    #[inline]
    pub(super) fn allows(self, actions: &[Action]) -> bool {
        match actions {
            [Action::Full(_)] => self.full,
            [Action::Pop(None) | Action::Peek(None) | Action::IsEmpty(true)] => self.empty,
            _ => false,
        }
    }
}
