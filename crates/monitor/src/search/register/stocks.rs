//! The pending operations that a key's beam may spend.

use foldhash::HashMap;

use super::{
    access::{Access, Content},
    configuration::Configuration,
};
use crate::search::ledger::Ledger;

/// Stocks are numbered in the order of their first calls.
pub(super) struct Stocks {
    /// What the members of each do, and the position of the first call.
    kinds: Vec<(Access, usize)>,
    by_content: HashMap<Content, Vec<usize>>,
    has_appends: bool,
    /// How much worse it makes a configuration to spend one of each.
    pub(super) prices: Vec<usize>,
    pub(super) ledger: Ledger,
}

impl Stocks {
    pub(super) fn new(mut stocks: Vec<(Access, Vec<usize>)>) -> Self {
        stocks.iter_mut().for_each(|(_, calls)| calls.sort_unstable());
        stocks.sort_by_key(|(_, calls)| calls[0]);
        let kinds: Vec<_> = stocks.iter().map(|(access, calls)| (*access, calls[0])).collect();
        let mut by_content = HashMap::<_, Vec<_>>::default();
        for (stock, (access, _)) in kinds.iter().enumerate() {
            access
                .written()
                .into_iter()
                .for_each(|it| by_content.entry(it).or_default().push(stock));
        }
        Self {
            by_content,
            has_appends: kinds.iter().any(|(access, _)| access.written().is_none()),
            // A blind write can stand in for an exchange, but not the other way round.
            prices: kinds.iter().map(|(access, _)| 2 + usize::from(access.is_blind())).collect(),
            kinds,
            ledger: Ledger::new(stocks.into_iter().map(|(_, calls)| calls).collect()),
        }
    }

    pub(super) fn access(&self, stock: usize) -> Access {
        self.kinds[stock].0
    }

    pub(super) fn has_appends(&self) -> bool {
        self.has_appends
    }

    /// Those that have a member by `position`.
    pub(super) fn all(&self, position: usize) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).take_while(move |&stock| self.kinds[stock].1 <= position)
    }

    /// Those of them that write `content`.
    pub(super) fn writing(&self, content: Content, position: usize) -> impl Iterator<Item = usize> {
        let stocks = self.by_content.get(&content).into_iter().flatten().copied();
        stocks.take_while(move |&stock| self.kinds[stock].1 <= position)
    }

    /// When the next member of `stock` was called, if `configuration` has one left.
    pub(super) fn next_call(&self, stock: usize, configuration: &Configuration) -> Option<usize> {
        self.ledger.next_call(stock, &configuration.spent)
    }
}
