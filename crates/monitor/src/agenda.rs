//! The returns that are still to come, earliest first.
//!
//! In a recording, the operation just called is nearly always the next to return, or the one
//! after. A short sorted list serves that in a step or two; a heap behind it bounds the worst case.

use std::{cmp::Ordering, collections::BinaryHeap};

use linmon_history::Stamp;

const SOON_LIMIT: usize = 48;

/// A priority queue of tickets by stamp.
#[derive(Debug)]
pub(crate) struct Agenda<T> {
    /// Latest first, and none later than any of `later`.
    soon: Vec<Entry<T>>,
    later: BinaryHeap<Entry<T>>,
    next: Stamp,
}

#[derive(Debug, Clone, Copy)]
struct Entry<T> {
    stamp: Stamp,
    ticket: T,
}

impl<T> Default for Agenda<T> {
    fn default() -> Self {
        Self { soon: Vec::new(), later: BinaryHeap::new(), next: Stamp::NEVER }
    }
}

impl<T: Copy> Agenda<T> {
    /// The earliest stamp, or [`Stamp::NEVER`].
    #[inline(always)]
    pub(crate) fn next_stamp(&self) -> Stamp {
        self.next
    }

    #[inline(always)]
    pub(crate) fn insert(&mut self, stamp: Stamp, ticket: T) {
        let entry = Entry { stamp, ticket };
        self.next = self.next.min(stamp);
        if self.later.peek().is_some_and(|later| later.stamp < stamp) {
            return self.later.push(entry);
        }
        let mut place = self.soon.len();
        self.soon.push(entry);
        while place > 0 && self.soon[place - 1].stamp < stamp {
            self.soon[place] = self.soon[place - 1];
            place -= 1;
        }
        self.soon[place] = entry;
        if self.soon.len() > SOON_LIMIT {
            self.later.extend(self.soon.drain(..SOON_LIMIT / 2));
        }
    }

    /// Takes out the earliest ticket, if its stamp is less than `stamp`.
    #[inline(always)]
    pub(crate) fn pop_before(&mut self, stamp: Stamp) -> Option<T> {
        if self.next >= stamp {
            return None;
        }
        let earliest = self.soon.pop().or_else(|| self.later.pop())?;
        let next = self.soon.last().or(self.later.peek());
        self.next = next.map_or(Stamp::NEVER, |entry| entry.stamp);
        Some(earliest.ticket)
    }
}

// Reversed, so that the greatest entry of a heap is the earliest.
impl<T> Ord for Entry<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.stamp.cmp(&self.stamp)
    }
}

impl<T> PartialOrd for Entry<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Entry<T> {
    fn eq(&self, other: &Self) -> bool {
        self.stamp == other.stamp
    }
}

impl<T> Eq for Entry<T> {}
