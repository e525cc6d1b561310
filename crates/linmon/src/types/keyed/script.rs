//! One thread's share of a round on a set, map or register.

use std::ops::Range;

use linmon_history::Action;
use rand::RngExt;

use super::{
    bulk::BulkCalls,
    exchanges::{COMPARE_EXCHANGE, UPDATE},
    keys::Keys,
};
use crate::{
    method::{Call, Effect, Role},
    workload::{Inclusion, Mix, Random, Script, Step, Values, one_of},
};

/// A thread that has nothing to call gives way once in so many of its operations, so that its few
/// calls are spread over the round.
const IDLE_OPERATIONS: u64 = 16;

/// The ways of a role that write in a special manner, with a bit for each.
#[derive(Debug, Clone, Copy)]
pub(super) struct WriteWays {
    /// They write a key that is absent, which not every put does.
    pub(super) adding: u64,
    /// They compare the value with an expected one.
    comparing: u64,
}

impl WriteWays {
    pub(super) fn of(role: &Role) -> Self {
        let (puts, comparing) = (role.ways_with(Effect::Put), role.ways_of(&COMPARE_EXCHANGE));
        Self { adding: puts & !comparing & !role.ways_of(&UPDATE), comparing }
    }
}

#[derive(Debug)]
pub(super) struct KeyedScript {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) writes: WriteWays,
    pub(super) bulk: BulkCalls,
    pub(super) keys: Keys,
    /// A set has none.
    pub(super) values: Option<Values>,
    /// The numbers, within the round, of the operations that are left.
    pub(super) indexes: Range<u64>,
    /// The key and value that the thread saw last.
    pub(super) seen: Option<(u64, u64)>,
}

impl KeyedScript {
    /// The next step of the sweep, if it is time for one.
    #[inline]
    fn sweep(&mut self) -> Option<Call> {
        let Keys::Sweep { sweep, chance, .. } = &self.keys else { return None };
        let bits: u64 = self.random.random();
        let can = |effect| match effect {
            Effect::Put => self.writes.adding != 0,
            _ => self.mix.has(effect),
        };
        let (effect, key) = (bits >> 32 < *chance).then(|| sweep.advance(can))??;
        Some(Call { way: self.way(effect, effect == Effect::Put), key, ..Call::default() })
    }

    /// A call on a hot key, if the thread has any such.
    #[inline]
    fn visit(&mut self, value: u64) -> Option<Call> {
        let bits: u64 = self.random.random();
        let (mut effect, mut key) = (self.mix.effect(bits as u32), self.keys.hot(&mut self.random));
        if effect == Effect::Other {
            return None;
        }
        if let Keys::Sweep { others_write, .. } = self.keys {
            let is_stable = self.keys.is_stable(key);
            if (is_stable || !others_write) && self.mix.has(Effect::Look) {
                effect = Effect::Look;
            } else if is_stable {
                key -= 1;
            }
        }
        // A quarter of the puts must be able to add a key. Otherwise a round that leaves out those
        // ways would only try to update absent keys.
        let adds = effect == Effect::Put && self.writes.adding != 0 && bits >> 62 == 0;
        let way = self.way(effect, adds);
        let (key, extra) = match self.seen {
            _ if self.writes.comparing >> way & 1 == 0 => (key, 0),
            // Seven comparisons in eight expect what the thread saw last, so that many succeed.
            Some(seen) if bits >> 32 & 7 != 0 => seen,
            seen => (key, seen.map_or(value, |(_, value)| value)),
        };
        Some(Call { way, key, value, extra })
    }

    #[inline]
    fn way(&mut self, effect: Effect, must_add: bool) -> usize {
        let bits: u64 = self.random.random();
        let way = self.mix.way(effect, bits as u32);
        let fits = !must_add || self.writes.adding >> way & 1 == 1;
        if fits { way } else { one_of(self.writes.adding, (bits >> 32) as u32) }
    }
}

impl Script for KeyedScript {
    fn length(&self) -> usize {
        let calls = (self.indexes.end - self.indexes.start) as usize;
        calls + self.bulk.entries(calls)
    }

    fn next(&mut self) -> Option<Step> {
        loop {
            let index = self.indexes.next()?;
            let value = self.values.map_or(0, |values| values.nth(index));
            self.bulk.earn();
            let call = self.sweep().or_else(|| self.bulk.draw(&mut self.random, &self.keys));
            if let Some(call) = call.or_else(|| self.visit(value)) {
                return Some(Step::Call(Call { value, ..call }));
            }
            if index.is_multiple_of(IDLE_OPERATIONS) {
                return Some(Step::GiveWay);
            }
        }
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        self.bulk.pay_for(actions);
        if self.writes.comparing != 0
            && let [action @ (Action::Get(..) | Action::Insert(..) | Action::Exchange(_))] = actions
            && let (Some(key), Some(value)) = (action.key(), action.value())
            && !self.keys.is_stable(key.get())
        {
            self.seen = Some((key.get(), value.get()));
        }
        Inclusion::Kept
    }
}
