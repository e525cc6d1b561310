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
//! A length is at least what was certainly inside throughout its interval, and at most what may
//! have held a place at some time in it. All of this holds with repeats and pending operations too.
//!
//! Real channels hand out places apart from values, so for them these rules are the whole promise,
//! and a little weaker. Any send may hold a place while it runs, whatever becomes of it. The
//! capacity ends when the last receiver goes, which discards the values. See also
//! [`Cancelled`] and [`Receives`].

use linmon_history::{Action, Header, Kind, Operation, Stamp, Value};

use super::{cancelled::Cancelled, inside::Inside, receives::Receives};
use crate::{
    Assurance, Cause,
    container::actions::{is_receive, unbatched},
    sequencer::{Listener, Tick, in_order_of_stamps},
};

/// What a batch pop that never returned may have taken: more than any history has.
const ANY_NUMBER: i64 = 1 << 48;

/// Whose results are held to the rules.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) enum Accused {
    CalledSince(Stamp),
    Only(Operation),
}

impl Accused {
    pub(in crate::container) const ALL: Self = Self::CalledSince(Stamp(0));
    pub(super) const NOBODY: Self = Self::CalledSince(Stamp::NEVER);
}

/// A result that breaks a rule.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Miscount {
    pub(in crate::container) cause: Cause,
    pub(in crate::container) culprit: Operation,
    /// How many places may have been held at some time during it.
    pub(super) possible: i64,
}

/// Counts a whole history, so that a part of it has its returns in the same order.
pub(in crate::container) fn take_census(
    header: &Header,
    operations: &[Operation],
    accused: Accused,
) -> Result<Census, Miscount> {
    in_order_of_stamps(header.ties, Census::new(header, accused), operations)
}

#[derive(Debug)]
pub(in crate::container) struct Census {
    accused: Accused,
    capacity: i64,
    /// How many places may ever have been taken, and how many of those are certainly free again.
    taken: i64,
    freed: i64,
    /// How many must be held for a refusal, and when fewer were held again.
    full_at: i64,
    room_since: Tick,
    inside: Inside,
    /// When the last place was certainly taken, if it still is.
    full_since: Tick,
    /// How many values the pops that never returned may have taken so far.
    maybe_popped: i64,
    /// The calls of the running lengths, and how many values have been inside ever since.
    lengths: Vec<(Tick, i64)>,
    channel: Option<Channel>,
    capacity_matters: bool,
}

#[derive(Debug)]
struct Channel {
    /// Those whose drop has not been called.
    receivers: u64,
    cancelled: Cancelled,
    receives: Receives,
}

#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Ticket {
    operation: Operation,
    call: Tick,
    freed_before: i64,
}

impl Census {
    pub(in crate::container) fn new(header: &Header, accused: Accused) -> Self {
        let capacity =
            header.capacity.map_or(ANY_NUMBER, |most| most.min(ANY_NUMBER as u64) as i64);
        let (cancelled, receives, inside) = Default::default();
        let channel = Channel { receivers: header.receivers, cancelled, receives };
        let channel = (header.kind == Kind::Channel).then_some(channel);
        Self {
            accused,
            capacity,
            taken: 0,
            freed: 0,
            // In a channel, the refused send itself is among those that may hold a place.
            full_at: capacity + i64::from(channel.is_some()),
            room_since: 0,
            inside,
            full_since: 0,
            maybe_popped: 0,
            lengths: Vec::new(),
            channel,
            capacity_matters: false,
        }
    }

    /// What it proves that the rules held, given that the values left in a right order.
    pub(in crate::container) fn assurance(&self) -> Assurance {
        let is_open = self.capacity_matters && self.channel.is_none();
        if is_open { Assurance::CapacityCounted } else { Assurance::Exact }
    }

    /// How many places may be held.
    pub(super) fn held(&self) -> i64 {
        self.taken - self.freed
    }

    pub(super) fn may_be_in_channel(&self, value: Value) -> bool {
        self.channel.as_ref().is_some_and(|channel| channel.cancelled.may_be_inside(value))
    }

    fn at_least(&self) -> i64 {
        self.inside.count() - self.maybe_popped
    }

    fn discards(&self) -> bool {
        self.channel.as_ref().is_some_and(|channel| channel.receivers == 0)
    }

    fn free(&mut self, places: i64, now: Tick) {
        if self.held() >= self.full_at {
            self.room_since = now;
        }
        self.freed += places;
    }

    fn called_in_channel(&mut self, operation: &Operation, now: Tick) {
        let may_be_empty = self.at_least() <= 0;
        let Some(channel) = &mut self.channel else { return };
        match unbatched(operation.action) {
            Action::Push(value) | Action::SendBlocked(value) => {
                channel.cancelled.send_called(value, false, now)
            }
            Action::SendCancelled(value) => channel.cancelled.send_called(value, true, now),
            Action::Full(_) | Action::SendClosed(_) => self.taken += 1,
            Action::Pop(Some(value)) => channel.cancelled.receive_called(value),
            // It may have taken the value of a cancelled send, and still hold its place.
            Action::Pop(None) if operation.is_pending() => self.taken += may_take(operation),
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
        let Some(Channel { cancelled, receives, .. }) = &mut self.channel else { return };
        if is_receive(operation) {
            receives.returned(*call, now);
        }
        let freed = match unbatched(operation.action) {
            Action::Full(_) | Action::SendClosed(_) => 1,
            Action::Pop(None) | Action::ReceiveClosed => cancelled.pass(*call),
            Action::Pop(Some(value)) => {
                let Some((sent, was_cancelled)) = cancelled.receive_returned(value) else { return };
                if was_cancelled {
                    self.inside.forget(value);
                }
                cancelled.pass(sent)
            }
            Action::SendCancelled(value) => return cancelled.send_cancelled(value, now),
            _ => return,
        };
        self.free(freed, now);
    }

    fn overfills(&mut self, value: Value, call: Tick, now: Tick) -> bool {
        if self.at_least() < self.capacity {
            self.full_since = now;
        }
        if let Some(pop_call) = self.inside.enter(value, now)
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

    /// The rule that is broken by a length of `least` to `most`, called at `call`.
    fn wrong_length(&mut self, least: u64, most: u64, call: Tick, possible: i64) -> Option<Cause> {
        let place = self.lengths.iter().position(|length| length.0 == call)?;
        let certain = self.lengths.swap_remove(place).1 - self.maybe_popped;
        if i128::from(least) > i128::from(possible) {
            return Some(Cause::TooMany);
        }
        (i128::from(most) < i128::from(certain) && !self.discards()).then_some(Cause::TooFew)
    }
}

/// How many values a pop that never returned may have taken.
fn may_take(pop: &Operation) -> i64 {
    if matches!(pop.action, Action::BatchPop(..)) { ANY_NUMBER >> 20 } else { 1 }
}

impl Listener for Census {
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
            Action::Pop(Some(value)) => {
                if let Some(since) = self.inside.leave(value, now) {
                    self.lengths
                        .iter_mut()
                        .for_each(|(call, staying)| *staying -= i64::from(since < *call));
                }
            }
            Action::Pop(None) | Action::ReceiveBlocked if operation.is_pending() => {
                self.maybe_popped += may_take(operation);
            }
            Action::Len(_) | Action::IsEmpty(_) if !operation.is_pending() => {
                self.lengths.push((now, self.inside.count()));
            }
            // The monitors of order refuse what is neither counted here nor known to them.
            _ => {}
        }
        self.called_in_channel(operation, now);
        Ok(Ticket { operation: *operation, call: now, freed_before: self.freed })
    }

    #[inline]
    fn returned(&mut self, ticket: Ticket, now: Tick) -> Result<(), Miscount> {
        let Ticket { operation, call, freed_before } = ticket;
        let possible = self.taken - freed_before;
        let broken = match unbatched(operation.action) {
            Action::Push(value) => self.overfills(value, call, now).then_some(Cause::OverCapacity),
            Action::Full(_) => {
                let had_room = self.held() < self.full_at && self.room_since < call;
                (had_room && !self.discards()).then_some(Cause::NotFull)
            }
            Action::Pop(Some(_)) => {
                self.free(1, now);
                self.blocks_passage_since(call).then_some(Cause::OverCapacity)
            }
            Action::Len(count) => self.wrong_length(count.get(), count.get(), call, possible),
            Action::IsEmpty(true) => self.wrong_length(0, 0, call, possible),
            Action::IsEmpty(false) => self.wrong_length(1, u64::MAX, call, possible),
            _ => None,
        };
        self.returned_in_channel(&ticket, now);
        match (broken, self.accused) {
            (Some(_), Accused::CalledSince(stamp)) if operation.call < stamp => Ok(()),
            (Some(_), Accused::Only(accused)) if operation != accused => Ok(()),
            (Some(cause), _) => Err(Miscount { cause, culprit: operation, possible }),
            (None, _) => Ok(()),
        }
    }
}
