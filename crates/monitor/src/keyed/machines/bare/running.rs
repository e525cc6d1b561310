//! The items whose windows are open, sorted into the kinds that the rules speak of.

use std::{cmp::Reverse, collections::BinaryHeap, mem::take};

use super::item::{Item, Items, Role};
use crate::{keyed::machines::groups::Guard, span::Moment};

#[derive(Debug, Default)]
pub(super) struct Running {
    pub(super) now: Moment,
    items: Vec<Item>,
    deadlines: BinaryHeap<Reverse<(Moment, usize)>>,
    pub(super) all: Items,
    /// Those whose last call is past, so that they can begin and end in an instant.
    pub(super) ready: Items,
    pub(super) need_absence: Items,
    pub(super) need_presence: Items,
    pub(super) writes: Items,
    pub(super) clears: Items,
}

impl Running {
    pub(super) fn clear(&mut self) {
        while self.expire().is_some() {}
    }

    /// Becomes a copy of `other`, in the memory that it has.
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

    /// Frees the place of the item with the next deadline. It can be read until the next is added.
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

    /// Those that can begin only while the key is `present`, or only while it is not.
    pub(super) fn needing(&self, present: bool) -> Items {
        if present { self.need_presence } else { self.need_absence }
    }

    /// Those that leave the key `present`, or absent.
    pub(super) fn leaving(&self, present: bool) -> Items {
        if present { self.writes } else { Items::ALL - self.writes }
    }

    pub(super) fn blind(&self) -> Items {
        Items::ALL - self.need_absence - self.need_presence
    }
}
