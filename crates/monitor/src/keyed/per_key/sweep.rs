//! Moves the [frontier](super::frontier) of a key from one deadline to the next.
//!
//! Nothing takes effect until a deadline forces it. Before the item that is due, a configuration
//! may first flip the key with other items, but only where the flip could not be made afterwards:
//!
//! - the item needs the other state;
//! - the item accepts either state, so that it overwrites the flip, and something else needs the
//!   other state;
//! - the item may hold the key past the deadline of another.

use super::{
    Stop,
    frontier::{Configuration, Frontier, Item, Items, OpenItems, Role},
    groups::Guard,
};
use crate::{budget::Budget, span::Moment};

/// A sweep that compares more configurations than this for each item is held to the time budget.
const FREE_COMPARISONS: u64 = 1024;

#[derive(Debug, Default)]
pub(super) struct Sweep {
    open: OpenItems,
    frontier: Frontier,
    /// Buffers for the configurations before a deadline, and those on the way to meeting it.
    earlier: Vec<Configuration>,
    flipped: Frontier,
    unexplored: Vec<Configuration>,
    items_heard: u64,
    budget: Option<Budget>,
}

impl Sweep {
    pub(super) fn within(budget: &Budget) -> Self {
        Self { budget: Some(budget.clone()), ..Self::default() }
    }

    /// Starts over, with the key absent.
    pub(super) fn start(&mut self) {
        self.open.clear();
        self.frontier.configurations.clear();
        self.frontier.configurations.push(Configuration::ABSENT);
        self.frontier.overflowed = false;
    }

    /// Becomes a copy of `other`, reusing its own allocations.
    pub(super) fn copy(&mut self, other: &Self) {
        self.open.copy(&other.open);
        self.frontier.configurations.clone_from(&other.frontier.configurations);
        self.frontier.overflowed = other.frontier.overflowed;
    }

    /// Whether the key may be `present` now, or absent.
    pub(super) fn may_be(&self, present: bool) -> bool {
        self.frontier.configurations.iter().any(|it| it.present == present)
    }

    pub(super) fn is_exact(&self) -> bool {
        !self.frontier.overflowed
    }

    /// Processes items in order of call, and then meets all deadlines before `end`.
    pub(super) fn run(&mut self, items: &[Item], end: Moment) -> Result<(), Stop> {
        for item in items {
            self.items_heard += 1;
            self.advance(item.call)?;
            self.call(item)?;
        }
        self.advance(end)
    }

    fn call(&mut self, item: &Item) -> Result<(), Stop> {
        if item.role == Role::Reads {
            let present = item.guard == Guard::Present;
            for configuration in
                self.frontier.configurations.iter_mut().filter(|it| it.present != present)
            {
                configuration.read_deadline = configuration.read_deadline.min(item.deadline);
            }
            return Ok(());
        }
        let new = Items::only(self.open.add(*item).ok_or(Stop::GaveUp)?);
        let may_not_happen = if item.deadline == Moment::NEVER { new } else { Items::NONE };
        for configuration in &mut self.frontier.configurations {
            (configuration.waiting, configuration.optional) =
                (configuration.waiting | new, configuration.optional | may_not_happen);
        }
        Ok(())
    }

    fn advance(&mut self, end: Moment) -> Result<(), Stop> {
        loop {
            let own = self
                .frontier
                .configurations
                .iter()
                .map(|it| it.read_deadline.min(it.removed_by))
                .min();
            let (own, shared) = (own.unwrap_or(Moment::NEVER), self.open.next_deadline());
            let now = own.min(shared);
            if now >= end {
                return Ok(());
            }
            if self.is_out_of_time() {
                return Err(Stop::GaveUp);
            }
            self.open.advance(now);
            let due = if shared == now { self.open.expire() } else { None };
            std::mem::swap(&mut self.earlier, &mut self.frontier.configurations);
            while let Some(configuration) = self.earlier.pop() {
                let configuration = configuration.with_harmless_optional(&self.open);
                match due {
                    Some(place) => self.meet_item(configuration, place),
                    None if configuration.removed_by == now => {
                        self.keep(configuration.released(&self.open))
                    }
                    None if configuration.read_deadline == now => self.meet_read(configuration),
                    None => self.keep(Some(configuration)),
                }
            }
            if self.frontier.configurations.is_empty() {
                return Err(if self.is_exact() { Stop::Broken(now) } else { Stop::GaveUp });
            }
        }
    }

    fn is_out_of_time(&self) -> bool {
        self.frontier.comparisons + self.flipped.comparisons > FREE_COMPARISONS * self.items_heard
            && self.budget.as_ref().is_some_and(|budget| budget.check_time().is_err())
    }

    fn keep(&mut self, configuration: Option<Configuration>) {
        if let Some(configuration) = configuration {
            self.frontier.add(configuration, &self.open);
        }
    }

    fn meet_read(&mut self, configuration: Configuration) {
        let open = &self.open;
        let Some(free) = configuration.released(open) else { return };
        if free.present != configuration.present {
            self.frontier.add(free, open);
        } else if free.present {
            flips(free, Items::NONE, open).for_each(|it| _ = self.frontier.add(it, open));
        } else {
            // Any chain makes the key present, and it may begin long before it can end.
            for place in (free.waiting - open.need_presence - open.clears).places() {
                self.frontier.add(free.beginning(place, open), open);
            }
        }
    }

    fn meet_item(&mut self, configuration: Configuration, due: usize) {
        let open = &self.open;
        if !configuration.required().has(due) {
            self.frontier.add(configuration.without(due), open);
        }
        let Some(free) = configuration.released(open).filter(|it| it.waiting.has(due)) else {
            return;
        };
        let item = open.item(due);
        let is_in_the_way = open.next_deadline() < item.reach();
        self.flipped.configurations.clear();
        self.flipped.configurations.push(free);
        self.unexplored.push(free);
        while let Some(configuration) = self.unexplored.pop() {
            let fits = !open.needing(!configuration.present).has(due);
            if fits {
                for begun in beginnings(configuration, due, open) {
                    self.frontier.add(begun.without(due), open);
                }
            }
            if !fits
                || is_in_the_way
                || configuration.read_deadline < item.reach()
                || item.guard == Guard::Any && wants_a_flip(configuration, open)
            {
                let flips = flips(configuration, Items::only(due), open);
                self.unexplored.extend(flips.filter(|&it| self.flipped.add(it, open)));
            }
        }
        self.frontier.overflowed |= std::mem::take(&mut self.flipped.overflowed);
    }
}

/// Whether a waiting read or a required item needs the key to be in the other state for just an
/// instant.
fn wants_a_flip(configuration: Configuration, open: &OpenItems) -> bool {
    let other = !configuration.present;
    let served = open.leaving(other) & (open.needing(other) | open.clears);
    configuration.read_deadline != Moment::NEVER
        || !(served & open.ready & configuration.required()).is_empty()
}

/// The ways to begin an item. One item that flips the key can be put just before a blind one.
fn beginnings(
    configuration: Configuration,
    place: usize,
    open: &OpenItems,
) -> impl Iterator<Item = Configuration> {
    let mut candidates = Items::NONE;
    if open.item(place).guard == Guard::Any {
        let flippers = open.needing(configuration.present) & open.leaving(!configuration.present);
        candidates = flippers & open.ready & configuration.required();
    }
    let hidden =
        candidates.places().map(Items::only).chain(candidates.is_empty().then_some(Items::NONE));
    hidden.map(move |hidden| configuration.making_optional(hidden).beginning(place, open))
}

/// The configurations that reach the other state (present or absent) in an instant, without the
/// items that are `reserved`.
fn flips(
    configuration: Configuration,
    reserved: Items,
    open: &OpenItems,
) -> impl Iterator<Item = Configuration> {
    let other = !configuration.present;
    let able = (configuration.waiting & open.ready & open.leaving(other)) - open.needing(other);
    let able = able - reserved;
    // If one item can replace another in every later use, keep the first and use up the second.
    let is_better_kept = move |kept: usize, spent: usize| {
        let (one, other) = (open.item(kept), open.item(spent));
        one.guard == other.guard
            && configuration.optional.has(kept) >= configuration.optional.has(spent)
            && one.covers(other, open.now)
    };
    let is_worth_spending = move |&place: &usize| {
        let mut others = (able - Items::only(place)).places();
        !others.any(|it| is_better_kept(place, it) && (it < place || !is_better_kept(it, place)))
    };
    let begun = able
        .places()
        .filter(is_worth_spending)
        .flat_map(move |it| beginnings(configuration, it, open));
    begun.filter_map(|configuration| configuration.released(open))
}
