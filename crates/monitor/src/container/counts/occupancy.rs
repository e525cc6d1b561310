//! Counts the values in a container, from below and from above.
//!
//! A value may hold a place from the call of its push to the return of its pop. A `full` result
//! needs a moment at which every place may be held, and at no moment may more values be certainly
//! inside than there are places. With a capacity of 1:
//!
//! ```text
//! |-push 1-|   |-pop 1-|                     |-push 1-|              |-pop 1-|
//!                         |-push: full-|                 |-push 2-|
//! ```
//!
//! A value whose push and pop overlap is never certainly inside, but it has to *pass through*: it
//! needs a moment, while both run, at which a place may be free.
//!
//! ```text
//! |-push 2-|
//!      |----------push 3----------|
//!                      |-pop 3-|
//! ```
//!
//! A length is at most what may have held a place at some time in its interval; its lower bound is
//! in [`stays`](super::stays). All of this holds with repeats and pending operations too.
//!
//! Real channels reserve a place in a separate step from storing a value. So counting is the only
//! check of a channel's capacity, and its rules are a little weaker. Any send may hold a place
//! while it runs, whatever becomes of it. The capacity ends when the last receiver goes, which
//! discards the values. See also [`Sends`] and [`Receives`].

use std::collections::hash_map::Entry;

use foldhash::HashMap;
use linmon_history::{Action, Header, Kind, Operation, Stamp, Value};

use super::channel::{Receives, Sends};
use crate::{
    Cause,
    actions::{is_receive, offered, pending_pop_may_take, popped_value, unbatched},
    sequencer::{Listener, Tick, in_order_of_stamps},
};

/// More places than any history fills.
const ANY_NUMBER: i64 = 1 << 48;

/// The operations whose results are checked. The others are only counted.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Scope {
    CalledSince(Stamp),
    Only(Operation),
}

impl Scope {
    pub(in crate::container) const ALL: Self = Self::CalledSince(Stamp(0));
    pub(super) const NONE: Self = Self::CalledSince(Stamp::NEVER);
}

/// A result that breaks a rule.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Miscount {
    pub(in crate::container) cause: Cause,
    pub(in crate::container) culprit: Operation,
    /// How many places may have been held at some time during it.
    pub(super) possible: i64,
}

/// Counts a whole history. Returns are taken in order of their stamps, so any part of the history
/// blames the same result as the whole.
pub(in crate::container) fn count_occupancy(
    header: &Header,
    operations: &[Operation],
    scope: Scope,
) -> Result<Occupancy, Miscount> {
    in_order_of_stamps(header.ties, Occupancy::new(header, scope), operations)
}

/// The bounds on how many values are inside, as the events of a history go by.
#[derive(Debug)]
pub(in crate::container) struct Occupancy {
    scope: Scope,
    capacity: i64,
    /// How many places may ever have been taken, and how many of those are certainly free again.
    taken: i64,
    freed: i64,
    /// How many places must be held to justify a `full` result. `last_full` is the last return up
    /// to which that many may have been held.
    full_at: i64,
    last_full: Tick,
    inside: Inside,
    /// The tick at which the container became certainly full. It is meaningful only while the
    /// container still is.
    full_since: Tick,
    /// How many values the pops that never returned may have taken so far.
    maybe_popped: i64,
    channel: Option<Channel>,
    capacity_matters: bool,
}

#[derive(Debug)]
struct Channel {
    /// How many receivers there are whose drop has not been called.
    receivers: u64,
    sends: Sends,
    /// How many lost values may have gone to receives that never returned, and still hold a place.
    maybe_received: i64,
    receives: Receives,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Ticket {
    operation: Operation,
    call: Tick,
    freed_before: i64,
    lost_before: i64,
}

impl Occupancy {
    pub(in crate::container) fn new(header: &Header, scope: Scope) -> Self {
        let capacity =
            header.capacity.map_or(ANY_NUMBER, |most| most.min(ANY_NUMBER as u64) as i64);
        let (sends, receives, inside) = Default::default();
        let channel = Channel { receivers: header.receivers, sends, maybe_received: 0, receives };
        let channel = (header.kind == Kind::Channel).then_some(channel);
        Self {
            scope,
            capacity,
            taken: 0,
            freed: 0,
            // In a channel, the refused send itself is among those that may hold a place.
            full_at: capacity + i64::from(channel.is_some()),
            last_full: 0,
            inside,
            full_since: 0,
            maybe_popped: 0,
            channel,
            capacity_matters: false,
        }
    }

    /// Whether a linearization that respects the capacity must still be found after counting. None
    /// is needed if the container was never near full, or for a channel, which promises no such
    /// order.
    pub(in crate::container) fn needs_one_order(&self) -> bool {
        self.capacity_matters && self.channel.is_none()
    }

    /// How many places may be held.
    pub(super) fn held(&self) -> i64 {
        self.held_since(self.freed, self.lost())
    }

    /// How many places may have been held at some time since the counts of freed places and lost
    /// sends were `freed` and `lost`.
    fn held_since(&self, freed: i64, lost: i64) -> i64 {
        let maybe_received = self.channel.as_ref().map_or(0, |channel| channel.maybe_received);
        self.taken - freed - (lost - maybe_received).max(0)
    }

    fn lost(&self) -> i64 {
        self.channel.as_ref().map_or(0, |channel| channel.sends.lost())
    }

    pub(super) fn may_be_in_channel(&self, value: Value) -> bool {
        self.channel.as_ref().is_some_and(|channel| channel.sends.may_be_inside(value))
    }

    fn at_least(&self) -> i64 {
        self.inside.count() - self.maybe_popped
    }

    fn discards(&self) -> bool {
        self.channel.as_ref().is_some_and(|channel| channel.receivers == 0)
    }

    fn called_in_channel(&mut self, operation: &Operation, now: Tick) {
        let may_be_empty = self.at_least() <= 0;
        let Some(channel) = &mut self.channel else { return };
        match unbatched(operation.action) {
            Action::Push(value) | Action::SendCancelled(value) | Action::SendBlocked(value) => {
                channel.sends.send_called(value, now)
            }
            Action::Full(_) | Action::SendClosed(_) => self.taken += 1,
            Action::Pop(Some(value)) => channel.sends.receive_called(value, now),
            Action::Pop(None) => channel.maybe_received += pending_pop_may_take(operation) as i64,
            Action::DropReceiver => channel.receivers = channel.receivers.saturating_sub(1),
            _ => {}
        }
        if is_receive(operation) {
            channel.receives.called();
            if may_be_empty {
                channel.receives.may_find_empty(now);
            }
        }
    }

    fn returned_in_channel(&mut self, Ticket { operation, call, .. }: &Ticket, now: Tick) {
        let Some(Channel { sends, receives, .. }) = &mut self.channel else { return };
        if is_receive(operation) {
            receives.returned(*call, now);
        }
        match unbatched(operation.action) {
            Action::Full(_) | Action::SendClosed(_) => self.freed += 1,
            Action::Pop(None) | Action::ReceiveClosed => sends.move_front(*call),
            _ => {}
        }
        if let Some(value) = offered(operation).or(popped_value(operation))
            && sends.returned(value, offered(operation).is_some(), now)
        {
            self.inside.rest(value);
        }
    }

    fn overfills(&mut self, value: Value, call: Tick, now: Tick) -> bool {
        if self.at_least() < self.capacity {
            self.full_since = now;
        }
        if let Some(pop_call) = self.inside.enter(value)
            && self.blocks_passage_since(pop_call.max(call))
        {
            return true;
        }
        let holds = self.channel.as_mut().is_none_or(|it| it.receives.holds_to_capacity(call));
        holds && self.at_least() > self.capacity && !self.discards()
    }

    /// Whether no value can have passed through from `tick` until now.
    fn blocks_passage_since(&self, tick: Tick) -> bool {
        self.channel.is_none() && self.at_least() >= self.capacity && self.full_since < tick
    }
}

impl Listener for Occupancy {
    type Ticket = Ticket;
    type Stop = Miscount;

    #[inline]
    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Ticket, Miscount> {
        match unbatched(operation.action) {
            Action::Push(_) | Action::SendCancelled(_) | Action::SendBlocked(_) => {
                self.taken += 1;
                self.capacity_matters |= self.held() > self.capacity;
            }
            Action::Full(_) => self.capacity_matters = true,
            Action::Pop(Some(value)) => self.inside.leave(value, now),
            Action::Pop(None) | Action::ReceiveBlocked => {
                self.maybe_popped += pending_pop_may_take(operation) as i64;
            }
            // The monitors of order refuse what is neither counted here nor known to them.
            _ => {}
        }
        self.called_in_channel(operation, now);
        Ok(Ticket {
            operation: *operation,
            call: now,
            freed_before: self.freed,
            lost_before: self.lost(),
        })
    }

    #[inline]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Miscount> {
        let Ticket { operation, call, freed_before, lost_before } = ticket;
        let possible = self.held_since(freed_before, lost_before);
        let exceeds = |least: u64| (i128::from(least) > possible.into()).then_some(Cause::TooMany);
        if self.held() >= self.full_at {
            self.last_full = now;
        }
        let broken = match unbatched(operation.action) {
            Action::Push(value) => self.overfills(value, call, now).then_some(Cause::OverCapacity),
            Action::Full(_) => {
                let had_room = self.last_full < call;
                (had_room && !self.discards()).then_some(Cause::NotFull)
            }
            Action::Pop(Some(_)) => {
                self.freed += 1;
                self.blocks_passage_since(call).then_some(Cause::OverCapacity)
            }
            Action::Len(count) => exceeds(count.get()),
            Action::IsEmpty(false) => exceeds(1),
            _ => None,
        };
        self.returned_in_channel(&ticket, now);
        match (broken, self.scope) {
            (Some(_), Scope::CalledSince(stamp)) if operation.call < stamp => Ok(()),
            (Some(_), Scope::Only(scope)) if operation != scope => Ok(()),
            (Some(cause), _) => Err(Miscount { cause, culprit: operation, possible }),
            (None, _) => Ok(()),
        }
    }
}

/// How many values are certainly inside: their pushes have returned, and no pop of theirs has been
/// called.
#[derive(Debug, Default)]
struct Inside {
    count: i64,
    /// The values for which the number of returned pushes differs from the number of called pops.
    values: HashMap<Value, Copies>,
}

#[derive(Debug, Clone, Copy, Default)]
struct Copies {
    /// Negative while pops wait for their pushes to return.
    balance: i64,
    last_pop_call: Tick,
}

impl Inside {
    fn count(&self) -> i64 {
        self.count
    }

    /// Records the return of a push. If exactly one pop of the value was already called and waiting
    /// for a push, returns that pop's call.
    fn enter(&mut self, value: Value) -> Option<Tick> {
        let copies = self.change(value, |copies| copies.balance += 1);
        self.count += i64::from(copies.balance > 0);
        (copies.balance == 0).then_some(copies.last_pop_call)
    }

    /// Records the call of a pop.
    fn leave(&mut self, value: Value, now: Tick) {
        let leave = |it: &mut Copies| *it = Copies { balance: it.balance - 1, last_pop_call: now };
        self.count -= i64::from(self.change(value, leave).balance >= 0);
    }

    /// Records that no operation on `value` is running. The pops that still wait for a push must
    /// have had their copies from cancelled sends.
    fn rest(&mut self, value: Value) {
        self.change(value, |copies| copies.balance = copies.balance.max(0));
    }

    #[inline]
    fn change(&mut self, value: Value, change: impl FnOnce(&mut Copies)) -> Copies {
        let mut entry = match self.values.entry(value) {
            Entry::Occupied(entry) => entry,
            vacant => vacant.insert_entry(Copies::default()),
        };
        change(entry.get_mut());
        if entry.get().balance == 0 { entry.remove() } else { *entry.get() }
    }
}
