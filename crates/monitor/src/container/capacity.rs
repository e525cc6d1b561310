//! The counting rules of a bounded container.
//!
//! A `full` result needs a moment at which `capacity` values may be inside, and at no moment may
//! more than `capacity` be certainly inside. With a capacity of 1:
//!
//! ```text
//! |-push 1-|   |-pop 1-|                     |-push 1-|              |-pop 1-|
//!                         |-push: full-|                 |-push 2-|
//! ```
//!
//! Both rules hold with repeated values and pending operations too. They are necessary, not
//! sufficient: each moment is judged alone.

use std::collections::hash_map::Entry;

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Operation, Ties, Value};

use super::{Finding, Part, pick, subject};
use crate::{
    Assurance,
    sequencer::{Listener, Sequencer, Tick},
};

/// Applies both rules. The suspects can be minimal only if the order of values is right.
pub(super) fn count(capacity: u64, ties: Ties, operations: &[Operation]) -> Finding {
    let mut sequencer = Sequencer::new(ties, Occupancy::new(capacity));
    match sequencer.feed(operations).and_then(|()| sequencer.finish()) {
        Ok(()) => Finding::Holds(sequencer.listener.assurance()),
        Err(full @ Operation { action: Action::Full(_), .. }) => {
            let suspects = Part::new(possibly_inside(operations, &full), [full]);
            let part = pick(operations, &suspects.select(operations));
            // If they pass alone, it was a pop with no push that seemed to make room.
            let pass = Sequencer::run(ties, Occupancy::new(capacity), &part).is_ok();
            Finding::Fails(if pass { Part::everything(operations) } else { suspects })
        }
        Err(_) => {
            let inside: HashSet<Value> = sequencer.listener.inside().collect();
            let is_their_push =
                |one: &&Operation| matches!(one.action, Action::Push(v) if inside.contains(&v));
            let one_too_many =
                operations.iter().filter(is_their_push).count() as u64 - 1 == capacity;
            Finding::Fails(Part::new(inside, []).minimal_if(one_too_many))
        }
    }
}

/// The values that may be inside at some moment of `full`. No other value can explain it.
pub(super) fn possibly_inside(operations: &[Operation], full: &Operation) -> HashSet<Value> {
    let mut balances = HashMap::<Value, i64>::default();
    for operation in operations {
        let change = match operation.action {
            Action::Push(_) => i64::from(operation.call <= full.returned),
            Action::Pop(_) => -i64::from(operation.returned < full.call),
            _ => 0,
        };
        if let Some(value) = subject(operation) {
            *balances.entry(value).or_default() += change;
        }
    }
    balances.into_iter().filter(|(_, balance)| *balance > 0).map(|(value, _)| value).collect()
}

/// Counts the values in a bounded container. Stops with the operation that breaks a rule.
#[derive(Debug)]
pub(super) struct Occupancy {
    capacity: i64,
    /// Pushes called, less pops returned.
    at_most: i64,
    /// When `at_most` last fell from the capacity.
    room_since: Tick,
    /// The sum of the positive balances, less the pending pops, which may each have taken one.
    at_least: i64,
    /// For each value, its pushes returned less its pops called, unless that is zero.
    balances: HashMap<Value, i64>,
    capacity_matters: bool,
}

impl Occupancy {
    pub(super) fn new(capacity: u64) -> Self {
        Self {
            capacity: capacity.try_into().unwrap_or(i64::MAX),
            at_most: 0,
            room_since: 0,
            at_least: 0,
            balances: HashMap::default(),
            capacity_matters: false,
        }
    }

    /// What it proves that both rules held, given that the values left in a right order.
    pub(super) fn assurance(&self) -> Assurance {
        if self.capacity_matters { Assurance::CapacityCounted } else { Assurance::Exact }
    }

    /// The values that are certainly inside, unless a pending pop took them.
    fn inside(&self) -> impl Iterator<Item = Value> {
        self.balances.iter().filter(|(_, balance)| **balance > 0).map(|(value, _)| *value)
    }

    fn shift(&mut self, value: Value, change: i64) {
        let before = match self.balances.entry(value) {
            Entry::Occupied(entry) if *entry.get() == -change => entry.remove(),
            entry => {
                let balance = entry.or_default();
                std::mem::replace(balance, *balance + change)
            }
        };
        self.at_least += (before + change).max(0) - before.max(0);
    }
}

impl Listener for Occupancy {
    type Ticket = (Operation, Tick);
    type Stop = Operation;

    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Self::Ticket, Operation> {
        match operation.action {
            Action::Push(_) => {
                self.at_most += 1;
                self.capacity_matters |= self.at_most > self.capacity;
            }
            Action::Full(_) => self.capacity_matters = true,
            Action::Pop(Some(value)) => self.shift(value, -1),
            Action::Pop(None) if operation.is_pending() => self.at_least -= 1,
            _ => {}
        }
        Ok((*operation, now))
    }

    fn returned(&mut self, (operation, call): Self::Ticket, now: Tick) -> Result<(), Operation> {
        let broken = match operation.action {
            Action::Push(value) => {
                self.shift(value, 1);
                self.at_least > self.capacity
            }
            Action::Full(_) => self.at_most < self.capacity && self.room_since < call,
            Action::Pop(Some(_)) => {
                if self.at_most == self.capacity {
                    self.room_since = now;
                }
                self.at_most -= 1;
                false
            }
            _ => false,
        };
        if broken { Err(operation) } else { Ok(()) }
    }
}
