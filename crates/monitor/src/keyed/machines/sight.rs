//! How a table keeps a map's last update in one byte.

use linmon_history::Value;

use crate::access::{Access, Effect, Need};

/// What an update saw of the state before it. With that state and the next, it gives the update
/// back, so a table need keep no more.
#[derive(Debug, Clone, Copy, Default)]
pub(in crate::keyed) enum Sight {
    Nothing,
    Presence,
    #[default]
    Everything,
}

impl Sight {
    #[inline(always)]
    pub(super) fn of(access: Access) -> Self {
        match access.needs {
            Need::Nothing if access.is_update() => Self::Nothing,
            Need::Present if access.is_update() => Self::Presence,
            _ => Self::Everything,
        }
    }

    #[inline]
    pub(super) fn access(self, before: Option<Value>, after: Option<Value>) -> Access {
        let change = after.map_or(Effect::Removes, Effect::Writes);
        let (needs, effect) = match self {
            Self::Nothing => (Need::Nothing, after.map_or(Effect::Clears, Effect::Writes)),
            Self::Presence => (Need::Present, change),
            Self::Everything if before == after => (Need::exactly(before), Effect::Keeps),
            Self::Everything => (Need::exactly(before), change),
        };
        Access { needs, effect }
    }
}
