//! The returns that are still to come, filed under the call that each precedes.
//!
//! Precedence relates a return to a call, never to another return. So the returns between two calls
//! may be heard in any order, and none needs sorting: a search among the next calls finds its list.
//! With 32 operations in flight, keeping returns sorted made a check up to half as long again.
//!
//! A return later than the whole *window* of calls in sight waits in a heap.

use std::{cmp::Ordering, collections::BinaryHeap};

use linmon_history::{Operation, Stamp};

/// The most calls in a window.
pub(crate) const WINDOW: usize = 1 << 14;

/// Most returns come within so many calls, and a search of a fixed length is predictable.
const NEAR: usize = 128;

/// A place among the entries of the window.
type Link = u32;
const END: Link = Link::MAX;

/// The tickets of running operations. One is *due* before every call from a certain stamp on.
#[derive(Debug)]
pub(crate) struct ComingReturns<T> {
    /// The calls of the window, packed so that searching them stays in the cache.
    calls: Vec<Stamp>,
    /// For each call, the tickets that are due before it and no earlier one.
    lists: Vec<Link>,
    entries: Vec<(T, Link)>,
    /// Tickets that were not near, and are placed together before any is due. Searches that follow
    /// one another wait for memory side by side.
    far: Vec<Later<T>>,
    later: BinaryHeap<Later<T>>,
}

impl<T> Default for ComingReturns<T> {
    fn default() -> Self {
        let (calls, lists, entries, far, later) = Default::default();
        Self { calls, lists, entries, far, later }
    }
}

impl<T: Copy> ComingReturns<T> {
    /// Brings the next calls into sight. Every list of the last window must have been taken.
    pub(crate) fn open(&mut self, window: &[Operation]) {
        self.calls.clear();
        self.calls.extend(window.iter().map(|operation| operation.call));
        self.lists.resize(window.len(), END);
        self.entries.clear();
        let Some(&last) = self.calls.last() else { return };
        let mut call = 0;
        while let Some(Later { due, ticket }) = self.pop_later(last) {
            call += self.calls[call..].iter().take_while(|&&call| call < due).count();
            self.file(call, ticket);
        }
    }

    /// Files a ticket under the first call at `due` or later, from number `next` of the window on.
    #[inline(always)]
    pub(crate) fn insert(&mut self, next: usize, due: Stamp, ticket: T) {
        match self.calls[next..].first_chunk::<NEAR>() {
            Some(near) if near[NEAR - 1] < due => self.far.push(Later { due, ticket }),
            Some(near) => self.file(next + near.partition_point(|&call| call < due), ticket),
            None => self.place(next, Later { due, ticket }),
        }
    }

    /// Moves on to this call of the window.
    #[inline(always)]
    pub(crate) fn arrive(&mut self, call: usize) {
        if call.is_multiple_of(NEAR) {
            while let Some(far) = self.far.pop() {
                self.place(call, far);
            }
        }
    }

    /// Takes a ticket that is filed under this call of the window.
    #[inline(always)]
    pub(crate) fn take(&mut self, call: usize) -> Option<T> {
        let (ticket, next) = *self.entries.get(self.lists[call] as usize)?;
        self.lists[call] = next;
        Some(ticket)
    }

    /// Takes a ticket from beyond the window that is due at `stamp`.
    pub(crate) fn take_later(&mut self, stamp: Stamp) -> Option<T> {
        self.pop_later(stamp).map(|later| later.ticket)
    }

    /// The number after the window's last call.
    pub(crate) fn end(&self) -> usize {
        self.calls.len()
    }

    fn pop_later(&mut self, stamp: Stamp) -> Option<Later<T>> {
        self.later.peek().filter(|later| later.due <= stamp)?;
        self.later.pop()
    }

    #[inline(always)]
    fn place(&mut self, next: usize, later: Later<T>) {
        match next + self.calls[next..].partition_point(|&call| call < later.due) {
            call if call < self.end() => self.file(call, later.ticket),
            _ => self.later.push(later),
        }
    }

    #[inline(always)]
    fn file(&mut self, call: usize, ticket: T) {
        let next = std::mem::replace(&mut self.lists[call], self.entries.len() as Link);
        self.entries.push((ticket, next));
    }
}

#[derive(Debug, Clone, Copy)]
struct Later<T> {
    due: Stamp,
    ticket: T,
}

// Reversed, so that the greatest entry of a heap is the earliest.
impl<T> Ord for Later<T> {
    fn cmp(&self, other: &Self) -> Ordering {
        other.due.cmp(&self.due)
    }
}

impl<T> PartialOrd for Later<T> {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl<T> PartialEq for Later<T> {
    fn eq(&self, other: &Self) -> bool {
        self.due == other.due
    }
}

impl<T> Eq for Later<T> {}
