//! One thread's share of a round on a container.

use std::ops::Range;

use linmon_history::Action;
use rand::RngExt;

use super::{oscillation::Oscillation, partners::Partner};
use crate::{
    method::{Call, Effect},
    options::Spurious,
    types::quota::Quota,
    workload::{Inclusion, Mix, Random, Script, Step, Values, below},
};

/// A thread that can only put into a full container, or only take from an empty one, gives way at
/// most this often for one call. So it never waits for ever.
const MOST_WAITS: u32 = 256;

#[derive(Debug)]
pub(super) struct ContainerScript {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) quota: Quota,
    pub(super) oscillation: Option<Oscillation>,
    /// Whether a thread that can only put, or only take, yields while the size moves the other way.
    pub(super) waits_for_turn: bool,
    pub(super) values: Values,
    /// The indexes, within the round, of the calls that it has yet to make.
    pub(super) indexes: Range<u64>,
    /// A bit for each way that pushes a batch, and the most values of one.
    pub(super) batch_ways: u64,
    pub(super) longest_batch: u64,
    pub(super) spurious: Spurious,
    /// After this many "full" or "empty" results in a row, the thread does the opposite, or else
    /// waits for a thread that can. With 0 it waits even before a call that would be refused.
    pub(super) most_refusals: u32,
    pub(super) refusals: u32,
    /// How often it has given way since its last call.
    pub(super) waits: u32,
    /// `None` if every thread of the round can both put and take, and after its last call.
    pub(super) partner: Option<Partner>,
}

impl ContainerScript {
    fn refused(&mut self, opposite: Effect) {
        self.refusals += 1;
        if self.refusals >= self.most_refusals {
            self.mix.switch_to(opposite);
        }
    }

    /// The length of a batch whose first value is that of `index`.
    fn draw_batch(&mut self, index: u64) -> u64 {
        let room = self.partner.as_ref().map_or(u64::MAX, Partner::room).min(self.quota.room());
        let room = room.min(self.values.run(index)).min(self.indexes.end - index);
        1 + below(self.random.random(), room.min(self.longest_batch))
    }
}

impl Script for ContainerScript {
    fn length(&self) -> usize {
        (self.indexes.end - self.indexes.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        let has_opposite = || self.partner.as_ref().is_some_and(Partner::has_opposite);
        if let Some(partner) = &self.partner {
            let (was_refused, is_at_limit) = (self.refusals > 0, partner.room() == 0);
            let is_blocked = self.refusals >= self.most_refusals && partner.is_blocked(was_refused);
            if !partner.has_opposite() {
                if is_at_limit || (is_blocked && was_refused) {
                    self.indexes.start = self.indexes.end;
                }
            } else if (is_blocked || is_at_limit) && self.waits < MOST_WAITS {
                self.waits += 1;
                return Some(Step::GiveWay);
            } else if is_at_limit && self.indexes.next().is_some() {
                // It must not put, so it gives up one call of its share.
                return Some(Step::GiveWay);
            }
        }
        if self.indexes.is_empty() {
            self.partner = None;
            return None;
        }
        let bits: u64 = self.random.random();
        let (low, high) = (bits as u32, (bits >> 32) as u32);
        let direction = self.oscillation.as_mut().and_then(|oscillation| oscillation.next(high));
        if self.waits_for_turn && direction.is_some_and(|it| !self.mix.has(it)) && has_opposite() {
            return Some(Step::GiveWay);
        }
        self.waits = 0;
        let index = self.indexes.next()?;
        let drawn =
            direction.filter(|&it| self.mix.has(it)).unwrap_or_else(|| self.mix.effect(low));
        let way = self.mix.way(self.quota.steer(drawn), high);
        let extra = if self.batch_ways >> way & 1 == 1 { self.draw_batch(index) } else { 0 };
        Some(Step::Call(Call { way, key: 0, value: self.values.nth(index), extra }))
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        // Each value of a batch counts as an operation.
        self.indexes.start = self.indexes.end.min(self.indexes.start + actions.len() as u64 - 1);
        match actions {
            [Action::Len(_) | Action::IsEmpty(_) | Action::Maintain] => {}
            [Action::Full(_)] => self.refused(Effect::Take),
            [Action::Pop(None) | Action::Peek(None)] => {
                self.quota.found_empty();
                self.refused(Effect::Put);
            }
            _ => {
                let change = actions.iter().copied().map(Action::size_change).sum();
                self.quota.change(change);
                self.oscillation.iter_mut().for_each(|oscillation| oscillation.change(change));
                self.partner.iter().for_each(|partner| partner.report(change));
                self.refusals = 0;
            }
        }
        if self.spurious.allows(actions) { Inclusion::Spurious } else { Inclusion::Kept }
    }
}
