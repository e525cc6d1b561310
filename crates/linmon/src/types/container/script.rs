//! One thread's share of a round on a container.

use std::ops::Range;

use linmon_history::Action;
use rand::RngExt;

use super::{company::Membership, tide::Tide};
use crate::{
    method::Call,
    types::{drain::size_change, spurious::Spurious, stock::Stock},
    workload::{Entry, Mix, Random, Script, Step, Values, below},
};

#[derive(Debug)]
pub(super) struct Traffic {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) stock: Stock,
    pub(super) tide: Option<Tide>,
    /// Whether it gives way where it cannot go with the tide, which it could otherwise hold back.
    pub(super) awaits_tide: bool,
    pub(super) values: Values,
    /// The numbers, within the round, of the operations that are left.
    pub(super) indexes: Range<u64>,
    /// A bit for each way that pushes a batch, and the most values of one.
    pub(super) batch_ways: u64,
    pub(super) longest_batch: u64,
    pub(super) spurious: Spurious,
    /// After so many refusals in a row it gives way. A thread that can only pop would otherwise
    /// spend its whole share on an empty container.
    pub(super) patience: u32,
    pub(super) refusals: u32,
    pub(super) membership: Membership,
}

impl Traffic {
    /// The length of a batch whose first value is that of `index`.
    fn draw_batch(&mut self, index: u64) -> u64 {
        let room = self.stock.room().min(self.values.run(index)).min(self.indexes.end - index);
        1 + below(self.random.random(), room.min(self.longest_batch))
    }
}

impl Script for Traffic {
    fn length(&self) -> usize {
        (self.indexes.end - self.indexes.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        if self.indexes.is_empty() {
            self.membership.leave();
            return None;
        }
        if self.refusals >= self.patience && self.membership.has_help() {
            self.refusals = 0;
            return Some(Step::GiveWay);
        }
        let bits: u64 = self.random.random();
        let (low, high) = (bits as u32, (bits >> 32) as u32);
        let tidal = self.tide.as_mut().and_then(|tide| tide.next(high));
        if self.awaits_tide
            && tidal.is_some_and(|it| !self.mix.has(it))
            && self.membership.has_help()
        {
            return Some(Step::GiveWay);
        }
        let index = self.indexes.next()?;
        let drawn = tidal.filter(|&it| self.mix.has(it)).unwrap_or_else(|| self.mix.effect(low));
        let way = self.mix.way(self.stock.steer(drawn), high);
        let extra = if self.batch_ways >> way & 1 == 1 { self.draw_batch(index) } else { 0 };
        Some(Step::Call(Call { way, key: 0, value: self.values.nth(index), extra }))
    }

    fn observe(&mut self, actions: &[Action]) -> Entry {
        // Each value of a batch counts as an operation.
        self.indexes.start = self.indexes.end.min(self.indexes.start + actions.len() as u64 - 1);
        match actions {
            [Action::Len(_) | Action::IsEmpty(_) | Action::Maintain] => {}
            [Action::Full(_)] => self.refusals = self.refusals.saturating_add(1),
            [Action::Pop(None) | Action::Peek(None)] => {
                self.stock.found_empty();
                self.refusals = self.refusals.saturating_add(1);
            }
            _ => {
                let change = actions.iter().copied().map(size_change).sum();
                self.stock.change(change);
                self.tide.iter_mut().for_each(|tide| tide.change(change));
                self.refusals = 0;
            }
        }
        if self.spurious.allows(actions) { Entry::Spurious } else { Entry::Kept }
    }
}
