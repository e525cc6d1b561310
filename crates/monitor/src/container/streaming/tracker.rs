//! The rules that hold for every container of distinct values.
//!
//! A popped value was pushed, and is popped once. Its pop does not return before its push is
//! called. An empty result needs a moment at which no value is inside:
//!
//! ```text
//! |-push 1-|             |-pop 1-|
//!             |-push 2-|              |-pop 2-|
//!                     |--pop: empty--|
//! ```

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use linmon_history::{Action, Operation, Value};
use slab::Slab;

use super::{Order, Slot};
use crate::sequencer::{Listener, Tick};

/// Why a [`Tracker`] stopped. If values are distinct and every pop returned, all but `Peek` are
/// violations.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::container) enum Alarm {
    /// A peek saw a value, which this monitor has no rule for.
    Peek,
    /// A value was pushed while it was inside.
    Repeat,
    /// A pop has no push to match.
    Unmatched,
    /// An empty result had no moment.
    NotEmpty,
    /// At this tick, this value was still inside, though it should have left before another.
    Lingers(Value, Tick),
}

/// Matches pops to pushes, and tells an [`Order`] of each value's life.
#[derive(Debug, Default)]
pub(in crate::container) struct Tracker<O> {
    order: O,
    lives: Slab<Life>,
    /// The values of which exactly one operation has been called.
    unmatched: HashMap<Value, Slot>,
    inside: usize,
    /// When `inside` last rose from zero.
    occupied_since: Tick,
}

#[derive(Debug, Clone, Copy)]
struct Life {
    value: Value,
    /// `UNCALLED` while a pop waits for its push.
    push_call: Tick,
    pop_called: bool,
    was_inside: bool,
    one_returned: bool,
}

const UNCALLED: Tick = 0;

#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Ticket {
    Push(Slot),
    Pop(Slot),
    Empty { call: Tick },
    Other,
}

impl<O: Order> Tracker<O> {
    /// The values that are inside, or have an operation running.
    pub(in crate::container) fn live_values(&self) -> impl Iterator<Item = Value> {
        self.lives.iter().map(|(_, life)| life.value)
    }

    #[inline(always)]
    fn push_called(&mut self, value: Value, now: Tick) -> Result<Slot, Alarm> {
        match self.unmatched.entry(value) {
            Entry::Vacant(entry) => Ok(*entry.insert(Life::begin(&mut self.lives, value, now))),
            Entry::Occupied(entry) => {
                let slot = entry.remove();
                let life = &mut self.lives[slot as usize];
                if life.push_call != UNCALLED {
                    return Err(Alarm::Repeat);
                }
                life.push_call = now;
                Ok(slot)
            }
        }
    }

    #[inline(always)]
    fn push_returned(&mut self, slot: Slot, now: Tick) {
        let life = &mut self.lives[slot as usize];
        if !life.pop_called {
            life.was_inside = true;
            self.order.entered(slot, life.push_call, now);
            if self.inside == 0 {
                self.occupied_since = now;
            }
            self.inside += 1;
        }
        self.release(slot);
    }

    #[inline(always)]
    fn pop_called(&mut self, value: Value, now: Tick) -> Result<Slot, Alarm> {
        let Some(slot) = self.unmatched.remove(&value) else {
            let slot = Life::begin(&mut self.lives, value, UNCALLED);
            self.unmatched.insert(value, slot);
            return Ok(slot);
        };
        let life = &mut self.lives[slot as usize];
        if life.pop_called {
            return Err(Alarm::Unmatched);
        }
        life.pop_called = true;
        if life.was_inside {
            self.order.leaving(slot, now);
            self.inside -= 1;
        }
        Ok(slot)
    }

    #[inline(always)]
    fn pop_returned(&mut self, slot: Slot, now: Tick) -> Result<(), Alarm> {
        let Life { push_call, was_inside, .. } = self.lives[slot as usize];
        if push_call == UNCALLED {
            return Err(Alarm::Unmatched);
        }
        let lingers = |other| Alarm::Lingers(self.lives[other as usize].value, now);
        self.order.left(slot, push_call, was_inside).map_err(lingers)?;
        self.release(slot);
        Ok(())
    }

    /// Forgets a value once both of its operations have returned.
    #[inline(always)]
    fn release(&mut self, slot: Slot) {
        if std::mem::replace(&mut self.lives[slot as usize].one_returned, true) {
            self.lives.remove(slot as usize);
        }
    }
}

impl Life {
    #[inline(always)]
    fn begin(lives: &mut Slab<Self>, value: Value, push_call: Tick) -> Slot {
        let pop_called = push_call == UNCALLED;
        let life = Self { value, push_call, pop_called, was_inside: false, one_returned: false };
        lives.insert(life) as Slot
    }
}

impl<O: Order> Listener for Tracker<O> {
    type Ticket = Ticket;
    type Stop = Alarm;

    #[inline(always)]
    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Ticket, Alarm> {
        match operation.action {
            Action::Push(value) => self.push_called(value, now).map(Ticket::Push),
            Action::Pop(Some(value)) => self.pop_called(value, now).map(Ticket::Pop),
            Action::Pop(None) | Action::Peek(None) => Ok(Ticket::Empty { call: now }),
            Action::Peek(Some(_)) => Err(Alarm::Peek),
            _ => Ok(Ticket::Other),
        }
    }

    #[inline(always)]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Alarm> {
        match ticket {
            Ticket::Push(slot) => self.push_returned(slot, now),
            Ticket::Pop(slot) => self.pop_returned(slot, now)?,
            Ticket::Empty { call } if self.inside > 0 && self.occupied_since < call => {
                return Err(Alarm::NotEmpty);
            }
            Ticket::Empty { .. } | Ticket::Other => {}
        }
        Ok(())
    }
}
