//! The calls and returns of a history in one order, for formats with another rule for ties.

use std::{cmp::Reverse, collections::BinaryHeap};

use super::{
    passes::Dictionary,
    writing::{LineWriter, TextWriter},
};
use crate::{Action, Operation, Stamp, Ties, error::Cause};

/// A call or a return.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Event {
    pub(super) stamp: Stamp,
    /// Its place among the events with this stamp.
    place: u8,
    pub(super) is_return: bool,
    /// How many operations came before its own.
    pub(super) operation: u64,
    pub(super) action: Action,
}

/// The writer of a format that takes one event at a time.
pub(crate) trait EventSink {
    /// Writes the header, or refuses a history that the format cannot hold.
    fn start(&mut self, lines: &mut LineWriter) -> Result<(), Cause>;

    fn write(&mut self, event: Event, lines: &mut LineWriter) -> Result<(), Cause>;
}

/// Takes operations in order of call, and hands their events to a sink. A return comes before a
/// call exactly if it precedes it.
pub(crate) struct Timeline<S> {
    sink: S,
    ties: Ties,
    waiting: BinaryHeap<Reverse<Event>>,
    count: u64,
}

impl<S: EventSink> Timeline<S> {
    pub(crate) fn new(ties: Ties, sink: S) -> Self {
        Self { sink, ties, waiting: BinaryHeap::new(), count: 0 }
    }

    fn add(&mut self, operation: &Operation) {
        let (of_call, of_return) = self.ties.places(operation);
        let event = |stamp, place, is_return| {
            Reverse(Event {
                stamp,
                place,
                is_return,
                operation: self.count,
                action: operation.action,
            })
        };
        self.waiting.push(event(operation.call, of_call, false));
        if !operation.is_pending() {
            self.waiting.push(event(operation.returned, of_return, true));
        }
        self.count += 1;
    }

    /// No operation may be still to come whose call is before `horizon`.
    fn write_until(&mut self, horizon: Stamp, lines: &mut LineWriter) -> Result<(), Cause> {
        while let Some(&Reverse(event)) = self.waiting.peek().filter(|it| it.0.stamp < horizon) {
            self.waiting.pop();
            self.sink.write(event, lines)?;
        }
        Ok(())
    }
}

impl<S: EventSink> TextWriter for Timeline<S> {
    fn start(&mut self, lines: &mut LineWriter) -> Result<(), Cause> {
        self.sink.start(lines)
    }

    fn write(
        &mut self,
        operations: &[Operation],
        _: Option<&Dictionary>,
        lines: &mut LineWriter,
    ) -> Result<(), Cause> {
        operations.iter().try_for_each(|operation| {
            self.add(operation);
            self.write_until(operation.call, lines)
        })
    }

    fn finish(&mut self, lines: &mut LineWriter) -> Result<(), Cause> {
        self.write_until(Stamp::NEVER, lines)
    }
}
