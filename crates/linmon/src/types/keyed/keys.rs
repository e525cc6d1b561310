//! Which keys a round uses.
//!
//! | keys | find |
//! |---|---|
//! | a few, at random | races between two operations on one key |
//! | a sweep over dozens or hundreds, on many fresh structures | faults of the first resizes and splits |
//! | repeated sweeps that leave some stable keys | reads and scans that miss a key when a node beside it empties |
//! | one sweep over thousands | the same in structures with large nodes |

use std::{ops::RangeInclusive, sync::Arc};

use rand::RngExt;

use super::{
    scans::{RANGE, SCAN},
    sweep::{Sweep, draw_distance},
};
use crate::{
    method::{Effect, Role},
    workload::{Draw, Plan, Random, below},
};

/// The share of a round's calls that advance its sweep. A growing round has four calls for each
/// key, so this leaves some over after the last key has gone.
const SWEEPING: f64 = 0.55;

/// What a team can do, as far as that shapes its rounds.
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

/// How the calls of a round choose their keys.
#[derive(Debug, Clone)]
pub(super) enum Keys {
    /// The one key of a register, which is 0.
    Only,
    /// Any from 1 to this.
    UpTo(u64),
    Sweep {
        sweep: Arc<Sweep>,
        /// The chance that a call advances it, out of 2 to the 32.
        chance: u64,
        /// Whether the other calls write too.
        others_write: bool,
    },
}

impl Keys {
    /// The keys of a round, of which there are at `most` this many. `writes` is how many of its calls fall to threads
    /// that can put. A team that scans gets more sweeps, and so does one that can only clear.
    pub(super) fn draw(
        draw: &mut Draw,
        plan: &Plan,
        most: u64,
        writes: usize,
        Abilities { scans, removes }: Abilities,
    ) -> Self {
        let (ops, most) = (plan.ops as u64, most.min(plan.most_added()).min(plan.ops as u64));
        let sweeps = draw.pick(&[false, false, !removes, scans, scans, true]);
        let (keys, has_stable_keys) = match plan.growth {
            Some(keys) => (keys, draw.pick(&[false, false, scans, true])),
            None if sweeps => {
                let keys = draw.pick(&[16, 32, 64, 64, 128, 256, 1024]).min(ops.div_ceil(2));
                (keys.min(most), draw.pick(&[true, true, true, false]))
            }
            None if plan.is_short() => {
                return Self::UpTo(most.min(draw.pick(&[4, 1, 1, 2, 2, 3, 8, 16])));
            }
            None => return Self::UpTo(most.min(draw.pick(&[16, 1, 1, 2, 2, 4, 4, 8, 64, 1024]))),
        };
        let chance = SWEEPING * ops as f64 / writes.max(1) as f64;
        Self::Sweep {
            sweep: Arc::new(Sweep::draw(draw, keys, has_stable_keys, removes)),
            chance: (chance * f64::from(u32::MAX)) as u64,
            others_write: draw.pick(&[false, false, true]),
        }
    }

    pub(super) fn greatest(&self) -> u64 {
        match self {
            Self::Only => 0,
            Self::UpTo(keys) => *keys,
            Self::Sweep { sweep, .. } => sweep.keys,
        }
    }

    #[inline]
    pub(super) fn is_stable(&self, key: u64) -> bool {
        matches!(self, Self::Sweep { sweep, .. } if sweep.is_stable(key))
    }

    /// A key on which, or near which, other threads are likely to be working.
    #[inline]
    pub(super) fn hot(&self, random: &mut Random) -> u64 {
        match self {
            Self::Only => 0,
            Self::UpTo(keys) => 1 + below(random.random(), *keys),
            Self::Sweep { sweep, .. } => sweep.neighbour(random.random()),
        }
    }

    /// A range of any width around a hot key.
    pub(super) fn range(&self, random: &mut Random) -> RangeInclusive<u64> {
        let (key, keys) = (self.hot(random), self.greatest());
        let (before, after) =
            (draw_distance(random.random(), keys), draw_distance(random.random(), keys));
        let first = key - below(random.random(), before.min(key));
        first..=keys.min(key + below(random.random(), 2 * after))
    }
}
