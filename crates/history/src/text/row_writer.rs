//! Writes JSON Lines or a table, as the operations come.

use super::{
    csv::Layout,
    jsonl,
    passes::Dictionary,
    writing::{self, LineWriter, TextWriter},
    written::Written,
};
use crate::{Action, Header, Operation, error::Cause, legend::Speller};

pub(crate) struct RowWriter<'a> {
    header: &'a Header,
    /// That of the table, unless this writes JSON Lines.
    layout: Option<Layout>,
    has_ordered_keys: bool,
}

impl<'a> RowWriter<'a> {
    pub(crate) fn new(header: &'a Header, layout: Option<Layout>) -> Self {
        Self { header, layout, has_ordered_keys: false }
    }

    /// Refuses operations whose meaning the header's legend would change.
    fn check(&mut self, operations: &[Operation]) -> Result<(), String> {
        let orders_keys =
            |it: &Operation| matches!(it.action, Action::Scan(_)) && it.action.needs_spelling();
        if !self.has_ordered_keys && operations.iter().any(orders_keys) {
            writing::check_keys_rise(self.header)?;
            self.has_ordered_keys = true;
        }
        writing::check_listed(self.header, operations)
    }

    fn write_spelled(
        &self,
        operations: &[Operation],
        speller: &impl Speller,
        lines: &mut LineWriter,
    ) -> Result<(), Cause> {
        operations.iter().try_for_each(|operation| {
            let row = Written::of(self.header.kind, speller, operation);
            match &self.layout {
                Some(layout) => layout.write_row(&row, lines),
                None => lines.json(&row)?.end(),
            }
        })
    }
}

impl TextWriter for RowWriter<'_> {
    fn start(&mut self, lines: &mut LineWriter) -> Result<(), Cause> {
        writing::check_legend(self.header)?;
        match &self.layout {
            Some(layout) => layout.write_header(self.header, lines),
            None => lines.json(&jsonl::json_header(self.header))?.end(),
        }
    }

    fn write(
        &mut self,
        operations: &[Operation],
        dictionary: Option<&Dictionary>,
        lines: &mut LineWriter,
    ) -> Result<(), Cause> {
        if let Some(dictionary) = dictionary {
            return self.write_spelled(operations, dictionary, lines);
        }
        self.check(operations)?;
        self.write_spelled(operations, &self.header.legend, lines)
    }
}
