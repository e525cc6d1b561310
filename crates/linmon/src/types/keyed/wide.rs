//! When a thread makes a *wide* call: one that concerns all keys, such as a scan or a clear.
//!
//! Such a call can cost as much as thousands of others. So a thread earns credit with each call and
//! pays for each wide one, and makes none while it is in debt. A clear is rationed by the round
//! instead: while it runs, any key may rightly be absent, which hides other faults.

use linmon_history::Action;
use rand::RngExt;

use super::{
    abilities::Abilities,
    keys::Keys,
    scans::{CLEAR, RANGE},
};
use crate::{
    method::{Call, Effect, Role},
    workload::{Draw, Plan, Random, below, one_of},
};

/// How many entries scans may show for each call of a round, and of a very long round.
const CREDIT: u64 = 4;
const CREDIT_IF_LONG: u64 = 1;
const LONG: usize = 1 << 16;

/// A call that is not a range may visit every slot. So many cost as much as an entry that is shown.
const SLOTS_PER_ENTRY: u64 = 16;

/// How often the threads of one round make wide calls.
#[derive(Debug, Clone, Copy)]
pub(super) struct Rates {
    /// One call in so many is a clear, if any is.
    clears: Option<u64>,
    /// One in so many is another wide call, as far as credit lasts.
    others: u64,
    /// The ways that the round leaves out, where there are others.
    muted: u64,
    credit: u64,
    /// What a call costs before it has shown anything, unless it is a range.
    fee: u64,
}

impl Rates {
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
            muted: draw.pick(&[0, u64::MAX]) & draw.bits(),
            credit: if plan.ops > LONG { CREDIT_IF_LONG } else { CREDIT },
            fee: greatest_key / SLOTS_PER_ENTRY,
        }
    }

    /// The wide calls of a thread with `role`.
    pub(super) fn of(self, role: &Role) -> Wide {
        let is_wide = |(way, effect)| u64::from(effect == Effect::Other) << way;
        let wide: u64 = role.methods().map(|method| method.effect).enumerate().map(is_wide).sum();
        let (clears, ranges) = (role.ways_of(&CLEAR), role.ways_of(&RANGE));
        let others = wide & !clears;
        let others = if others & !self.muted == 0 { others } else { others & !self.muted };
        let has_more = wide.count_ones() < role.ways.len() as u32;
        let rates = Self { others: if has_more { self.others } else { 1 }, ..self };
        Wide { rates, clears, others, ranges, balance: 0 }
    }
}

/// The wide calls of one thread. Sets of ways have a bit for each.
#[derive(Debug)]
pub(super) struct Wide {
    rates: Rates,
    clears: u64,
    others: u64,
    ranges: u64,
    balance: i64,
}

impl Wide {
    /// About how many entries its scans show, in so many `calls`.
    pub(super) fn entries(&self, calls: usize) -> usize {
        if self.others == 0 { 0 } else { calls * self.rates.credit as usize }
    }

    #[inline]
    pub(super) fn earn(&mut self) {
        self.balance += self.rates.credit as i64;
    }

    #[inline]
    pub(super) fn pay_for(&mut self, actions: &[Action]) {
        self.balance -= actions.len().saturating_sub(1) as i64;
    }

    /// A wide call, if it is time for one.
    #[inline]
    pub(super) fn draw(&mut self, random: &mut Random, keys: &Keys) -> Option<Call> {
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
