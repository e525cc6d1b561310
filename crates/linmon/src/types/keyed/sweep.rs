//! Adds every key and removes every key again, while the other calls stay close to the key that is
//! changing. That is where tables are resized, and nodes are split and merged.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use crate::{
    method::Effect,
    workload::{Draw, below},
};

/// A prime above any number of keys, so that multiplying by it permutes them.
const SCATTER: u64 = 2_654_435_761;

/// A neighbour is at most 2 to this power away, and each power is as likely.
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
    keys: u64,
    /// That of adding, and that of removing.
    orders: [Order; 2],
    /// How many keys have been added or removed.
    steps: AtomicU64,
}

impl Sweep {
    /// A sweep over the keys `1..=keys`.
    pub(super) fn draw(draw: &mut Draw, keys: u64) -> Self {
        let mut order = || draw.pick(&[Order::Ascending, Order::Descending, Order::Scattered]);
        Self { keys, orders: [order(), order()], steps: AtomicU64::new(0) }
    }

    /// Claims the next step and its key, if the thread `can` do what is next.
    pub(super) fn advance(&self, can: impl Fn(Effect) -> bool) -> Option<(Effect, u64)> {
        let effect = |step| [Effect::Put, Effect::Take][self.phase(step)];
        let claim = |step| can(effect(step)).then_some(step + 1);
        let step = self.steps.try_update(Relaxed, Relaxed, claim).ok()?;
        Some((effect(step), self.key(step)))
    }

    /// A key near the one that changed last.
    pub(super) fn neighbour(&self, random_bits: u64) -> u64 {
        let key = self.key(self.steps.load(Relaxed).saturating_sub(1));
        let reach = 1 << below((random_bits as u32) << 16, (FARTHEST + 1).into());
        let offset = below((random_bits >> 32) as u32, 2 * reach + 1);
        (key + offset).saturating_sub(reach).clamp(1, self.keys)
    }

    /// 0 while keys are added, and 1 while they are removed.
    fn phase(&self, step: u64) -> usize {
        (step / self.keys % 2) as usize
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
