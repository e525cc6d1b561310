//! The pushes and pops of a container, as the beams of all types see them.

use foldhash::HashMap;
use linmon_history::{Action, Operation, Ties, Value};

use crate::search::{
    beam::{Ledger, Spent},
    interval::{Interval, Intervals, Lanes},
};

/// The ledger class of the pending pops. The pending pushes of each value form a further class.
const PENDING_POPS: usize = 0;

/// An operation that returned.
#[derive(Clone, Copy)]
pub(super) struct Transfer {
    pub(super) is_push: bool,
    /// None for a pop that found nothing.
    pub(super) value: Option<Value>,
    pub(super) interval: Interval,
    /// The set that contains only this operation's lane.
    pub(super) lane: Lanes,
}

pub(super) struct Transfers {
    /// The transfers in order of return, so that the index of each is its rank.
    pub(super) by_return: Vec<Transfer>,
    /// The index of each among the operations.
    pub(super) indices: Vec<usize>,
    pub(super) has_pending: bool,
    pub(super) ledger: Ledger,
    classes: HashMap<Value, usize>,
}

impl Transfers {
    /// None if there is anything but pushes and pops, or more of them overlap than there are lanes.
    pub(super) fn new(ties: Ties, operations: &[Operation]) -> Option<Self> {
        let intervals = Intervals::of_operations(ties, operations);
        let lanes = intervals.lanes(&intervals.by_call())?;
        let (mut classes, mut calls) = (HashMap::default(), vec![Vec::new()]);
        for (operation, interval) in operations.iter().zip(&intervals.of) {
            let class = match operation.action {
                Action::Push(_) | Action::Pop(_) if !interval.is_pending() => continue,
                Action::Push(value) => *classes.entry(value).or_insert(calls.len()),
                Action::Pop(None) => PENDING_POPS,
                _ => return None,
            };
            calls.resize(classes.len() + 1, Vec::new());
            calls[class].push(interval.opens);
        }
        let transfer = |&index: &usize| Transfer {
            is_push: matches!(operations[index].action, Action::Push(_)),
            value: operations[index].action.value(),
            interval: intervals.of[index],
            lane: 1 << lanes[index],
        };
        let by_return = intervals.by_return.iter().map(transfer).collect();
        let (indices, ledger) = (intervals.by_return, Ledger::new(calls));
        let has_pending = indices.len() < operations.len();
        Some(Self { by_return, indices, has_pending, ledger, classes })
    }

    /// A pending pop that is not `spent` and was called by the return at `rank`.
    pub(super) fn pending_pop(&self, spent: &Spent, rank: usize) -> Option<Pending> {
        self.pending(PENDING_POPS, spent, rank)
    }

    /// The same for a push of `value`.
    pub(super) fn pending_push(&self, value: Value, spent: &Spent, rank: usize) -> Option<Pending> {
        self.pending(*self.classes.get(&value)?, spent, rank)
    }

    fn pending(&self, class: usize, spent: &Spent, rank: usize) -> Option<Pending> {
        let opens = self.ledger.next_call(class, spent).filter(|&opens| opens <= rank)?;
        Some(Pending { class, opens })
    }
}

/// The next unused pending operation of a ledger class.
#[derive(Clone, Copy)]
pub(super) struct Pending {
    pub(super) class: usize,
    pub(super) opens: usize,
}
