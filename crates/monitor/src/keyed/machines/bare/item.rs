//! What waits to take effect on a key, with the values left out.

use std::ops::{BitAnd, BitOr, Sub};

use crate::{
    keyed::machines::groups::{End, Group, Guard},
    span::Moment,
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Role {
    /// A chain that leaves a value.
    Writes,
    /// A chain that ends in a remove, or a bare remove.
    Removes,
    /// A clear or eviction, which can be used again and again.
    Clears,
    /// A result that only needs its guard to hold at some moment.
    Probes,
}

/// Begins between `call` and `deadline`, keeps others out until `last_call`, and, if it removes,
/// ends by `end`.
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

    /// The latest moment up to which it may keep others out.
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
