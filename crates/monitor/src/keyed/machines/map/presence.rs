//! Whether a map's key can be absent for each group that needs that.
//!
//! Groups arrive dead, by deadline. One with a call after its first return holds the key for that
//! whole *zone*. Any other fits at one point of the *window* from its last call to its first return:
//!
//! | its chain | is blind | needs absence |
//! |---|---|---|
//! | leaves a value | *setter* | *filler* |
//! | ends in a remove, or is empty | *clearer* | *probe* |
//!
//! No dead value is found again, so absent is always the better state:
//!
//! - a setter hides just before another blind group if its window allows, else it takes effect;
//! - a blind group that finds the key absent leaves a *gap*, in which one filler can hide;
//! - a probe is served if the key was absent at any point since its call;
//! - whatever else needs absence takes on a *debt*: some clearer took effect just before it;
//! - a clearer pays the oldest debt inside its window, else it takes effect at its deadline;
//! - a debt that no clearer pays goes to a remove that never returned, or is a violation;
//! - while a clear runs, and always under eviction, absence costs nothing.
//!
//! ```text
//! |- insert 1 -|   |-------- insert 2 --------|
//!                       |- get: none -|
//! ```

use std::collections::{BTreeMap, VecDeque};

use super::ledger::Ledger;
use crate::{
    keyed::machines::{
        groups::{End, Group, Guard},
        machine::Stop,
    },
    span::Moment,
};

#[derive(Debug, Clone, Default)]
pub(super) struct Presence {
    eviction: bool,
    /// Since when the key is present, if it is.
    present_since: Option<Moment>,
    /// When the key was last made absent by a group that a setter can hide before.
    last_cover: Moment,
    /// When the last clear ended, before which any number of fillers can hide.
    last_clear: Moment,
    debts: Ledger,
    gaps: Ledger,
    /// How many of the clears that are yet to be placed were called at each moment.
    clears: BTreeMap<Moment, usize>,
    /// The calls of the removes that never returned and have paid no debt.
    pending_removes: VecDeque<Moment>,
}

impl Presence {
    pub(super) fn new(eviction: bool) -> Self {
        Self { eviction, ..Self::default() }
    }

    pub(super) fn start(&mut self) {
        self.present_since = None;
        (self.last_cover, self.last_clear) = (Moment::START, Moment::START);
        self.debts.clear();
        self.gaps.clear();
    }

    /// Notes a group that has a new operation.
    #[inline]
    pub(super) fn expect(&mut self, group: &Group) {
        match (group.guard, group.end) {
            _ if group.first_return == Moment::NEVER => {}
            (Guard::Any, End::Removed(_)) => self.debts.expect_taker(group.first_return),
            (Guard::Absent, End::Holds(_)) => self.gaps.expect_taker(group.first_return),
            _ => {}
        }
    }

    pub(super) fn expect_pending_remove(&mut self, call: Moment) {
        self.pending_removes.push_back(call);
    }

    pub(super) fn expect_clear(&mut self, call: Moment) {
        *self.clears.entry(call).or_default() += 1;
    }

    /// Lets a group take effect, or begin its zone, by `deadline`.
    #[inline]
    pub(super) fn place(&mut self, group: &Group, deadline: Moment) {
        let since = group.last_call;
        match (group.guard, group.end) {
            (_, End::Clear) => self.clear(group.first_call, deadline),
            (Guard::Any, End::Holds(_)) => {
                if self.last_cover <= since {
                    self.leave_gap(deadline);
                    self.present_since.get_or_insert(deadline);
                }
            }
            (Guard::Any, _) => {
                if !self.debts.take_after(since) {
                    self.leave_gap(deadline);
                    self.make_absent(deadline);
                }
            }
            (_, End::Holds(_)) => {
                if self.last_clear <= since && !self.gaps.take_after(since) {
                    self.borrow_absence(deadline);
                    self.present_since = Some(deadline);
                }
            }
            (_, _) => {
                if self.present_since.is_some_and(|present| present < since) {
                    self.borrow_absence(deadline);
                }
            }
        }
    }

    /// Whether the last group leaves its value for certain, and at no cost.
    pub(super) fn must_stay(&self, last: &Group) -> bool {
        let since = last.last_call;
        self.eviction
            || match last.guard {
                Guard::Any => self.last_cover <= since,
                _ => {
                    let can_hide = since < self.last_clear || self.gaps.has_after(since);
                    !can_hide && self.present_since.is_none()
                }
            }
    }

    /// Gives up on the debts that only groups with a deadline before `placed` could have paid.
    #[inline]
    pub(super) fn collect_debts(&mut self, placed: Moment) -> Result<(), Stop> {
        while self.gaps.take_expired(placed).is_some() {}
        while let Some(debt) = self.debts.take_expired(placed) {
            let payer = self.pending_removes.pop_front().filter(|&call| call < debt);
            payer.ok_or(Stop::Broken(debt))?;
        }
        Ok(())
    }

    pub(super) fn is_settled(&self) -> bool {
        self.debts.is_empty() && self.pending_removes.is_empty()
    }

    #[inline]
    fn leave_gap(&mut self, now: Moment) {
        if self.present_since.is_none() && self.gaps.has_taker(now) {
            self.gaps.enter(now);
        }
    }

    fn borrow_absence(&mut self, now: Moment) {
        if self.present_since.is_some() {
            let is_clearing = self.clears.first_key_value().is_some_and(|(&call, _)| call < now);
            if !is_clearing && !self.eviction {
                self.debts.enter(now);
            }
            self.make_absent(now);
        }
    }

    #[inline]
    fn make_absent(&mut self, now: Moment) {
        (self.present_since, self.last_cover) = (None, now);
    }

    fn clear(&mut self, call: Moment, now: Moment) {
        if let Some(others) = self.clears.remove(&call).map(|count| count - 1).filter(|&it| it > 0)
        {
            self.clears.insert(call, others);
        }
        self.make_absent(now);
        self.last_clear = now;
    }
}
