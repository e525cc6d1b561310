//! The configurations that the [sweep](super::sweep) follows, and when one dominates another.
//!
//! An [`Item`] is a dead group or a boolean result: it needs the key present or absent, and leaves
//! it so. A [`Configuration`] says which of the [`OpenItems`] have taken effect.

use std::{
    cmp::Reverse,
    collections::BinaryHeap,
    mem::take,
    ops::{BitAnd, BitOr, Sub},
};

use super::groups::{End, Group, Guard};
use crate::span::Moment;

/// What an item does to the key.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A chain that leaves a value.
    Writes,
    /// A chain that ends in a remove, or a remove with a boolean result.
    Removes,
    /// A clear or eviction, which can be used again and again.
    Clears,
    /// A result that only needs its guard to hold at some moment.
    Reads,
}

/// Operations that take effect together. They begin between `call` and `deadline`, and hold the key
/// until `last_call`. If they end in a remove, that happens by `end`.
#[derive(Debug, Clone, Copy)]
pub(super) struct Item {
    pub(super) guard: Guard,
    pub(super) role: Role,
    pub(super) call: Moment,
    pub(super) deadline: Moment,
    pub(super) last_call: Moment,
    pub(super) end: Moment,
}

impl Item {
    /// One operation that names no value.
    pub(super) fn alone(guard: Guard, role: Role, call: Moment, returned: Moment) -> Self {
        Self { guard, role, call, deadline: returned, last_call: call, end: returned }
    }

    pub(super) fn of_chain(group: &Group) -> Self {
        let Group { guard, first_call: call, first_return: deadline, last_call, .. } = *group;
        let (role, end) = match group.end {
            End::Removed(returned) => (Role::Removes, returned),
            _ => (Role::Writes, Moment::NEVER),
        };
        Self { guard, role, call, deadline, last_call, end }
    }

    /// The latest moment up to which it may hold the key.
    pub(super) fn reach(&self) -> Moment {
        if self.role == Role::Removes { self.end } else { self.last_call }
    }

    /// Whether from `now` on it can stand in for `other`, wherever that is placed.
    pub(super) fn covers(&self, other: &Self, now: Moment) -> bool {
        self.role == other.role
            && (self.guard == other.guard || self.guard == Guard::Any)
            && self.deadline >= other.deadline
            && self.end >= other.end
            && self.last_call <= other.last_call.max(now)
    }
}

/// A set of waiting items, by their places. There are 128 places.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) struct Items(u128);

impl Items {
    pub(super) const NONE: Self = Self(0);
    pub(super) const ALL: Self = Self(u128::MAX);

    pub(super) fn only(place: usize) -> Self {
        Self(1 << place)
    }

    pub(super) fn has(self, place: usize) -> bool {
        self & Self::only(place) != Self::NONE
    }

    pub(super) fn is_empty(self) -> bool {
        self == Self::NONE
    }

    pub(super) fn places(mut self) -> impl Iterator<Item = usize> {
        std::iter::from_fn(move || {
            let place = (!self.is_empty()).then(|| self.0.trailing_zeros() as usize)?;
            self.0 &= self.0 - 1;
            Some(place)
        })
    }
}

impl BitAnd for Items {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

impl BitOr for Items {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl Sub for Items {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }
}

/// The items that have been called and whose deadline has not passed, sorted into kinds.
#[derive(Debug, Default)]
pub(super) struct OpenItems {
    pub(super) now: Moment,
    items: Vec<Item>,
    deadlines: BinaryHeap<Reverse<(Moment, usize)>>,
    pub(super) all: Items,
    /// The items whose last call is past, so that they can begin and end in an instant.
    pub(super) ready: Items,
    pub(super) need_absence: Items,
    pub(super) need_presence: Items,
    pub(super) writes: Items,
    pub(super) clears: Items,
}

impl OpenItems {
    pub(super) fn clear(&mut self) {
        while self.expire().is_some() {}
    }

    /// Becomes a copy of `other`, reusing its own allocations.
    pub(super) fn copy(&mut self, other: &Self) {
        let (mut items, mut deadlines) = (take(&mut self.items), take(&mut self.deadlines));
        items.clone_from(&other.items);
        deadlines.clone_from(&other.deadlines);
        *self = Self { items, deadlines, ..*other };
    }

    /// Gives an item a place, if there is one.
    pub(super) fn add(&mut self, item: Item) -> Option<usize> {
        let place = (Items::ALL - self.all).places().next()?;
        match self.items.get_mut(place) {
            Some(unused) => *unused = item,
            None => self.items.push(item),
        }
        self.deadlines.push(Reverse((item.deadline, place)));
        for (kind, belongs) in [
            (&mut self.all, true),
            (&mut self.ready, false),
            (&mut self.need_absence, item.guard == Guard::Absent),
            (&mut self.need_presence, item.guard == Guard::Present),
            (&mut self.writes, item.role == Role::Writes),
            (&mut self.clears, item.role == Role::Clears),
        ] {
            *kind = if belongs { *kind | Items::only(place) } else { *kind - Items::only(place) };
        }
        Some(place)
    }

    pub(super) fn item(&self, place: usize) -> &Item {
        &self.items[place]
    }

    pub(super) fn next_deadline(&self) -> Moment {
        self.deadlines.peek().map_or(Moment::NEVER, |Reverse((deadline, _))| *deadline)
    }

    /// Frees the place of the item with the next deadline. The item can still be read until another
    /// is added.
    pub(super) fn expire(&mut self) -> Option<usize> {
        let Reverse((_, place)) = self.deadlines.pop()?;
        self.all = self.all - Items::only(place);
        Some(place)
    }

    pub(super) fn advance(&mut self, now: Moment) {
        self.now = now;
        for place in (self.all - self.ready).places() {
            if self.items[place].last_call <= now {
                self.ready = self.ready | Items::only(place);
            }
        }
    }

    /// The items that can begin only while the key is `present`, or only while it is not.
    pub(super) fn needing(&self, present: bool) -> Items {
        if present { self.need_presence } else { self.need_absence }
    }

    /// The items that leave the key `present`, or absent.
    pub(super) fn leaving(&self, present: bool) -> Items {
        if present { self.writes } else { Items::ALL - self.writes }
    }

    pub(super) fn blind(&self) -> Items {
        Items::ALL - self.need_absence - self.need_presence
    }
}

/// One way in which the items so far may have taken effect.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Configuration {
    pub(super) present: bool,
    /// The last call of the chain that holds the key, while that is still to come.
    locked_until: Moment,
    /// Whether that chain ends in a remove, and (in `removed_by`) the deadline of that remove.
    will_remove: bool,
    pub(super) removed_by: Moment,
    /// The earliest return among the reads that wait for the other state.
    pub(super) read_deadline: Moment,
    /// The items that have not taken effect.
    pub(super) waiting: Items,
    /// The waiting items that could have taken effect unnoticed, and so no longer have to.
    pub(super) optional: Items,
}

impl Configuration {
    pub(super) const ABSENT: Self = Self {
        present: false,
        locked_until: Moment::START,
        will_remove: false,
        removed_by: Moment::NEVER,
        read_deadline: Moment::NEVER,
        waiting: Items::NONE,
        optional: Items::NONE,
    };

    /// The items that still must take effect.
    pub(super) fn required(&self) -> Items {
        self.waiting - self.optional
    }

    pub(super) fn without(self, place: usize) -> Self {
        let gone = Items::only(place);
        Self { waiting: self.waiting - gone, optional: self.optional - gone, ..self }
    }

    pub(super) fn making_optional(self, items: Items) -> Self {
        Self { optional: self.optional | items & self.waiting, ..self }
    }

    /// Makes optional the items that could take effect now and change nothing.
    pub(super) fn with_harmless_optional(mut self, open: &OpenItems) -> Self {
        if open.now < self.locked_until {
            return self;
        }
        self.locked_until = Moment::START;
        if self.will_remove {
            return self;
        }
        let mut harmless = open.leaving(self.present) - open.needing(!self.present);
        if !(self.waiting & open.clears).is_empty() {
            harmless = harmless | (open.writes - open.need_presence);
        }
        self.making_optional(harmless & open.ready)
    }

    /// The configuration once the chain that holds the key has ended, if it can by now.
    pub(super) fn released(mut self, open: &OpenItems) -> Option<Self> {
        if open.now < self.locked_until {
            return None;
        }
        if self.will_remove {
            (self.will_remove, self.removed_by) = (false, Moment::NEVER);
            self.become_present(false);
        }
        Some(self.with_harmless_optional(open))
    }

    /// Begins an item whose guard holds, on a key that no chain holds.
    pub(super) fn beginning(mut self, place: usize, open: &OpenItems) -> Self {
        let item = open.item(place);
        if item.guard == Guard::Any {
            // Any other blind item can be put just before it, and leave no trace.
            self = self.making_optional(open.blind() & (open.ready - open.clears));
        }
        if item.role == Role::Clears {
            self.become_present(false);
            return self.with_harmless_optional(open);
        }
        self.become_present(true);
        self.will_remove = item.role == Role::Removes;
        (self.locked_until, self.removed_by) = (item.last_call, item.end);
        self.without(place).with_harmless_optional(open)
    }

    fn become_present(&mut self, present: bool) {
        if self.present != present {
            (self.present, self.read_deadline) = (present, Moment::NEVER);
        }
    }

    /// Whether it can do whatever `other` can from now on.
    pub(super) fn dominates(&self, other: &Self, open: &OpenItems) -> bool {
        if self.present != other.present
            || (self.will_remove, self.removed_by) != (other.will_remove, other.removed_by)
            || self.locked_until > other.locked_until
            || self.read_deadline < other.read_deadline
        {
            return false;
        }
        let alike = (self.waiting & other.waiting) - (other.optional - self.optional);
        let mut spare = self.waiting - alike;
        for wanted in (other.waiting - alike).places() {
            let required =
                if other.optional.has(wanted) { Items::NONE } else { spare - self.optional };
            let mut stand_ins = required.places().chain((spare & self.optional).places());
            let covers = |&it: &usize| open.item(it).covers(open.item(wanted), open.now);
            let Some(stand_in) = stand_ins.find(covers) else { return false };
            spare = spare - Items::only(stand_in);
        }
        (spare - self.optional).is_empty()
    }
}

/// The most configurations that are followed side by side.
const MOST_CONFIGURATIONS: usize = 256;

/// Configurations of which none dominates another.
#[derive(Debug, Clone, Default)]
pub(super) struct Frontier {
    pub(super) configurations: Vec<Configuration>,
    /// Whether a configuration was left out for lack of room.
    pub(super) overflowed: bool,
    /// How many pairs of configurations it has compared.
    pub(super) comparisons: u64,
}

impl Frontier {
    /// Adds a configuration, and says whether it was worth adding.
    pub(super) fn add(&mut self, configuration: Configuration, open: &OpenItems) -> bool {
        self.comparisons += self.configurations.len() as u64;
        if self.configurations.iter().any(|known| known.dominates(&configuration, open)) {
            return false;
        }
        self.configurations.retain(|known| !configuration.dominates(known, open));
        let has_room = self.configurations.len() < MOST_CONFIGURATIONS;
        self.overflowed |= !has_room;
        self.configurations.extend(has_room.then_some(configuration));
        has_room
    }
}
