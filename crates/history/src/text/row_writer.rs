//! Writes JSON Lines or a table, as the operations come.

use super::{
    csv::Layout,
    jsonl,
    writing::{self, LineWriter},
    written::Written,
};
use crate::{Action, Header, Operation, error::Cause, legend::Speller};

pub(crate) struct RowWriter<'a> {
    header: &'a Header,
    /// That of the table, unless this writes JSON Lines.
    layout: Option<Layout>,
    lines: LineWriter,
    has_ordered_keys: bool,
}

impl<'a> RowWriter<'a> {
    /// Writes `header`.
    pub(crate) fn start(
        header: &'a Header,
        layout: Option<Layout>,
        mut lines: LineWriter,
    ) -> Result<Self, Cause> {
        writing::check_legend(header)?;
        match &layout {
            Some(layout) => layout.write_header(header, &mut lines)?,
            None => lines.json(&jsonl::json_header(header))?.end()?,
        }
        Ok(Self { header, layout, lines, has_ordered_keys: false })
    }

    /// Writes operations that the header's legend spells.
    pub(crate) fn write(&mut self, operations: &[Operation]) -> Result<(), Cause> {
        writing::check_listed(self.header, operations)?;
        let orders_keys =
            |it: &Operation| matches!(it.action, Action::Scan(_)) && it.action.needs_spelling();
        if !self.has_ordered_keys && operations.iter().any(orders_keys) {
            writing::check_keys_rise(self.header)?;
            self.has_ordered_keys = true;
        }
        self.write_spelled(operations, &self.header.legend)
    }

    pub(crate) fn finish(self) -> Result<(), Cause> {
        self.lines.finish()
    }

    /// Writes operations that `speller` spells.
    pub(crate) fn write_spelled(
        &mut self,
        operations: &[Operation],
        speller: &impl Speller,
    ) -> Result<(), Cause> {
        operations.iter().try_for_each(|operation| {
            let row = Written::of(self.header.kind, speller, operation);
            match &self.layout {
                Some(layout) => layout.write_row(&row, &mut self.lines),
                None => self.lines.json(&row)?.end(),
            }
        })
    }
}
