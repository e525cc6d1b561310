//! The fields that linmon writes for an operation, in JSON Lines and in a table.

use super::{field::Field, literal, row::Answer};
use crate::{
    Action, Condition, Kind, Operation, Thread, Value,
    legend::{Speller, Spelling},
    renumbering::Sort,
};

/// What stands in a field.
#[derive(Debug, Clone, Copy)]
pub(super) enum Content<'a> {
    Absent,
    Null,
    Word(&'static str),
    Truth(bool),
    EmptyList,
    Spelled(Spelling<'a>),
}

/// The content of each of [`Field::WRITTEN`].
#[derive(Debug, Clone, Copy)]
pub(super) struct Written<'a>([Content<'a>; Field::WRITTEN.len()]);

impl<'a> Written<'a> {
    pub(super) fn of(kind: Kind, speller: &'a impl Speller, operation: &Operation) -> Self {
        use {Action::*, Content::*};
        let Operation { call, returned, thread, action } = *operation;
        let spell = |sort, number| Spelled(speller.spell(sort, number));
        let value = |value: Value| spell(Sort::Value, value.get());
        let number = |number: u64| Spelled(Spelling::Plain(number));
        let mut row = Self([Absent; _]);
        if thread != Thread::UNKNOWN {
            row.set(Field::Thread, spell(Sort::Thread, thread.0.into()));
        }
        // One vocabulary serves the stack and the queue.
        row.set(Field::Op, Word(action.verb(if kind == Kind::Queue { Kind::Stack } else { kind })));
        row.set(Field::Key, action.key().filter(|_| kind == Kind::Map).map_or(Absent, value));
        row.set(Field::Value, action.value().map_or(Absent, value));
        row.set(Field::Call, spell(Sort::Stamp, call.0));
        match action {
            Custom(text) => row.set(Field::Value, value(text)),
            Remove(..) | Contains(..) if kind == Kind::Map => row.set(Field::Value, Absent),
            BatchPush(position, _) | BatchPop(position, Some(_)) | Shown(position, ..) => {
                row.set(Field::Position, number(position.into()));
            }
            Exchange(exchange) => {
                row.set(Field::Value, exchange.offered().map_or(Absent, value));
                if let Condition::IfEqual(expected) = exchange.condition() {
                    row.set(Field::Expected, expected.map_or(Null, value));
                }
            }
            Scan(scan) => scan.range().into_iter().for_each(|range| {
                row.set(Field::From, value(*range.start()));
                row.set(Field::To, value(*range.end()));
            }),
            SendBlocked(_) | ReceiveBlocked => row.set(Field::Result, Word(Answer::Blocked.word())),
            _ => {}
        }
        if operation.is_pending() {
            row.set(Field::Return, Null);
        } else {
            row.set(Field::Return, spell(Sort::Stamp, returned.0));
            row.add_result(action, kind, value);
        }
        row
    }

    fn add_result(&mut self, action: Action, kind: Kind, value: impl Fn(Value) -> Content<'a>) {
        use {Action::*, Content::*};
        let is_truth = matches!(self.get(Field::Value), Spelled(Spelling::Listed(token)) if literal::spells_truth(token.spelling()));
        let (field, content) = match action {
            Pop(None) | Peek(None) | Get(_, None) | Delete(_, None) => (Field::Value, Null),
            // Without a result, the value would look like one.
            Delete(..) if is_truth => (Field::Result, Truth(true)),
            Add(_, yes) | Remove(_, yes) | Contains(_, yes) | IsEmpty(yes) => {
                (Field::Result, Truth(yes))
            }
            Full(_) if kind == Kind::Channel => (Field::Result, Word(Answer::Full.word())),
            Full(_) => (Field::Result, Truth(false)),
            SendClosed(_) | ReceiveClosed => (Field::Result, Word(Answer::Closed.word())),
            SendCancelled(_) | ReceiveCancelled => (Field::Result, Word(Answer::Cancelled.word())),
            Len(count) => (Field::Value, Spelled(Spelling::Plain(count.get()))),
            // What it showed has rows of its own.
            Scan(_) => (Field::Value, EmptyList),
            Exchange(exchange) => {
                let is_implied = match exchange.condition() {
                    Condition::IfAbsent | Condition::IfEqual(_) => exchange.succeeded(),
                    Condition::IfPresent => !exchange.succeeded(),
                    Condition::Always => false,
                };
                let found = exchange.found().reported().filter(|_| !is_implied);
                self.set(Field::Previous, found.map_or(Absent, |found| found.map_or(Null, value)));
                (Field::Result, Truth(exchange.succeeded()))
            }
            _ => return,
        };
        self.set(field, content);
    }

    /// The same, with a swap as an insert that has a previous value. A table keeps the two apart
    /// by their names, because a blank cell cannot.
    pub(super) fn with_swap_as_insert(mut self) -> Self {
        use Content::*;
        if let (Word("swap"), Truth(true), Null | Spelled(_)) =
            (self.get(Field::Op), self.get(Field::Result), self.get(Field::Previous))
        {
            self.set(Field::Op, Word("insert"));
            self.set(Field::Result, Absent);
        }
        self
    }

    pub(super) fn get(&self, field: Field) -> Content<'a> {
        self.0[field as usize]
    }

    fn set(&mut self, field: Field, content: Content<'a>) {
        self.0[field as usize] = content;
    }
}
