//! The pushes and pops of a container, in the terms that its beams share.

use foldhash::HashMap;
use linmon_history::{Action, Operation, Ties, Value};

use crate::search::{
    interval::{Interval, Intervals, Lanes},
    ledger::{Ledger, Spent},
};

/// The stock of the pending pops. Each value has another, of its pending pushes.
const PENDING_POPS: usize = 0;

/// An operation that returned.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub(super) is_push: bool,
    /// None for a pop that found nothing.
    pub(super) value: Option<Value>,
    pub(super) interval: Interval,
    /// Its lane alone.
    pub(super) lane: Lanes,
}

pub(super) struct Flow {
    /// By rank.
    pub(super) transfers: Vec<Transfer>,
    /// The index of each among the operations.
    pub(super) indices: Vec<usize>,
    pub(super) ledger: Ledger,
    stocks: HashMap<Value, usize>,
}

impl Flow {
    /// None if there is anything but pushes and pops, or more of them overlap than there are lanes.
    pub(super) fn new(ties: Ties, operations: &[Operation]) -> Option<Self> {
        let intervals = Intervals::of_operations(ties, operations);
        let lanes = intervals.lanes(&intervals.by_call())?;
        let (mut stocks, mut calls) = (HashMap::default(), vec![Vec::new()]);
        for (operation, interval) in operations.iter().zip(&intervals.of) {
            let stock = match operation.action {
                Action::Push(_) | Action::Pop(_) if !interval.is_pending() => continue,
                Action::Push(value) => *stocks.entry(value).or_insert(calls.len()),
                Action::Pop(None) => PENDING_POPS,
                _ => return None,
            };
            calls.resize(stocks.len() + 1, Vec::new());
            calls[stock].push(interval.opens);
        }
        let transfer = |&index: &usize| Transfer {
            is_push: matches!(operations[index].action, Action::Push(_)),
            value: operations[index].action.value(),
            interval: intervals.of[index],
            lane: 1 << lanes[index],
        };
        let transfers = intervals.by_return.iter().map(transfer).collect();
        Some(Self { transfers, indices: intervals.by_return, ledger: Ledger::new(calls), stocks })
    }

    /// A pending pop that is not `spent` and was called by the return at `rank`.
    pub(super) fn pending_pop(&self, spent: &Spent, rank: usize) -> Option<Pending> {
        self.pending(PENDING_POPS, spent, rank)
    }

    /// The same for a push of `value`.
    pub(super) fn pending_push(&self, value: Value, spent: &Spent, rank: usize) -> Option<Pending> {
        self.pending(*self.stocks.get(&value)?, spent, rank)
    }

    fn pending(&self, stock: usize, spent: &Spent, rank: usize) -> Option<Pending> {
        let opens = self.ledger.next_call(stock, spent).filter(|&opens| opens <= rank)?;
        Some(Pending { stock, opens })
    }
}

/// The next member of a stock.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub(super) stock: usize,
    pub(super) opens: usize,
}
