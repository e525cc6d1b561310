//! Moments that wait for a group whose window holds them.

use std::collections::BTreeMap;

use crate::span::Moment;

#[derive(Debug, Clone, Default)]
pub(super) struct Ledger {
    /// Each moment with a serial number, and the last deadline of a group that might take it.
    entries: BTreeMap<(Moment, u64), Moment>,
    serial: u64,
    last_taker: Moment,
}

impl Ledger {
    /// Notes a group that may take an entry, by this deadline or an earlier one.
    #[inline]
    pub(super) fn expect_taker(&mut self, deadline: Moment) {
        self.last_taker = self.last_taker.max(deadline);
    }

    /// Whether any group might take an entry that is made at `moment`.
    #[inline]
    pub(super) fn has_taker(&self, moment: Moment) -> bool {
        moment <= self.last_taker
    }

    pub(super) fn enter(&mut self, moment: Moment) {
        self.serial += 1;
        self.entries.insert((moment, self.serial), self.last_taker);
    }

    #[inline]
    pub(super) fn has_after(&self, start: Moment) -> bool {
        self.entries.last_key_value().is_some_and(|(&(last, _), _)| start < last)
    }

    /// Takes the oldest entry after `start`, if there is one.
    #[inline]
    pub(super) fn take_after(&mut self, start: Moment) -> bool {
        self.has_after(start) && {
            let oldest = self.entries.range((start, 0)..).next().map(|(&key, _)| key);
            oldest.and_then(|oldest| self.entries.remove(&oldest)).is_some()
        }
    }

    /// Takes the oldest entry, if only groups with a deadline before `placed` could have.
    #[inline]
    pub(super) fn take_expired(&mut self, placed: Moment) -> Option<Moment> {
        if self.entries.is_empty() {
            return None;
        }
        let oldest = self.entries.first_entry().filter(|oldest| *oldest.get() < placed)?;
        Some(oldest.remove_entry().0.0)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    pub(super) fn clear(&mut self) {
        while self.take_expired(Moment::NEVER).is_some() {}
        self.last_taker = Moment::START;
    }
}
