//! The stack rule, online: no value that is still inside is buried.
//!
//! A value's *stay* runs from the return of its push to the call of its pop. A value is *closed*
//! once its pop has returned, and *buried* if closed stays cover the whole of its push. It then
//! lies above one of the closed values, and should have left first:
//!
//! ```text
//! |-push 1-|=====stay of 1=====|-pop 1-|
//!               |-push 2-|                  |-pop 2-|
//! ```
//!
//! If its pop is already running, it may have. Then it counts as closed from now on, and its stay
//! can bury others in turn. `docs/monitors.md` proves that this finds exactly the violations.
//!
//! Only one fact about closed stays matters: from the return of each live value's push, how far
//! back they reach without a gap. Live values with the same reach share a *shelf*.

use std::collections::BinaryHeap;

use super::order::{Order, Slot, store};
use crate::{container::arena::Arena, sequencer::Tick};

type ShelfId = u32;

/// The shelf that holds nothing, and closes the ring of shelves at both ends.
const FLOOR: ShelfId = 0;

/// The live values of a stack, on a ring of shelves in order of reach.
#[derive(Debug)]
pub(in crate::container) struct StackOrder {
    shelves: Arena<Shelf>,
    values: Vec<Placed>,
}

#[derive(Debug)]
struct Shelf {
    /// Every push on the shelf was called before this, and returned at or after it.
    reach: Tick,
    below: ShelfId,
    above: ShelfId,
    live: u32,
    /// The pushes on the shelf, of which the latest called is the first to be buried. Closed values
    /// are dropped lazily. Most shelves hold one value, and that needs no allocation.
    latest: Option<Push>,
    earlier: BinaryHeap<Push>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Push {
    call: Tick,
    slot: Slot,
}

#[derive(Debug, Clone, Copy)]
struct Placed {
    push_call: Tick,
    pop_call: Option<Tick>,
    /// `FLOOR` once the value is closed.
    shelf: ShelfId,
}

impl Order for StackOrder {
    #[inline(always)]
    fn entered(&mut self, slot: Slot, push_call: Tick, now: Tick) {
        let below = self.shelves[FLOOR].below;
        let latest = Some(Push { call: push_call, slot });
        let shelf = Shelf { reach: now, below, live: 1, latest, ..Shelf::floor() };
        let shelf = self.shelves.insert(shelf);
        self.shelves[below].above = shelf;
        self.shelves[FLOOR].below = shelf;
        store(&mut self.values, slot, Placed { push_call, pop_call: None, shelf });
    }

    #[inline(always)]
    fn leaving(&mut self, slot: Slot, now: Tick) {
        self.values[slot as usize].pop_call = Some(now);
    }

    #[inline(always)]
    fn left(&mut self, slot: Slot, _push_call: Tick, was_inside: bool) -> Result<(), Slot> {
        if !was_inside || self.values[slot as usize].shelf == FLOOR {
            return Ok(());
        }
        let mut shelf = self.close(slot)?;
        while self.shelves[shelf].live > 0 {
            let Some(buried) = self.take_buried(shelf) else { return Ok(()) };
            shelf = self.close(buried)?;
        }
        self.unlink(shelf);
        Ok(())
    }
}

impl StackOrder {
    /// Closes a value, which joins every shelf that its stay touches. Fails if it is still inside.
    #[inline(always)]
    fn close(&mut self, slot: Slot) -> Result<ShelfId, Slot> {
        let value = &mut self.values[slot as usize];
        let pop_call = value.pop_call.ok_or(slot)?;
        let mut shelf = std::mem::replace(&mut value.shelf, FLOOR);
        self.shelves[shelf].live -= 1;
        loop {
            let above = self.shelves[shelf].above;
            if self.shelves[above].reach > pop_call {
                return Ok(shelf);
            }
            shelf = self.join(shelf, above);
        }
    }

    /// Takes off `shelf` a live value whose push was called within the shelf's reach.
    fn take_buried(&mut self, shelf: ShelfId) -> Option<Slot> {
        let shelf = &mut self.shelves[shelf];
        loop {
            let push = shelf.latest.filter(|push| push.call > shelf.reach)?;
            shelf.latest = shelf.earlier.pop();
            if self.values[push.slot as usize].is_live(push) {
                return Some(push.slot);
            }
        }
    }

    /// Makes two neighbours one. The smaller moves, so that a value moves O(log n) times.
    fn join(&mut self, lower: ShelfId, upper: ShelfId) -> ShelfId {
        let reach = self.shelves[lower].reach;
        let upper_stays = self.shelves[upper].live >= self.shelves[lower].live;
        let (kept, moved) = if upper_stays { (upper, lower) } else { (lower, upper) };
        self.unlink(moved);
        self.shelves[kept].reach = reach;
        if self.shelves[moved].live == 0 {
            return kept;
        }
        let moved = std::mem::replace(&mut self.shelves[moved], Shelf::floor());
        let shelf = &mut self.shelves[kept];
        shelf.live += moved.live;
        for push in moved.latest.into_iter().chain(moved.earlier) {
            let value = &mut self.values[push.slot as usize];
            if value.is_live(push) {
                value.shelf = kept;
                shelf.earlier.extend(shelf.latest.min(Some(push)));
                shelf.latest = shelf.latest.max(Some(push));
            }
        }
        kept
    }

    #[inline(always)]
    fn unlink(&mut self, shelf: ShelfId) {
        let Shelf { below, above, .. } = self.shelves[shelf];
        self.shelves[below].above = above;
        self.shelves[above].below = below;
        self.shelves.give_back(shelf);
    }
}

impl Default for StackOrder {
    fn default() -> Self {
        let mut shelves = Arena::default();
        shelves.insert(Shelf::floor());
        Self { shelves, values: Vec::new() }
    }
}

impl Shelf {
    /// Its reach is later than any pop, so nothing ever joins it.
    fn floor() -> Self {
        let (latest, earlier) = (None, BinaryHeap::new());
        Self { reach: Tick::MAX, below: FLOOR, above: FLOOR, live: 0, latest, earlier }
    }
}

impl Placed {
    /// Whether this is still the value of `push`, whose slot may have been reused, and not closed.
    fn is_live(&self, push: Push) -> bool {
        self.push_call == push.call && self.shelf != FLOOR
    }
}
