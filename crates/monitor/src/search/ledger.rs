//! Which pending operations the configurations of a [beam](super::beam) have spent.
//!
//! Pending operations that do the same are one *stock*, and are spent in order of call. What all
//! configurations have spent is noted once, so each holds only the little in which it differs.

/// The stocks that one configuration has drawn on beyond the [`Ledger`], in order, with repeats.
#[derive(Debug, Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Spent(Vec<usize>);

impl Spent {
    pub(super) fn add(&mut self, stock: usize) {
        self.0.insert(self.0.partition_point(|&other| other < stock), stock);
    }

    pub(super) fn stocks(&self) -> &[usize] {
        &self.0
    }

    /// Whether `other` has spent at least as much of every stock.
    pub(super) fn is_within(&self, other: &Self) -> bool {
        let mut rest = other.0.iter();
        self.0.iter().all(|stock| rest.find(|&it| it >= stock) == Some(stock))
    }
}

#[derive(Default)]
pub(super) struct Ledger {
    /// For each stock, when its members were called, in order.
    calls: Vec<Vec<usize>>,
    /// How many of each all configurations have spent.
    settled: Vec<usize>,
    /// The position and stock of each of those.
    journal: Vec<(usize, usize)>,
}

impl Ledger {
    pub(super) fn new(mut calls: Vec<Vec<usize>>) -> Self {
        calls.iter_mut().for_each(|calls| calls.sort_unstable());
        Self { settled: vec![0; calls.len()], calls, journal: Vec::new() }
    }

    /// How many members of `stock` are gone.
    pub(super) fn used(&self, stock: usize, spent: &Spent) -> usize {
        self.settled[stock] + spent.0.iter().filter(|&&other| other == stock).count()
    }

    /// When the next member of `stock` was called, if one is left.
    pub(super) fn next_call(&self, stock: usize, spent: &Spent) -> Option<usize> {
        self.calls[stock].get(self.used(stock, spent)).copied()
    }

    /// Takes over what all of `frontier` have spent.
    pub(super) fn settle<C>(
        &mut self,
        position: usize,
        frontier: &mut [C],
        spent: impl Fn(&mut C) -> &mut Spent,
    ) {
        let mut place = 0;
        while let Some(&stock) = frontier.first_mut().and_then(|first| spent(first).0.get(place)) {
            if !frontier.iter_mut().all(|it| spent(it).0.contains(&stock)) {
                place += 1;
                continue;
            }
            for Spent(stocks) in frontier.iter_mut().map(&spent) {
                stocks.remove(stocks.partition_point(|&other| other < stock));
            }
            self.settled[stock] += 1;
            self.journal.push((position, stock));
        }
    }

    /// Forgets what was settled at `position` or later.
    pub(super) fn rewind(&mut self, position: usize) {
        while let Some((_, stock)) = self.journal.pop_if(|(at, _)| *at >= position) {
            self.settled[stock] -= 1;
        }
    }
}
