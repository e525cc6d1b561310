//! Adds every key and removes every key again, over and over, while the other calls stay close to
//! the key that is changing. That is where tables are resized, and nodes are split and merged.
//!
//! Some sweeps leave *stable keys*: keys that are added once and then only read. Whatever happens to
//! their neighbours, every read and every scan must find them.
//!
//! ```text
//!   full      1 2 3 4 5 6 7 8 9 10 11 12
//!   emptied         4       8         12
//! ```

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{
    method::Effect,
    workload::{Draw, below},
};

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

/// The threads of a round share one.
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
    pub(super) fn neighbour(&self, random_bits: u64) -> u64 {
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
pub(super) fn draw_distance(random_bits: u32, keys: u64) -> u64 {
    1 << below(random_bits, (keys.ilog2().min(FARTHEST) + 1).into())
}
