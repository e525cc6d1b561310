//! The operations of some rows, with whatever in them is not a plain integer set aside.

use std::mem;

use super::{
    cell::Doubts,
    literal::Literal,
    row::{Entry, Row},
};
use crate::{
    Action, Header, Operation, Stamp, Thread, Value,
    error::{Fault, quoted},
    loading,
};

/// Literals that have no number yet, by slot in rising order. Operation `n` has the slots `2n` and
/// `2n + 1`: for its key and value, or for its call and return. Its thread has slot `2n`.
pub(super) type Unranked = Vec<(usize, Literal)>;

#[derive(Debug, Default)]
pub(super) struct Batch {
    /// Where a literal is set aside, these hold 0.
    pub(super) operations: Vec<Operation>,
    pub(super) values: Unranked,
    pub(super) stamps: Unranked,
    pub(super) threads: Unranked,
    pub(super) doubts: Doubts,
    /// The offset of the first row whose priority is text.
    pub(super) first_text_priority: Option<u64>,
}

impl Batch {
    pub(super) fn clear(&mut self) {
        self.operations.clear();
        *self = Self { operations: mem::take(&mut self.operations), ..Self::default() };
    }

    /// Whether the operations stand as they are, with no legend.
    pub(super) fn is_plain(&self) -> bool {
        let tables = [&self.values, &self.stamps, &self.threads];
        tables.iter().all(|table| table.is_empty()) && self.doubts.is_empty()
    }

    /// Whether the calls are in order, and none is before `latest_call`.
    pub(super) fn continues_from(&self, latest_call: Stamp) -> bool {
        self.operations.first().is_none_or(|first| latest_call <= first.call)
            && self.operations.is_sorted_by_key(|operation| operation.call)
    }

    /// Adds the operation of `row`.
    pub(super) fn push(&mut self, header: &Header, mut row: Row) -> Result<(), String> {
        if header.kind.holds_members() && !matches!(row.value, Entry::Given(_)) {
            // A set's value is often called its key.
            if let Entry::Given(key) = mem::take(&mut row.key) {
                row.value = Entry::Given(key);
            }
        }
        let action = row.shape().action(header, plain_value(&row.key), plain_value(&row.value))?;
        let call = row.call.given().ok_or("the operation has no call stamp")?;
        let returned = match row.returned {
            Entry::Absent => {
                Err("the operation has no return stamp; if it never returned, say null")
            }
            entry => Ok(entry.given()),
        }?;
        if let Some(returned) = returned.as_ref().filter(|&returned| *returned < call) {
            let hint = if self.doubts.is_empty() { "" } else { " (do marks separate thousands?)" };
            return Err(format!(
                "the operation returns at {returned}, before its call at {call}{hint}"
            ));
        }
        let keeps_value = action.value().is_some() || matches!(action, Action::Custom(_));
        let value = row.value.given().filter(|_| keeps_value);
        if let Some(Literal::Text(text)) = &value
            && header.kind.orders_values()
        {
            check_text_priority(text)?;
            self.first_text_priority.get_or_insert(self.doubts.row_offset());
        }

        let slot = 2 * self.operations.len();
        for (slot, literal) in (slot..).zip([row.key.given(), value]) {
            if let Some(literal) = literal {
                number_or_set_aside(literal, u64::MAX, slot, &mut self.values);
            }
        }
        let mut stamp = |slot, literal| {
            Stamp(number_or_set_aside(literal, Stamp::NEVER.0 - 1, slot, &mut self.stamps))
        };
        let call = stamp(slot, call);
        let returned = returned.map_or(Stamp::NEVER, |returned| stamp(slot + 1, returned));
        let thread = row.thread.given().map_or(Thread::UNKNOWN, |thread| {
            let greatest = u64::from(Thread::UNKNOWN.0 - 1);
            Thread(number_or_set_aside(thread, greatest, slot, &mut self.threads) as u32)
        });
        self.operations.push(Operation::new(thread, action, call, returned));
        Ok(())
    }

    /// Moves the content of `later`, whose rows follow, to the end of this batch.
    pub(super) fn absorb(&mut self, later: &mut Self) -> Result<(), Fault> {
        let shift = 2 * self.operations.len();
        for (table, later) in [
            (&mut self.values, &mut later.values),
            (&mut self.stamps, &mut later.stamps),
            (&mut self.threads, &mut later.threads),
        ] {
            table.extend(later.drain(..).map(|(slot, literal)| (slot + shift, literal)));
        }
        self.first_text_priority = self.first_text_priority.or(later.first_text_priority);
        self.doubts.absorb(mem::take(&mut later.doubts));
        loading::gather(&mut self.operations, &later.operations)
    }
}

fn plain_value(entry: &Entry) -> Value {
    Value::new(if let Entry::Given(Literal::Integer(number)) = entry { *number } else { 0 })
}

fn number_or_set_aside(literal: Literal, greatest: u64, slot: usize, table: &mut Unranked) -> u64 {
    match literal {
        Literal::Integer(number) if number <= greatest => number,
        _ => {
            table.push((slot, literal));
            0
        }
    }
}

/// Refuses text that was surely meant to be ordered as a number.
pub(super) fn check_text_priority(text: &str) -> Result<(), String> {
    let unsigned = text.trim_start().trim_start_matches(['+', '-', '\u{2212}', '.', '(']);
    if unsigned.starts_with(char::is_numeric) {
        let text = quoted(text);
        return Err(format!(
            "the priority {text} is text, by whose order \"10\" is less than \"9\": \
             write it as a plain number"
        ));
    }
    Ok(())
}
