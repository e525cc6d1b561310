//! The pushes and pops that are running at one position of a [sweep](super::sweep).

use foldhash::HashMap;

use super::flow::Transfer;

/// A running operation, and what is still to come of its value.
#[derive(Clone, Copy)]
pub(super) struct Runner {
    pub(super) transfer: Transfer,
    /// The last call among those that do the same and return earlier.
    pub(super) undercut_until: usize,
    /// The last call of a push of its value before it returns.
    pub(super) supplied_until: usize,
}

pub(super) struct Running {
    by_rank: Vec<Runner>,
    /// Ranks in order of call, of which the first `called` are running or over.
    by_call: Vec<usize>,
    called: usize,
    position: usize,
    /// In order of return, so the first is due.
    pub(super) now: Vec<Runner>,
}

impl Running {
    pub(super) fn new(transfers: &[Transfer]) -> Self {
        let mut by_call = Vec::from_iter(0..transfers.len());
        by_call.sort_by_key(|&rank| transfers[rank].interval.opens);
        let mut calls = by_call.iter().map(|&rank| transfers[rank]).peekable();
        let (mut returned, mut pushed) = (HashMap::default(), HashMap::default());
        let runner = |&transfer: &Transfer| {
            while let Some(call) = calls.next_if(|it| it.interval.opens <= transfer.interval.rank) {
                pushed.extend(call.is_push.then_some((call.value, call.interval.opens)));
            }
            let last_call: &mut usize =
                returned.entry((transfer.is_push, transfer.value)).or_default();
            let undercut_until = *last_call;
            *last_call = undercut_until.max(transfer.interval.opens);
            let supplied_until = pushed.get(&transfer.value).copied().unwrap_or(0);
            Runner { transfer, undercut_until, supplied_until }
        };
        let by_rank = transfers.iter().map(runner).collect();
        let mut running = Self { by_rank, by_call, called: 0, position: 0, now: Vec::new() };
        running.admit();
        running
    }

    pub(super) fn advance(&mut self) {
        self.now.remove(0);
        self.position += 1;
        self.admit();
    }

    pub(super) fn rewind(&mut self, position: usize) {
        let is_called = |runner: &Runner| runner.transfer.interval.opens <= position;
        self.now.splice(..0, self.by_rank[position..self.position].iter().copied());
        self.now.retain(is_called);
        self.called = self.by_call.partition_point(|&rank| is_called(&self.by_rank[rank]));
        self.position = position;
    }

    fn admit(&mut self) {
        while let Some(&rank) = self.by_call.get(self.called)
            && self.by_rank[rank].transfer.interval.opens <= self.position
        {
            let place = self.now.partition_point(|other| other.transfer.interval.rank < rank);
            self.now.insert(place, self.by_rank[rank]);
            self.called += 1;
        }
    }
}
