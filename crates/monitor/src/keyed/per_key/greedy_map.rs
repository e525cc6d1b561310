//! One key of a map, or a register, whose results all name what they found.
//!
//! [`Groups`] puts the values in order. What is left is to check that the key can be absent for
//! each group that needs that: a result that found nothing, or a chain that starts with an
//! insert-if-absent.
//!
//! ```text
//! |- insert 1 -|   |-------- insert 2 --------|
//!                       |- get: none -|
//! ```
//!
//! A group is *placed* once it is dead, in order of first return. It takes effect at one point
//! between its last call and its first return, or it holds the key from that return to a later
//! call. No result needs a dead value, so absent is always the better state, and no rule has a
//! choice to make:
//!
//! | a group that | is placed so |
//! |---|---|
//! | writes blindly and leaves a value | Just before a group that ends in a remove, if its stamps allow, so that it leaves no trace. Otherwise the key becomes present. |
//! | needs absence and leaves a value | In a *gap*: just before a blind group that found the key absent. Each gap takes one. Otherwise as the next row, and the key becomes present. |
//! | needs absence and leaves it | At a moment of absence since its last call. If there was none, it records a *debt*: a remove that is not yet placed must have come just before. |
//! | writes blindly and ends in a remove | Where it pays the oldest debt that its stamps allow. Otherwise the key becomes absent. |
//!
//! A debt that stays unpaid is a violation, unless a remove that never returned can pay it. While a
//! clear runs, and always under eviction, no debt arises.
//!
//! O(log w) for each operation, where w of them overlap.

use std::collections::{BTreeMap, VecDeque};

use linmon_history::{Operation, Value};

use super::{
    KeyMonitor, Stop,
    groups::{End, Group, Groups, Guard},
};
use crate::{
    access::{Access, Effect, Need},
    budget::Budget,
    span::{Moment, Span},
};

#[derive(Debug)]
pub(in crate::keyed) struct GreedyMap {
    groups: Groups,
    presence: Presence,
}

impl KeyMonitor for GreedyMap {
    type State = Option<Value>;

    fn new(_: &Budget) -> Self {
        Self { groups: Groups::default(), presence: Presence::default() }
    }

    #[inline(always)]
    fn step(operation: &Operation) -> Option<Access> {
        let is_pending_remove = |it: &Access| it.is_removal() && operation.is_pending();
        let is_known = |it: &Access| it.needs != Need::Present || is_pending_remove(it);
        Access::of(operation).filter(|it| is_known(it) && !it.is_append())
    }

    fn start(&mut self, held: Option<Value>, eviction: bool) {
        self.groups.start(held);
        self.presence.start(eviction);
    }

    fn call(&mut self, access: Access, span: Span) -> Result<(), Stop> {
        match (access.needs, access.effect) {
            (Need::Nothing, Effect::Keeps) => {}
            (Need::Absent, Effect::Keeps) => {
                self.groups.call_alone(Guard::Absent, End::AbsentRead, span)
            }
            (Need::Present, Effect::Removes) => self.presence.expect_pending_remove(span.call),
            (_, Effect::Clears) => {
                self.presence.expect_clear(span.call);
                self.groups.call_alone(Guard::Any, End::Clear, span);
            }
            _ => {
                let on_dead = &mut |group: &Group, by| self.presence.place(group, by);
                if let Some(group) = self.groups.call(access, span, on_dead)? {
                    self.presence.expect(group);
                }
            }
        }
        Ok(())
    }

    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        self.groups.advance(now, &mut |group: &Group, by| self.presence.place(group, by))?;
        let placed = self.groups.begun().next().map_or(now, |first| first.first_return);
        self.presence.collect_debts(placed)
    }

    /// Places the live groups in a copy of the state, to see whether they must fail. A later read
    /// of their values could only constrain them more.
    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)?;
        let mut presence = self.presence.clone();
        self.groups.begun().for_each(|group| presence.place(group, group.first_return));
        presence.collect_debts(now)
    }

    fn settled(&mut self) -> Option<Option<Value>> {
        let mut begun = self.groups.begun();
        if begun.len() > 1 || !self.groups.have_all_begun() || !self.presence.is_settled() {
            return None;
        }
        match begun.next() {
            None => Some(None),
            Some(last @ &Group { end: End::Holds(value), .. }) => {
                self.presence.must_stay(last).then_some(Some(value))
            }
            Some(_) => None,
        }
    }
}

/// Whether the key is present, as the dead groups leave it.
#[derive(Debug, Clone, Default)]
struct Presence {
    eviction: bool,
    /// Since when the key is present, if it is.
    present_since: Option<Moment>,
    /// When the key was last made absent by a group. Blind writes can be put just before that.
    last_removal: Moment,
    /// When the last clear ended. Any number of inserts-if-absent can be put just before that.
    last_clear: Moment,
    debts: Openings,
    gaps: Openings,
    /// How many of the clears that are yet to be placed were called at each moment.
    clears: BTreeMap<Moment, usize>,
    /// The calls of the removes that never returned and have paid no debt.
    pending_removes: VecDeque<Moment>,
}

impl Presence {
    fn start(&mut self, eviction: bool) {
        (self.eviction, self.present_since) = (eviction, None);
        (self.last_removal, self.last_clear) = (Moment::START, Moment::START);
        self.debts.clear();
        self.gaps.clear();
    }

    /// Notes a group that has a new operation.
    #[inline]
    fn expect(&mut self, group: &Group) {
        match (group.guard, group.end) {
            _ if group.first_return == Moment::NEVER => {}
            (Guard::Any, End::Removed(_)) => self.debts.expect_taker(group.first_return),
            (Guard::Absent, End::Holds(_)) => self.gaps.expect_taker(group.first_return),
            _ => {}
        }
    }

    fn expect_pending_remove(&mut self, call: Moment) {
        self.pending_removes.push_back(call);
    }

    fn expect_clear(&mut self, call: Moment) {
        *self.clears.entry(call).or_default() += 1;
    }

    /// Lets a group take effect, or begin to hold the key, by `deadline`.
    #[inline]
    fn place(&mut self, group: &Group, deadline: Moment) {
        let since = group.last_call;
        match (group.guard, group.end) {
            (_, End::Clear) => self.clear(group.first_call, deadline),
            (Guard::Any, End::Holds(_)) => {
                if self.last_removal <= since {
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

    /// Whether the last group certainly leaves its value, and runs up no debt.
    fn must_stay(&self, last: &Group) -> bool {
        let since = last.last_call;
        self.eviction
            || match last.guard {
                Guard::Any => self.last_removal <= since,
                _ => {
                    let can_hide = since < self.last_clear || self.gaps.has_after(since);
                    !can_hide && self.present_since.is_none()
                }
            }
    }

    /// Expires the debts that only groups with a deadline before `placed` could have paid. Each
    /// must be paid by a pending remove, or else the key fails.
    #[inline]
    fn collect_debts(&mut self, placed: Moment) -> Result<(), Stop> {
        while self.gaps.take_expired(placed).is_some() {}
        while let Some(debt) = self.debts.take_expired(placed) {
            let payer = self.pending_removes.pop_front().filter(|&call| call < debt);
            payer.ok_or(Stop::Broken(debt))?;
        }
        Ok(())
    }

    fn is_settled(&self) -> bool {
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
        (self.present_since, self.last_removal) = (None, now);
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

/// Debts or gaps: moments that each wait for one group whose stamps allow it to be placed there.
#[derive(Debug, Clone, Default)]
struct Openings {
    /// Each moment with a serial number, and the last deadline of a group that might take it.
    entries: BTreeMap<(Moment, u64), Moment>,
    serial: u64,
    last_taker: Moment,
}

impl Openings {
    /// Notes a group that may take an entry, by this deadline or an earlier one.
    #[inline]
    fn expect_taker(&mut self, deadline: Moment) {
        self.last_taker = self.last_taker.max(deadline);
    }

    /// Whether any group might take an entry that is made at `moment`.
    #[inline]
    fn has_taker(&self, moment: Moment) -> bool {
        moment <= self.last_taker
    }

    fn enter(&mut self, moment: Moment) {
        self.serial += 1;
        self.entries.insert((moment, self.serial), self.last_taker);
    }

    #[inline]
    fn has_after(&self, start: Moment) -> bool {
        self.entries.last_key_value().is_some_and(|(&(last, _), _)| start < last)
    }

    /// Takes the oldest entry after `start`, if there is one.
    #[inline]
    fn take_after(&mut self, start: Moment) -> bool {
        self.has_after(start) && {
            let oldest = self.entries.range((start, 0)..).next().map(|(&key, _)| key);
            oldest.and_then(|oldest| self.entries.remove(&oldest)).is_some()
        }
    }

    /// Removes the oldest entry, if every group that could have taken it has a deadline before
    /// `placed`.
    #[inline]
    fn take_expired(&mut self, placed: Moment) -> Option<Moment> {
        if self.entries.is_empty() {
            return None;
        }
        let oldest = self.entries.first_entry().filter(|oldest| *oldest.get() < placed)?;
        Some(oldest.remove_entry().0.0)
    }

    fn is_empty(&self) -> bool {
        self.entries.is_empty()
    }

    fn clear(&mut self) {
        while self.take_expired(Moment::NEVER).is_some() {}
        self.last_taker = Moment::START;
    }
}
