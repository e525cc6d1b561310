//! The operations of a long run that a later witness can need, and no others.
//!
//! They are those of live values, the recent ones, and in a stack those of values that overlapped
//! the push of a live value, since their stays may yet help to bury it. Values go whole, so the
//! trail of a linearizable run is linearizable.

use foldhash::HashSet;
use linmon_history::{Action, Kind, Operation, Stamp, Value};

use super::{acceptor::Needed, subject};

/// So many of the latest operations always stay, to show around a witness.
const RECENT: usize = 4096;

#[derive(Debug, Default)]
pub(super) struct Kept {
    /// In order of call.
    pub(super) operations: Vec<Operation>,
    kept_last_time: usize,
}

impl Kept {
    /// Whether it has grown enough to pay for trimming it.
    pub(super) fn is_overgrown(&self) -> bool {
        self.operations.len() > 2 * self.kept_last_time + 8 * RECENT
    }

    /// Drops what is not `needed`. Operations that return at `now` or later are still running.
    pub(super) fn trim(&mut self, kind: Kind, needed: Needed, now: Stamp) {
        match needed {
            Needed::AllBut(count) => _ = self.operations.drain(..count),
            Needed::Around(live) => self.keep_around(kind, &live.into_iter().collect(), now),
        }
        self.kept_last_time = self.operations.len();
    }

    fn keep_around(&mut self, kind: Kind, live: &HashSet<Value>, now: Stamp) {
        let (old, recent) = self.operations.split_at(self.operations.len().saturating_sub(RECENT));
        let running = old.iter().find(|operation| operation.returned >= now);
        let horizon = running.or(recent.first()).map_or(now, |operation| operation.call.min(now));

        let mut kept = live.clone();
        let late = self.operations.iter().filter(|operation| operation.returned >= horizon);
        kept.extend(late.filter_map(subject));
        if kind == Kind::Stack {
            kept.extend(self.overlapping_pushes_of(live).filter_map(subject));
        }
        self.operations.retain(|operation| match subject(operation) {
            Some(value) => kept.contains(&value),
            None => operation.call >= horizon,
        });
    }

    fn overlapping_pushes_of(&self, live: &HashSet<Value>) -> impl Iterator<Item = &Operation> {
        let is_live =
            |push: &&Operation| matches!(push.action, Action::Push(v) if live.contains(&v));
        let mut pushes = self.operations.iter().filter(is_live).peekable();
        // The first push that has not returned by a call is the earliest that can overlap it.
        self.operations.iter().filter(move |operation| {
            while pushes.next_if(|push| push.returned < operation.call).is_some() {}
            pushes.peek().is_some_and(|push| push.call <= operation.returned)
        })
    }
}
