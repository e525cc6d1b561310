//! One thread's share of a round on a container.

use std::ops::Range;

use linmon_history::Action;
use rand::RngExt;

use super::tide::Tide;
use crate::{
    method::Call,
    types::{drain::size_change, stock::Stock},
    workload::{Entry, Mix, Random, Script, Step, Values},
};

/// The results that are left out of the history.
#[derive(Debug, Clone, Copy)]
pub(super) struct Spurious {
    pub(super) empty: bool,
    pub(super) full: bool,
}

#[derive(Debug)]
pub(super) struct Traffic {
    pub(super) random: Random,
    pub(super) mix: Mix,
    pub(super) stock: Stock,
    pub(super) tide: Option<Tide>,
    pub(super) values: Values,
    /// The numbers, within the round, of the operations that are left.
    pub(super) indexes: Range<u64>,
    pub(super) spurious: Spurious,
    /// After so many refusals in a row it gives way. A thread that can only pop would otherwise
    /// spend its whole share on an empty container.
    pub(super) patience: u32,
    pub(super) refusals: u32,
}

impl Script for Traffic {
    fn length(&self) -> usize {
        (self.indexes.end - self.indexes.start) as usize
    }

    fn next(&mut self) -> Option<Step> {
        if self.refusals >= self.patience && !self.indexes.is_empty() {
            self.refusals = 0;
            return Some(Step::GiveWay);
        }
        let value = self.values.nth(self.indexes.next()?);
        let bits: u64 = self.random.random();
        let (low, high) = (bits as u32, (bits >> 32) as u32);
        let tidal = self.tide.as_mut().and_then(|tide| tide.next(high));
        let drawn = tidal.filter(|&it| self.mix.has(it)).unwrap_or_else(|| self.mix.effect(low));
        let way = self.mix.way(self.stock.steer(drawn), high);
        Some(Step::Call(Call { way, value, ..Call::default() }))
    }

    fn observe(&mut self, actions: &[Action]) -> Entry {
        let may_be_spurious = match actions {
            [Action::Full(_)] => self.spurious.full,
            [Action::Pop(None) | Action::Peek(None)] => {
                self.stock.found_empty();
                self.spurious.empty
            }
            _ => {
                self.stock.change(actions.iter().copied().map(size_change).sum());
                self.refusals = 0;
                return Entry::Kept;
            }
        };
        self.refusals = self.refusals.saturating_add(1);
        if may_be_spurious { Entry::Spurious } else { Entry::Kept }
    }
}
