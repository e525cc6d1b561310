//! Holds back a violation that a second copy of a value could still explain.
//!
//! ```text
//! |- push 1 -|   |------------------ pop 1 ------------------|
//!                   |- pop 1 -|    now    |- push 1 -|
//! ```
//!
//! The monitors take values to be distinct, so they raise the alarm before the second push.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Key, Operation, Stamp, Value};

use crate::actions::offered;

type Item = (Option<Key>, Value);

#[derive(Debug)]
pub(super) struct LateRepeats {
    /// The values that running operations of the witness return, each with the last such return.
    awaited: HashMap<Item, Stamp>,
    /// The values that the witness, or an operation fed after it, has pushed, sent or inserted.
    put_in: HashSet<Item>,
    last_return: Option<Stamp>,
}

fn item_of(operation: &Operation) -> Option<Item> {
    Some((operation.action.key(), operation.action.value()?))
}

fn puts_in(operation: &&Operation) -> bool {
    offered(operation).is_some() || matches!(operation.action, Action::Insert(..))
}

impl LateRepeats {
    /// For a witness that was found among the operations called before `now`.
    pub(super) fn new(witness: &[Operation], now: Stamp) -> Self {
        use Action::{BatchPop, Delete, Get, Peek, Pop};
        let mut awaited = HashMap::default();
        for operation in witness.iter().filter(|operation| operation.returned >= now) {
            if let (Pop(_) | BatchPop(..) | Peek(_) | Get(..) | Delete(..), Some(item)) =
                (operation.action, item_of(operation))
            {
                let last = awaited.entry(item).or_insert(operation.returned);
                *last = operation.returned.max(*last);
            }
        }
        let put_in = witness.iter().filter(puts_in).filter_map(item_of).collect();
        Self { last_return: awaited.values().copied().max(), awaited, put_in }
    }

    /// Takes later operations. True if one repeats a value in time to explain a result.
    pub(super) fn occurs_in(&mut self, operations: &[Operation]) -> bool {
        operations.iter().filter(puts_in).any(|operation| {
            let in_time =
                |item: &Item| self.awaited.get(item).is_some_and(|&it| operation.call <= it);
            item_of(operation).filter(in_time).is_some_and(|item| !self.put_in.insert(item))
        })
    }

    pub(super) fn is_over(&self, now: Stamp) -> bool {
        self.last_return.is_none_or(|last| last < now)
    }
}
