//! One thread's share of a round on a set, map or register.

use std::ops::Range;

use linmon_history::Action;
use rand::RngExt;

use super::{
    keys::{Abilities, Keys},
    methods::{CLEAR, COMPARE_EXCHANGE, RANGE, UPDATE},
};
use crate::{
    method::{Call, Effect, Role},
    workload::{Draw, Inclusion, LeftOut, Mix, Plan, Random, Script, Step, Values, below, one_of},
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

/// How many entries scans may show for each call of a round, and of a very long round.
const CREDIT: u64 = 4;
const CREDIT_IF_LONG: u64 = 1;
const LONG: usize = 1 << 16;

/// A bulk call other than a range may visit every slot of a table. This many slots cost as much as
/// one entry that a scan shows.
const SLOTS_PER_ENTRY: u64 = 16;

/// How often the threads of a round make *bulk* calls: those that concern all keys, such as a scan
/// or a clear.
///
/// Such a call can cost as much as thousands of others. So each thread has a token bucket: it earns
/// credit with each call, pays for each bulk call, and makes none while its balance is negative.
/// Clears are limited to some rounds instead: while one runs, any key may rightly be absent, which
/// hides other faults.
#[derive(Debug, Clone, Copy)]
pub(super) struct BulkRates {
    /// One call in so many is a clear, if any is.
    clears: Option<u64>,
    /// One in so many is another bulk call, as far as credit lasts.
    others: u64,
    left_out: LeftOut,
    credit: u64,
    /// What a call costs before it has shown anything, unless it is a range.
    fee: u64,
}

impl BulkRates {
    /// The rates for a structure that has had keys up to `greatest_key`.
    pub(super) fn draw(draw: &mut Draw, plan: &Plan, greatest_key: u64, team: Abilities) -> Self {
        let ops = plan.ops as u64;
        // Between two clears, a structure gets to every size from nothing to that of the round.
        let spacing = match plan.growth {
            Some(_) => ops / 2,
            None => draw.pick(&[1024, 8, 32, 64, 256]).min(ops / 2),
        };
        let has_clears = draw.pick(&[true, !team.removes, !team.removes, false]);
        Self {
            clears: has_clears.then_some(spacing.max(2)),
            others: draw.pick(&[16, 2, 2, 2, 4, 64, 1024]),
            left_out: LeftOut::draw(draw),
            credit: if plan.ops > LONG { CREDIT_IF_LONG } else { CREDIT },
            fee: greatest_key / SLOTS_PER_ENTRY,
        }
    }

    /// The bulk calls of a thread with `role`.
    pub(super) fn of(self, role: &Role) -> BulkCalls {
        let bulk = role.ways_with(Effect::Other);
        let (clears, ranges) = (role.ways_of(&CLEAR), role.ways_of(&RANGE));
        let others = self.left_out.rest_of(bulk & !clears);
        let has_more = bulk.count_ones() < role.ways.len() as u32;
        let rates = Self { others: if has_more { self.others } else { 1 }, ..self };
        BulkCalls { rates, clears, others, ranges, balance: 0 }
    }
}

/// The bulk calls of one thread. Sets of ways have a bit for each.
#[derive(Debug)]
pub(super) struct BulkCalls {
    rates: BulkRates,
    clears: u64,
    others: u64,
    ranges: u64,
    balance: i64,
}

impl BulkCalls {
    /// About how many entries its scans show, in so many `calls`.
    fn entries(&self, calls: usize) -> usize {
        if self.others == 0 { 0 } else { calls * self.rates.credit as usize }
    }

    #[inline]
    fn earn(&mut self) {
        self.balance += self.rates.credit as i64;
    }

    #[inline]
    fn pay_for(&mut self, actions: &[Action]) {
        self.balance -= actions.len().saturating_sub(1) as i64;
    }

    /// A bulk call, if it is time for one.
    #[inline]
    fn draw(&mut self, random: &mut Random, keys: &Keys) -> Option<Call> {
        if self.clears | self.others == 0 {
            return None;
        }
        let mut one_in = |calls| below(random.random(), calls) == 0;
        let ways = if self.clears != 0 && self.rates.clears.is_some_and(&mut one_in) {
            self.clears
        } else if self.others != 0 && self.balance >= 0 && one_in(self.rates.others) {
            self.others
        } else {
            return None;
        };
        let way = one_of(ways, random.random());
        if self.ranges >> way & 1 == 0 {
            self.balance -= self.rates.fee as i64;
            return Some(Call { way, ..Call::default() });
        }
        let (key, extra) = keys.range(random).into_inner();
        Some(Call { way, key, value: 0, extra })
    }
}
