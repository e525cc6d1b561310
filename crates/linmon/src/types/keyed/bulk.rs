//! When a thread makes a *bulk* call: one that concerns all keys, such as a scan or a clear.
//!
//! Such a call can cost as much as thousands of others. So each thread has a token bucket: it earns
//! credit with each call, pays for each bulk call, and makes none while its balance is negative.
//! Clears are limited to some rounds instead: while one runs, any key may rightly be absent, which hides other faults.

use linmon_history::Action;
use rand::RngExt;

use super::{
    keys::{Abilities, Keys},
    scans::{CLEAR, RANGE},
};
use crate::{
    method::{Call, Effect, Role},
    workload::{Draw, LeftOut, Plan, Random, below, one_of},
};

/// How many entries scans may show for each call of a round, and of a very long round.
const CREDIT: u64 = 4;
const CREDIT_IF_LONG: u64 = 1;
const LONG: usize = 1 << 16;

/// A bulk call other than a range may visit every slot of a table. This many slots cost as much as
/// one entry that a scan shows.
const SLOTS_PER_ENTRY: u64 = 16;

/// How often the threads of one round make bulk calls.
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

    /// A bulk call, if it is time for one.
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
