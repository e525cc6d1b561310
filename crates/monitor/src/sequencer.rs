//! Turns operations in order of call into one strict order of calls and returns.
//!
//! Ties are settled here, once, so that no monitor ever sees two events at the same moment.
//! Where equal stamps overlap, calls at a stamp come before its returns. Where they are ordered,
//! a stamp has four phases:
//!
//! ```text
//! earlier operations return | instants are called | instants return | later operations are called
//! ```
//!
//! An *instant* is an operation that returns at the stamp of its call.

use linmon_history::{Operation, Stamp, Ties};

use crate::agenda::Agenda;

/// The place of an event in the order. The first is 1, and no two are equal.
pub(crate) type Tick = u64;

/// What hears the events of a history.
pub(crate) trait Listener {
    /// What it wants back when an operation returns.
    type Ticket: Copy;
    /// Why it wants to hear no more.
    type Stop;

    /// Hears a call. The operation is whole, so its result is already known.
    fn called(&mut self, operation: &Operation, now: Tick) -> Result<Self::Ticket, Self::Stop>;

    /// Hears a return. An operation that never returned has none.
    fn returned(&mut self, ticket: Self::Ticket, now: Tick) -> Result<(), Self::Stop>;

    /// Hears a call and its return, at `now` and `now + 1`. Worth overriding only for speed.
    #[inline(always)]
    fn called_and_returned(&mut self, operation: &Operation, now: Tick) -> Result<(), Self::Stop> {
        let ticket = self.called(operation, now)?;
        self.returned(ticket, now + 1)
    }
}

/// Feeds a [`Listener`]. After a stop, it must not be fed again.
#[derive(Debug)]
pub(crate) struct Sequencer<L: Listener> {
    pub(crate) listener: L,
    /// 1 if a return precedes a call at the same stamp, else 0.
    ordered: u64,
    now: Tick,
    running: Agenda<L::Ticket>,
    /// With ordered ties, calls at one stamp that wait for any instants still to come at it.
    held: Vec<Operation>,
}

impl<L: Listener> Sequencer<L> {
    pub(crate) fn new(ties: Ties, listener: L) -> Self {
        let ordered = u64::from(ties == Ties::Ordered);
        Self { listener, ordered, now: 0, running: Agenda::default(), held: Vec::new() }
    }

    /// Runs a whole history past `listener`.
    pub(crate) fn run(ties: Ties, listener: L, operations: &[Operation]) -> Result<L, L::Stop> {
        let mut sequencer = Self::new(ties, listener);
        sequencer.feed(operations)?;
        sequencer.finish()?;
        Ok(sequencer.listener)
    }

    /// Takes the next operations, in order of call. Equal calls may come in any order.
    pub(crate) fn feed(&mut self, operations: &[Operation]) -> Result<(), L::Stop> {
        for (index, operation) in operations.iter().enumerate() {
            let next_call = operations.get(index + 1).map_or(operation.call, |next| next.call);
            if self.held.first().is_some_and(|held| held.call < operation.call) {
                self.release()?;
            }
            if self.ordered == 1 && (next_call == operation.call || !self.held.is_empty()) {
                self.held.push(*operation);
                continue;
            }
            self.return_before(operation.call.0 + self.ordered)?;
            // Most recorded operations have no other event between their call and their return.
            if operation.returned < next_call && operation.returned <= self.running.next_stamp() {
                self.now += 2;
                self.listener.called_and_returned(operation, self.now - 1)?;
            } else {
                self.call(operation)?;
            }
        }
        Ok(())
    }

    /// Takes the promise that every operation still to come is called at `stamp` or later.
    pub(crate) fn advance(&mut self, stamp: Stamp) -> Result<(), L::Stop> {
        if self.held.first().is_some_and(|held| held.call < stamp) {
            self.release()?;
        }
        self.return_before(stamp.0)
    }

    /// Takes the promise that no operation is still to come.
    pub(crate) fn finish(&mut self) -> Result<(), L::Stop> {
        self.advance(Stamp::NEVER)
    }

    #[cold]
    fn release(&mut self) -> Result<(), L::Stop> {
        let mut held = std::mem::take(&mut self.held);
        for instants in [true, false] {
            self.return_before(held[0].call.0 + 1)?;
            let mut phase = held.iter().filter(|held| (held.call == held.returned) == instants);
            phase.try_for_each(|operation| self.call(operation))?;
        }
        held.clear();
        self.held = held;
        Ok(())
    }

    #[inline(always)]
    fn call(&mut self, operation: &Operation) -> Result<(), L::Stop> {
        self.now += 1;
        let ticket = self.listener.called(operation, self.now)?;
        if !operation.is_pending() {
            self.running.insert(operation.returned, ticket);
        }
        Ok(())
    }

    #[inline(always)]
    fn return_before(&mut self, stamp: u64) -> Result<(), L::Stop> {
        while let Some(ticket) = self.running.pop_before(Stamp(stamp)) {
            self.now += 1;
            self.listener.returned(ticket, self.now)?;
        }
        Ok(())
    }
}

/// The operation of a history that is called, or returns, at `tick`.
pub(crate) fn operation_at(tick: Tick, ties: Ties, operations: &[Operation]) -> Option<Operation> {
    struct Until(Tick);

    impl Listener for Until {
        type Ticket = Operation;
        type Stop = Operation;

        fn called(&mut self, operation: &Operation, now: Tick) -> Result<Operation, Operation> {
            self.returned(*operation, now).map(|()| *operation)
        }

        fn returned(&mut self, operation: Operation, now: Tick) -> Result<(), Operation> {
            if now == self.0 { Err(operation) } else { Ok(()) }
        }
    }

    Sequencer::run(ties, Until(tick), operations).err()
}
