//! One key with *boolean* results, which say that it was present and not what it held.
//!
//! A later result may then need either state, so there is no best state and no greedy rule:
//!
//! ```text
//! |--------- insert 1 ---------|
//! |---- insert 2 if absent ----------|
//!     |- remove: true -|                  which of the two did it remove?
//! ```
//!
//! [`Groups`] still puts the values in order. Once a chain is dead its values matter no more, and
//! it is an [`Item`] that needs a state and leaves one. A [`Sweep`] follows behind, and keeps the
//! *frontier*: every way to place the items that no other way dominates. Those are few, because an
//! operation that runs for long soon has a moment at which it could have taken effect unnoticed.
//!
//! A set with a clear or with eviction is decided here too, as a map whose results are all boolean.

use linmon_history::{Operation, Value};

use super::{
    KeyMonitor, Stop,
    frontier::{Item, Role},
    groups::{End, Group, Groups, Guard},
    sweep::Sweep,
};
use crate::{
    access::{Access, Effect, Need},
    budget::Budget,
    span::{Moment, Span},
};

/// The fewest items for which the sweep is run.
const STRIDE: usize = 64;

#[derive(Debug, Default)]
pub(in crate::keyed) struct FrontierMap {
    eviction: bool,
    groups: Groups,
    /// The items that the sweep has yet to reach. It runs again when there are `sweep_at` of them.
    ahead: Vec<Item>,
    sweep_at: usize,
    sweep: Sweep,
    /// A copy of the sweep that was run to the end, assuming that no later operation finds the
    /// value of a live chain.
    projection: Sweep,
    /// How many operations have come since that copy was made.
    unprojected: usize,
    last_return: Moment,
    has_pending_removal: bool,
}

impl KeyMonitor for FrontierMap {
    type State = Option<Value>;

    fn new(budget: &Budget) -> Self {
        Self { sweep: Sweep::within(budget), projection: Sweep::within(budget), ..Self::default() }
    }

    #[inline(always)]
    fn step(operation: &Operation) -> Option<Access> {
        Access::of(operation).filter(|access| !access.is_append())
    }

    fn start(&mut self, held: Option<Value>, eviction: bool) {
        self.eviction = eviction;
        self.groups.start(held);
        self.sweep.start();
        self.ahead.clear();
        if self.eviction {
            self.ahead.push(Item::alone(Guard::Any, Role::Clears, Moment::START, Moment::NEVER));
        }
        (self.sweep_at, self.unprojected, self.last_return) = (STRIDE, 1, Moment::START);
    }

    fn call(&mut self, access: Access, span: Span) -> Result<(), Stop> {
        self.unprojected += 1;
        if span.returned == Moment::NEVER {
            self.has_pending_removal |= access.is_removal();
        } else {
            self.last_return = self.last_return.max(span.returned);
        }
        let (guard, role) = match (access.needs, access.effect) {
            (Need::Nothing, Effect::Keeps) => return Ok(()),
            (Need::Absent, Effect::Keeps) => (Guard::Absent, Role::Reads),
            (Need::Present, Effect::Keeps) => (Guard::Present, Role::Reads),
            (Need::Present, Effect::Removes) => (Guard::Present, Role::Removes),
            (_, Effect::Clears) => (Guard::Any, Role::Clears),
            _ => {
                let on_dead = &mut |group: &Group, _| self.ahead.push(Item::of_chain(group));
                return self.groups.call(access, span, on_dead).map(drop);
            }
        };
        self.ahead.push(Item::alone(guard, role, span.call, span.returned));
        Ok(())
    }

    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        self.groups.advance(now, &mut |group: &Group, _| self.ahead.push(Item::of_chain(group)))?;
        if self.ahead.len() >= self.sweep_at { self.catch_up(now) } else { Ok(()) }
    }

    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)?;
        if now == Moment::NEVER || self.last_return < now && self.can_afford_projection() {
            self.project()?;
        }
        Ok(())
    }

    fn settled(&mut self) -> Option<Option<Value>> {
        if self.has_pending_removal
            || !self.groups.have_all_begun()
            || !self.can_afford_projection()
        {
            return None;
        }
        self.project().ok().filter(|()| self.projection.is_exact())?;
        if !self.projection.may_be(true) {
            return Some(None);
        }
        let mut values = self.groups.begun().filter_map(|group| match group.end {
            End::Holds(value) => Some(value),
            _ => None,
        });
        let value = values.next().filter(|&first| values.all(|other| other == first))?;
        (self.eviction || !self.projection.may_be(false)).then_some(Some(value))
    }
}

impl FrontierMap {
    /// Sweeps up to where a chain that is not yet dead may begin.
    fn catch_up(&mut self, now: Moment) -> Result<(), Stop> {
        let end = self.groups.live().map(|group| group.first_call).fold(now, Moment::min);
        sort_by_call(&mut self.ahead);
        let reached = self.ahead.partition_point(|item| item.call < end);
        self.sweep.run(&self.ahead[..reached], end)?;
        self.ahead.drain(..reached);
        self.sweep_at = STRIDE + 2 * self.ahead.len() + self.groups.live().len();
        Ok(())
    }

    /// Whether enough operations have arrived to pay for a new projection. This keeps the time
    /// linear where the state stays uncertain.
    fn can_afford_projection(&self) -> bool {
        self.unprojected == 0
            || self.ahead.len() + self.groups.live().len() <= STRIDE + 2 * self.unprojected
    }

    fn project(&mut self) -> Result<(), Stop> {
        if self.unprojected > 0 {
            let mut items = self.ahead.clone();
            items.extend(self.groups.live().map(Item::of_chain));
            sort_by_call(&mut items);
            self.projection.copy(&self.sweep);
            self.projection.run(&items, Moment::NEVER)?;
            self.unprojected = 0;
        }
        Ok(())
    }
}

fn sort_by_call(items: &mut [Item]) {
    items.sort_by_key(|item| item.call);
}
