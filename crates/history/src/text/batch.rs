//! The operations of some rows, with whatever else those rows leave to be dealt with.

use std::{mem, ops::Range};

use super::{
    cell::Doubts,
    comparing::{check_one_clock, check_priority},
    field::Field,
    json_value,
    literal::Literal,
    meaning::Meaning,
    numbering::{Misfits, Numbering, Way},
    row::{Entry, Row},
    signs::{Sign, Signs},
};
use crate::{
    Action, Header, Kind, Operation, Stamp, Thread,
    error::Fault,
    legend::Speller,
    loading,
    renumbering::{self, Sort},
};

#[derive(Debug, Default)]
pub(crate) struct Batch {
    pub(super) numbering: Numbering,
    /// See [`Signs::blank_is_none`].
    pub(super) blank_is_none: bool,
    /// The literals that have become codes, if they are to be kept.
    pub(super) coded: Option<Vec<(Sort, u64, Literal)>>,
    /// Where a literal does not fit, these hold 0.
    pub(crate) operations: Vec<Operation>,
    /// For each [`Sort`] that is listed.
    pub(super) literals: [Vec<Literal>; 3],
    /// The priorities that stand beside listed values, with the places of those, in rising order.
    pub(super) priorities: Vec<(usize, Literal)>,
    /// The ids of rows, with the places of their first operations, in rising order.
    pub(super) ids: Vec<(usize, u64)>,
    pub(super) unreturned: Vec<Unreturned>,
    pub(super) halves: Vec<Half>,
    pub(super) misfits: Misfits,
    pub(super) signs: Signs,
    pub(super) doubts: Doubts,
    meaning: Meaning,
}

/// A row with no return. A later row may be the same operation.
#[derive(Debug)]
pub(super) struct Unreturned {
    pub(super) offset: u64,
    pub(super) operations: Range<usize>,
    pub(super) row: Row,
}

/// A line that is only the call of an operation, or only its return.
#[derive(Debug)]
pub(super) struct Half {
    pub(super) offset: u64,
    /// How many operations of its batch stand above it.
    pub(super) place: usize,
    pub(super) end: End,
    pub(super) names_op: bool,
    /// The stamp of the line is its `call`.
    pub(super) row: Row,
    /// As text and as a value. Which it is depends on the operation.
    pub(super) result: Option<(String, Entry)>,
    /// The field that says that it failed, and what the line calls that.
    pub(super) failure: Option<(Field, &'static str)>,
}

/// Which half of an operation a line is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum End {
    Call,
    /// It has a call and no return. Unless some line is a return, the name of that is misspelt.
    PerhapsCall,
    Return,
}

const NO_CALL: &str = "the operation has no call stamp; where each call and each return has its \
    own line, write \"event\" and \"time\" in place of \"call\" and \"return\"";
pub(super) const NO_RETURN: &str =
    "the operation has no return stamp; if it never returned, say null";

impl Batch {
    pub(super) fn new(numbering: Numbering) -> Self {
        Self { numbering, ..Self::default() }
    }

    /// Makes this a new batch that has the room of the old one.
    pub(super) fn reset(&mut self, numbering: Numbering) {
        self.operations.clear();
        self.ids.clear();
        let (operations, ids) = (mem::take(&mut self.operations), mem::take(&mut self.ids));
        *self = Self { operations, ids, ..Self::new(numbering) };
    }

    /// Takes note of a sign in the present row.
    pub(super) fn note(&mut self, sign: Sign) {
        self.signs.note(sign, self.doubts.row_offset());
    }

    /// Adds the operations of `row`.
    pub(super) fn push(&mut self, header: &Header, mut row: Row) -> Result<(), String> {
        let (first, kept) =
            (self.operations.len(), (!row.returned.is_given()).then(|| row.clone()));
        if !row.value.is_given() && row.priority.is_given() {
            row.value = mem::take(&mut row.priority);
        }
        let mut meaning = mem::take(&mut self.meaning);
        meaning.read(header, &mut row)?;
        let (call, returned) = self.stamps(row.call, row.returned)?;
        let thread = row.thread.given().map(|thread| self.number(Sort::Thread, thread));
        let thread = thread.map_or(Thread::UNKNOWN, |thread| Thread(thread as u32));
        let priority = row.priority.given();
        for &action in &meaning.actions {
            let mut refusal = Ok(());
            let action = renumbering::with_values(action, header.kind, |place| {
                let value =
                    mem::replace(&mut meaning.literals[place as usize], Literal::Integer(0));
                if header.kind.orders_values() {
                    refusal = self.note_priority(priority.as_ref(), &value);
                }
                self.number(Sort::Value, value)
            });
            refusal?;
            self.check_needs_no_spelling(action);
            self.operations.push(Operation::new(thread, action, call, returned));
        }
        self.meaning = meaning;
        let operations = first..self.operations.len();
        if !operations.is_empty() {
            self.ids.extend(row.id.map(|id| (first, id)));
            let offset = self.doubts.row_offset();
            self.unreturned.extend(kept.map(|row| Unreturned { offset, operations, row }));
        }
        Ok(())
    }

    fn stamps(&mut self, call: Entry, returned: Entry) -> Result<(Stamp, Stamp), String> {
        let call = call.given().ok_or(NO_CALL)?;
        if returned == Entry::Absent {
            return Err(NO_RETURN.into());
        }
        let returned = returned.given();
        if let Some(returned) = &returned {
            check_one_clock(&call, returned)?;
            if *returned < call {
                let hint =
                    if self.doubts.is_empty() { "" } else { " (do marks separate thousands?)" };
                return Err(format!(
                    "the operation returns at {returned}, before its call at {call}{hint}"
                ));
            }
        }
        let mut stamp = |literal| Stamp(self.number(Sort::Stamp, literal));
        Ok((stamp(call), returned.map_or(Stamp::NEVER, stamp)))
    }

    /// Takes note of the priority of the value that is numbered next.
    fn note_priority(&mut self, beside: Option<&Literal>, value: &Literal) -> Result<(), String> {
        let priority = beside.unwrap_or(value);
        if priority.class() != 0 {
            self.note(Sign::OtherPriority);
        }
        let Some(priority) = beside else { return Ok(()) };
        if !self.numbering.lists(Sort::Value) {
            self.misfits.note(Sort::Value, Literal::List([priority.clone()].into()));
        }
        self.priorities.push((self.literals[Sort::Value as usize].len(), priority.clone()));
        check_priority(priority)
    }

    pub(super) fn number(&mut self, sort: Sort, literal: Literal) -> u64 {
        let list = &mut self.literals[sort as usize];
        if self.numbering.lists(sort) {
            list.push(literal);
            return list.len() as u64 - 1;
        }
        let number = self.numbering.number(sort, &literal);
        match (number, &mut self.coded) {
            (None, _) => self.misfits.note(sort, literal),
            (Some(code), Some(coded)) if !matches!(literal, Literal::Integer(own) if own == code) =>
            {
                coded.push((sort, code, literal));
            }
            _ => {}
        }
        number.unwrap_or(0)
    }

    /// Numbers anew the operations of this batch, which so far are as `speller` spells them.
    pub(crate) fn respell(&mut self, speller: &impl Speller, kind: Kind) -> Result<(), String> {
        let (mut operations, mut refusal) = (mem::take(&mut self.operations), Ok(()));
        for operation in &mut operations {
            renumbering::renumber(operation, kind, |sort, number| {
                let literal = json_value::of_spelling(speller.spell(sort, number), sort);
                literal
                    .map_err(|why| refusal = Err(why))
                    .map_or(0, |literal| self.number(sort, literal))
            });
            self.check_needs_no_spelling(operation.action);
        }
        self.operations = operations;
        refusal
    }

    fn check_needs_no_spelling(&mut self, action: Action) {
        if action.needs_spelling() && self.numbering.way(Sort::Value) == Way::Fingerprinted {
            self.misfits.note(Sort::Value, Literal::Integer(0));
        }
    }

    /// Lists the numbers of the operations from `first` on, which so far are plain integers.
    pub(super) fn list_from(&mut self, first: usize, kind: Kind) {
        let Self { numbering, operations, literals, .. } = self;
        if !Sort::ALL.into_iter().any(|sort| numbering.lists(sort)) {
            return;
        }
        for operation in &mut operations[first..] {
            renumbering::renumber(operation, kind, |sort, number| {
                if !numbering.lists(sort) {
                    return number;
                }
                literals[sort as usize].push(Literal::Integer(number));
                literals[sort as usize].len() as u64 - 1
            });
        }
    }

    /// Moves the operations of `later`, with their literals, to the end of this batch.
    pub(super) fn absorb(&mut self, later: &mut Self, kind: Kind) -> Result<(), Fault> {
        let shifts = self.literals.each_ref().map(Vec::len);
        if shifts != [0; 3] {
            for operation in &mut later.operations {
                renumbering::renumber(operation, kind, |sort, place| {
                    place + shifts[sort as usize] as u64
                });
            }
        }
        for (list, later) in self.literals.iter_mut().zip(&mut later.literals) {
            list.try_reserve(later.len()).map_err(|_| loading::out_of_memory(&self.operations))?;
            list.append(later);
        }
        let shifted = |(place, priority)| (place + shifts[Sort::Value as usize], priority);
        self.priorities.extend(later.priorities.drain(..).map(shifted));
        loading::gather(&mut self.operations, &later.operations)
    }
}
