//! One thread's share of a round on a set, map or register.

use std::{ops::Range, sync::Arc};

use linmon_history::Action;
use rand::RngExt;

use super::sweep::Sweep;
use crate::{
    method::{Call, Effect},
    workload::{Entry, Mix, Random, Script, Step, Values, below},
};

/// How a round's calls get their keys.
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
        churn: bool,
    },
}

#[derive(Debug)]
pub(super) struct Traffic {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) keys: Keys,
    pub(super) values: Values,
    /// The numbers, within the round, of the operations that are left.
    pub(super) indexes: Range<u64>,
}

impl Traffic {
    /// What to do and to which key, given the effect that was `drawn`.
    #[inline]
    fn aim(&mut self, drawn: Effect, bits: u32) -> (Effect, u64) {
        match &self.keys {
            Keys::Only => (drawn, 0),
            Keys::UpTo(keys) => (drawn, 1 + below(bits, *keys)),
            Keys::Sweep { sweep, chance, churn } => {
                let advance = || sweep.advance(|effect| self.mix.has(effect));
                (u64::from(bits) < *chance).then(advance).flatten().unwrap_or_else(|| {
                    let writes = matches!(drawn, Effect::Put | Effect::Take);
                    let looks = writes && !churn && self.mix.has(Effect::Look);
                    let effect = if looks { Effect::Look } else { drawn };
                    (effect, sweep.neighbour(self.random.random()))
                })
            }
        }
    }
}

impl Script for Traffic {
    fn length(&self) -> usize {
        (self.indexes.end - self.indexes.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        let value = self.values.nth(self.indexes.next()?);
        let bits: u64 = self.random.random();
        let drawn = self.mix.effect(bits as u32);
        let (effect, key) = self.aim(drawn, (bits >> 32) as u32);
        let way = self.mix.way(effect, self.random.random());
        Some(Step::Call(Call { way, key, value, extra: 0 }))
    }

    fn observe(&mut self, _actions: &[Action]) -> Entry {
        Entry::Kept
    }
}
