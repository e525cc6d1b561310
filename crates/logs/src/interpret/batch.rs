//! The operations of one piece of a log, with whatever its rows leave for the later stages.

use std::mem;

use linmon_history::{Action, Domain, Header, Kind, Operation, Speller, Stamp, Thread};

use super::{Row, Slot, actions::Actions, outcome::Failure};
use crate::{
    literal::{Literal, check_one_clock, check_priority, json},
    notes::{Note, Notes},
    number::Numberer,
};

const NO_CALL: &str = "the operation has no call stamp; where each call and each return has its \
    own line, write \"event\" and \"time\" in place of \"call\" and \"return\"";
pub(crate) const NO_RETURN: &str =
    "the operation has no return stamp; if it never returned, say null";

#[derive(Debug, Default)]
pub(crate) struct Batch {
    /// Which of the files of a merged log it is from.
    pub(crate) file: usize,
    /// The number of the line that is being read, in a format that needs it.
    pub(crate) line: u64,
    /// See [`Notes::blank_is_none`].
    pub(crate) blank_is_none: bool,
    pub(crate) operations: Vec<Operation>,
    /// Turns the literals of the rows into the numbers of `operations`.
    pub(crate) numberer: Numberer,
    /// The ids of rows, with the indexes of their first operations, in rising order.
    pub(crate) ids: Vec<(usize, u64)>,
    pub(crate) open_rows: Vec<OpenRow>,
    pub(crate) halves: Vec<Half>,
    pub(crate) notes: Notes,
    /// The actions of the last row. They are kept only to reuse their memory.
    actions: Actions,
}

/// A row with no return. A later row may be the same operation.
#[derive(Debug)]
pub(crate) struct OpenRow {
    pub(crate) offset: u64,
    /// The index of its first operation.
    pub(crate) index: usize,
    pub(crate) row: Row,
}

/// A line that is only the call of an operation, or only its return.
#[derive(Debug)]
pub(crate) struct Half {
    pub(crate) offset: u64,
    /// How many operations of its batch stand above it.
    pub(crate) index: usize,
    pub(crate) end: End,
    /// The fields of the line. Its stamp is in `row.call`, even if the line is a return.
    pub(crate) row: Row,
    pub(crate) reply: Reply,
}

/// Which half of an operation a line is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum End {
    Call,
    /// The line has a `call` field and no `return` field. It is a call, unless no line of the log
    /// is a return. In that case the field `return` is taken to be missing or misspelt.
    PerhapsCall,
    Return,
}

/// What the line of a return says besides its row. That cannot be understood until its call is
/// known.
#[derive(Debug)]
pub(crate) enum Reply {
    Fields {
        /// Whether the verb of its row is given.
        names_op: bool,
        /// The `result`, as text and as a value.
        result: Option<(String, Slot)>,
        failures: Vec<Failure>,
    },
    /// In an event log, the `value` of its row is the one token that came back.
    Token,
}

impl Batch {
    /// Empties this batch, but for its numberer, and keeps its memory.
    pub(crate) fn clear(&mut self) {
        self.operations.clear();
        self.ids.clear();
        self.open_rows.clear();
        self.halves.clear();
        self.notes = Notes::default();
    }

    /// Adds a line that must be paired with another.
    pub(crate) fn push_half(&mut self, end: End, row: Row, reply: Reply) {
        let (offset, index) = (self.notes.row_offset, self.operations.len());
        self.notes.add(Note::Half);
        self.halves.push(Half { offset, index, end, row, reply });
    }

    /// Adds the operations of `row`, unless one of its `failures` contradicts them.
    pub(crate) fn push_checked(
        &mut self,
        header: &Header,
        row: Row,
        failures: &[Failure],
    ) -> Result<(), String> {
        let first = self.operations.len();
        self.push(header, row)?;
        let Some(operation) = self.operations.get(first) else { return Ok(()) };
        failures.iter().try_for_each(|failure| failure.check(operation))
    }

    /// Adds the operations of `row`.
    pub(crate) fn push(&mut self, header: &Header, mut row: Row) -> Result<(), String> {
        let first = self.operations.len();
        let open = (!row.returned.is_given()).then(|| row.clone());
        if !row.value.is_given() && row.priority.is_given() {
            row.value = mem::take(&mut row.priority);
        }
        if row.position.is_given() {
            self.notes.add(Note::MemberRow);
        }
        let mut actions = mem::take(&mut self.actions);
        actions.read(header, &mut row)?;
        let (call, returned) = self.stamps(row.call, row.returned)?;
        let thread = self.thread(row.thread, row.twin)?;
        let priority = row.priority.given();
        for &action in &actions.list {
            let mut refusal = Ok(());
            let action = action.with_values(header.kind, |index| {
                let value =
                    mem::replace(&mut actions.literals[index as usize], Literal::Integer(0));
                if header.kind.orders_values() {
                    refusal = self.note_priority(priority.as_ref(), &value);
                }
                self.numberer.number(Domain::Value, value)
            });
            refusal?;
            self.note_action(action);
            self.operations.push(Operation::new(thread, action, call, returned));
        }
        self.actions = actions;
        if self.operations.len() > first {
            self.ids.extend(row.id.map(|id| (first, id)));
            let offset = self.notes.row_offset;
            self.open_rows.extend(open.map(|row| OpenRow { offset, index: first, row }));
        }
        Ok(())
    }

    fn stamps(&mut self, call: Slot, returned: Slot) -> Result<(Stamp, Stamp), String> {
        let call = call.given().ok_or(NO_CALL)?;
        if returned == Slot::Absent {
            return Err(NO_RETURN.into());
        }
        let returned = returned.given();
        if let Some(returned) = &returned {
            check_one_clock(&call, returned)?;
            if *returned < call {
                let may_group =
                    ['.', ','].iter().any(|&it| self.notes.has(Note::AmbiguousMark(it)));
                let hint = if may_group { " (do marks separate thousands?)" } else { "" };
                return Err(format!(
                    "the operation returns at {returned}, before its call at {call}{hint}"
                ));
            }
        }
        let mut stamp = |literal| Stamp(self.numberer.number(Domain::Stamp, literal));
        Ok((stamp(call), returned.map_or(Stamp::NEVER, stamp)))
    }

    fn thread(&mut self, name: Slot, twin: Slot) -> Result<Thread, &'static str> {
        let thread = match (name.given(), twin.given()) {
            (None, None) => Some(Thread::UNKNOWN),
            (Some(name), None) => Some(Thread(self.numberer.number(Domain::Thread, name) as u32)),
            (None, Some(Literal::Integer(twin))) => twin.try_into().ok().and_then(Thread::twin),
            _ => None,
        };
        thread.ok_or("a \"twin\" is a small whole number, in a row that has no thread")
    }

    /// Takes note of the priority of the value that is numbered next.
    fn note_priority(&mut self, beside: Option<&Literal>, value: &Literal) -> Result<(), String> {
        if beside.unwrap_or(value).class() != 0 {
            self.notes.add(Note::OtherPriority);
        }
        let Some(priority) = beside else { return Ok(()) };
        self.numberer.add_priority(priority.clone());
        check_priority(priority)
    }

    /// Takes note of what the later stages must do for `action`.
    fn note_action(&mut self, action: Action) {
        use Action::*;
        if matches!(action, BatchPush(..) | BatchPop(..) | Scan(_) | Shown(..)) {
            self.notes.add(Note::BatchOrScan);
        }
        if action.needs_spelling() {
            self.numberer.require_spellings();
        }
    }

    /// Numbers anew the operations of this batch, whose numbers so far are those of `speller`.
    pub(crate) fn respell(&mut self, speller: &impl Speller, kind: Kind) -> Result<(), String> {
        let mut refusal = Ok(());
        for index in 0..self.operations.len() {
            self.operations[index].renumber(kind, |domain, number| {
                let literal = json::of_spelling(speller.spell(domain, number), domain);
                let literal = literal.map_err(|why| refusal = Err(why));
                literal.map_or(0, |literal| self.numberer.number(domain, literal))
            });
            self.note_action(self.operations[index].action);
        }
        refusal
    }
}
