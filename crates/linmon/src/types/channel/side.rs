//! The two sides of a channel.

use crate::method::{Effect, Role};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Side {
    Senders,
    Receivers,
}

impl Side {
    pub(super) fn of(role: &Role) -> Self {
        if role.has(Effect::Put) { Self::Senders } else { Self::Receivers }
    }

    pub(super) fn other(self) -> Self {
        match self {
            Self::Senders => Self::Receivers,
            Self::Receivers => Self::Senders,
        }
    }
}
