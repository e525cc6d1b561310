//! One way in which a key may have got to the present, and which of several are the best.

use super::{access::Content, running::Running};
use crate::search::{
    interval::{Lanes, NEVER},
    ledger::Spent,
};

#[derive(Debug, Clone)]
pub(super) struct Configuration {
    pub(super) held: Content,
    /// The running duties that have taken effect.
    pub(super) done: Lanes,
    /// Those that were running at the last blind write, and so can still hide just before it.
    pub(super) hideable: Lanes,
    /// The position of that write.
    pub(super) last_blind: Option<usize>,
    pub(super) spent: Spent,
    /// The position at which it is sure to die, as it has lost a content that is needed then.
    pub(super) dies_at: usize,
}

/// What makes a configuration worse, the weightiest first.
pub(super) type Cost = (usize, usize, u32);

impl Configuration {
    pub(super) fn start(held: Content) -> Self {
        Self {
            held,
            done: 0,
            hideable: 0,
            last_blind: None,
            spent: Spent::default(),
            dies_at: NEVER,
        }
    }

    /// An exchange or a read that is not done is a debt. A blind write that is not done is an
    /// asset, all the more if it can hide.
    pub(super) fn cost(&self, running: &Running, prices: &[usize]) -> Cost {
        let open = !self.done;
        let debts = 3 * (running.exchanges & open).count_ones()
            + 2 * (running.looks & open).count_ones()
            + 2 * (running.blind & self.done).count_ones()
            + (running.blind & open & !self.hideable).count_ones();
        (NEVER - self.dies_at, self.spent.stocks().iter().map(|&stock| prices[stock]).sum(), debts)
    }

    /// Whether it holds the same as `other`, and has made the same exchanges.
    pub(super) fn is_like(&self, other: &Self, running: &Running) -> bool {
        self.held == other.held && (self.done ^ other.done) & running.exchanges == 0
    }

    /// Whether it can do all that `other` can, which is like it.
    pub(super) fn outdoes(&self, other: &Self, running: &Running) -> bool {
        let free = self.done | self.hideable;
        other.done & running.looks & !self.done == 0
            && self.done & running.blind & !other.done == 0
            && (other.done & running.blind | other.hideable) & !free == 0
            && self.spent.is_within(&other.spent)
    }
}
