//! Operations on a whole set or map, handed to each key that they concern.
//!
//! Only keys *in use* need hear of them: those that may be present, or have an operation running.
//! Any other key is absent at the call, which is all that a scan that does not show it needs. If it
//! comes into use while a clear runs, it hears of the clear then.

use std::collections::BTreeSet;

use foldhash::HashSet;
use linmon_history::{Action, Header, Key, Kind, Operation, Stamp};

use super::{
    census::Census,
    features::Features,
    table::{Keys, Unknown},
};
use crate::{Violation, keyed::scans};

/// The fewest keys at which those no longer in use are forgotten.
const TIDY_KEYS: usize = 256;

#[derive(Debug)]
pub(super) struct Whole {
    kind: Kind,
    knows_clears: bool,
    /// The keys in use, and some that are no longer.
    in_use: BTreeSet<Key>,
    tidy_at: usize,
    /// The clears that may still be running, in order of call.
    clears: Vec<Operation>,
    census: Option<Census>,
    misplaced_entry: Option<Violation>,
}

impl Whole {
    pub(super) fn new(header: &Header, features: Features) -> Self {
        Self {
            kind: header.kind,
            knows_clears: header.kind != Kind::Set || features.bare,
            in_use: BTreeSet::new(),
            tidy_at: TIDY_KEYS,
            clears: Vec::new(),
            census: features.counts.then(|| Census::new(header)),
            misplaced_entry: None,
        }
    }

    pub(super) fn violation(&self) -> Option<&Violation> {
        self.misplaced_entry.as_ref().or_else(|| self.census.as_ref()?.violation())
    }

    /// Takes operations in order, with no call stamp split between two batches.
    pub(super) fn feed(&mut self, keys: &mut dyn Keys, batch: &[Operation]) -> Result<(), Unknown> {
        for call in batch.chunk_by(|one, other| scans::call_of(one) == scans::call_of(other)) {
            if let Some(census) = &mut self.census {
                census.advance_to_call(keys, &call[0]);
            }
            let mut has_scan = false;
            for operation in call {
                match operation.action {
                    Action::Scan(_) => has_scan = !operation.is_pending(),
                    Action::Shown(_, key, value) => {
                        let read = scans::as_read(self.kind, operation, key, Some(value));
                        self.hand_on(keys, key, &read, Heard::InScan)?;
                    }
                    Action::Clear if self.knows_clears => self.clear(keys, operation)?,
                    Action::Len(_) | Action::IsEmpty(_) => {
                        self.census.as_mut().ok_or(Unknown(operation.action))?.count(operation);
                    }
                    Action::Maintain => {}
                    action => {
                        let key = action.key().ok_or(Unknown(action))?;
                        self.hand_on(keys, key, operation, Heard::Alone)?;
                    }
                }
            }
            if has_scan {
                self.scan(keys, call)?;
            }
            if self.in_use.len() >= self.tidy_at {
                self.tidy(keys, call[0].call);
            }
        }
        Ok(())
    }

    pub(super) fn feed_key(
        &mut self,
        keys: &mut dyn Keys,
        key: Key,
        operation: &Operation,
    ) -> Result<(), Unknown> {
        if let Some(census) = &mut self.census {
            census.advance_to_call(keys, operation);
        }
        self.hand_on(keys, key, operation, Heard::Alone)
    }

    pub(super) fn advance(&mut self, keys: &mut dyn Keys, now: Stamp) {
        if let Some(census) = &mut self.census {
            census.advance_to_stamp(keys, now);
        }
    }

    fn hand_on(
        &mut self,
        keys: &mut dyn Keys,
        key: Key,
        operation: &Operation,
        heard: Heard,
    ) -> Result<(), Unknown> {
        if self.in_use.insert(key) {
            self.clears.retain(|clear| clear.returned >= operation.call);
            for clear in &self.clears {
                keys.feed_key(key, clear)?;
                self.census.iter_mut().for_each(|census| census.hear(key, clear));
            }
        }
        if let (Some(census), Heard::Alone) = (&mut self.census, heard) {
            census.hear(key, operation);
        }
        keys.feed_key(key, operation)
    }

    fn clear(&mut self, keys: &mut dyn Keys, clear: &Operation) -> Result<(), Unknown> {
        self.tidy(keys, clear.call);
        for &key in &self.in_use {
            keys.feed_key(key, clear)?;
            self.census.iter_mut().for_each(|census| census.hear(key, clear));
        }
        self.clears.retain(|earlier| earlier.returned >= clear.call);
        self.clears.push(*clear);
        Ok(())
    }

    /// Checks the form of the scans of one `call`, and hands on that they did not show some keys.
    fn scan(&mut self, keys: &mut dyn Keys, call: &[Operation]) -> Result<(), Unknown> {
        // Actions sort by their kind, and entries by their position.
        let of_kind = |is: fn(&Operation) -> bool| {
            let start = call.iter().position(is).unwrap_or(call.len());
            &call[start..][..call[start..].partition_point(is)]
        };
        let all_scans = of_kind(|it| matches!(it.action, Action::Scan(_)));
        let entries = of_kind(|it| matches!(it.action, Action::Shown(..)));
        if self.misplaced_entry.is_none() {
            self.misplaced_entry = scans::misplaced_entry(all_scans, entries);
        }
        let shown: HashSet<_> = entries.iter().filter_map(|entry| entry.action.key()).collect();
        for operation in all_scans {
            let Action::Scan(scan) = operation.action else { continue };
            let range = scan.range().unwrap_or(Key::new(0)..=Key::new(u64::MAX));
            if range.is_empty() {
                continue;
            }
            let missed: Vec<_> =
                self.in_use.range(range).filter(|key| !shown.contains(key)).copied().collect();
            for key in missed {
                if keys.is_present(key, operation.call) == Some(false) {
                    self.in_use.remove(&key);
                } else {
                    keys.feed_key(key, &scans::as_read(self.kind, operation, key, None))?;
                }
            }
        }
        Ok(())
    }

    fn tidy(&mut self, keys: &mut dyn Keys, now: Stamp) {
        self.in_use.retain(|&key| keys.is_present(key, now) != Some(false));
        self.tidy_at = TIDY_KEYS.max(2 * self.in_use.len());
    }
}

/// A count promises nothing about what a scan saw, so the census does not hear that.
#[derive(Debug, Clone, Copy)]
enum Heard {
    Alone,
    InScan,
}
