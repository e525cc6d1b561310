//! What a team can do, as far as that shapes its rounds.

use super::scans::{RANGE, SCAN};
use crate::method::{Effect, Role};

#[derive(Debug, Clone, Copy)]
pub(super) struct Abilities {
    pub(super) scans: bool,
    /// Whether it can remove one key. If not, only a clear makes room for the next adds.
    pub(super) removes: bool,
}

impl Abilities {
    pub(super) fn of(roles: &[Role]) -> Self {
        Self {
            scans: roles.iter().flat_map(Role::methods).any(|it| [&SCAN, &RANGE].contains(&it)),
            removes: roles.iter().any(|role| role.has(Effect::Take)),
        }
    }
}
