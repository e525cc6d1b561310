//! Which keys a round uses.
//!
//! | keys | find |
//! |---|---|
//! | a few, at random | races between two operations on one key |
//! | a sweep over dozens or hundreds, on many fresh structures | faults of the first resizes and splits |
//! | repeated sweeps that leave some stable keys | reads and scans that miss a key when a node beside it empties |
//! | one sweep over thousands | the same in structures with large nodes |

use std::{
    ops::RangeInclusive,
    sync::{
        Arc,
        atomic::{AtomicU64, Ordering::Relaxed},
    },
};

use rand::RngExt;

use super::methods::{RANGE, SCAN};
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
    scans: bool,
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
    /// The keys of a round, of which there are at `most` this many. `writes` is how many of its
    /// calls fall to threads that can put. A team that scans gets more sweeps, and so does one that
    /// can only clear.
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

/// A prime above any number of keys, so that multiplying by it permutes them.
const SCATTER: u64 = 2_654_435_761;

/// A distance is at most 2 to this power.
const FARTHEST: u32 = 10;

#[derive(Debug, Clone, Copy)]
enum Order {
    Ascending,
    Descending,
    Scattered,
}

/// Adds every key and removes every key again, over and over, while the other calls stay close to
/// the key that is changing. That is where tables are resized, and nodes are split and merged.
///
/// Some sweeps leave *stable keys*: keys that are added once and then only read. Whatever happens to
/// their neighbours, every read and every scan must find them.
///
/// ```text
///   full      1 2 3 4 5 6 7 8 9 10 11 12
///   emptied         4       8         12
/// ```
#[derive(Debug)]
pub(super) struct Sweep {
    pub(super) keys: u64,
    /// The stable keys are the multiples of this, which is at least 2.
    spacing: Option<u64>,
    /// The order in which keys are added, and that in which they are removed.
    orders: [Order; 2],
    /// Whether it removes keys. If not, it adds every key over and over.
    removes: bool,
    /// How many keys have been added or removed.
    steps: AtomicU64,
}

impl Sweep {
    /// A sweep over the keys `1..=keys`.
    pub(super) fn draw(draw: &mut Draw, keys: u64, has_stable_keys: bool, removes: bool) -> Self {
        let mut order = || draw.pick(&[Order::Ascending, Order::Descending, Order::Scattered]);
        let orders = [order(), order()];
        // From several in each node to one in many nodes.
        let spacing = (keys / draw.pick(&[4, 1, 2, 2, 8, 32])).max(2);
        let spacing = has_stable_keys.then_some(spacing);
        Self { keys, spacing, orders, removes, steps: AtomicU64::new(0) }
    }

    #[inline]
    pub(super) fn is_stable(&self, key: u64) -> bool {
        self.spacing.is_some_and(|spacing| key.is_multiple_of(spacing))
    }

    /// Claims the next step and its key, if the thread `can` do what is next.
    pub(super) fn advance(&self, can: impl Fn(Effect) -> bool) -> Option<(Effect, u64)> {
        let effect = |step| [Effect::Put, Effect::Take][self.phase(step)];
        let claim = |step| can(effect(step)).then_some(step + 1);
        let step = self.steps.try_update(Relaxed, Relaxed, claim).ok()?;
        let key = self.key(step);
        (step < self.keys || !self.is_stable(key)).then_some((effect(step), key))
    }

    /// A key near the one that changed last.
    fn neighbour(&self, random_bits: u64) -> u64 {
        let key = self.key(self.steps.load(Relaxed).saturating_sub(1));
        let distance = draw_distance(random_bits as u32, self.keys);
        let offset = below((random_bits >> 32) as u32, 2 * distance + 1);
        (key + offset).saturating_sub(distance).clamp(1, self.keys)
    }

    /// 0 while keys are added, and 1 while they are removed.
    fn phase(&self, step: u64) -> usize {
        usize::from(self.removes && step / self.keys % 2 == 1)
    }

    fn key(&self, step: u64) -> u64 {
        let index = step % self.keys;
        1 + match self.orders[self.phase(step)] {
            Order::Ascending => index,
            Order::Descending => self.keys - 1 - index,
            Order::Scattered => index * SCATTER % self.keys,
        }
    }
}

/// A distance among so many `keys`: a power of 2, each as likely, since nodes have any size.
fn draw_distance(random_bits: u32, keys: u64) -> u64 {
    1 << below(random_bits, (keys.ilog2().min(FARTHEST) + 1).into())
}
