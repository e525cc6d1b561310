//! Writes a table.

use crate::{
    Action, Header, Kind, Legend, Operation, Ties,
    error::Cause,
    legend::{Speller, Spelling},
    renumbering::Sort,
    text::{
        cell,
        field::Field,
        writing::{self, LineWriter},
        written::{Content, Written},
    },
};

/// The columns that a history needs.
#[derive(Debug)]
pub(crate) struct Layout {
    kind: Kind,
    /// For each of [`Field::WRITTEN`].
    is_needed: [bool; Field::WRITTEN.len()],
    has_deletes: bool,
}

impl Layout {
    pub(crate) fn new(header: &Header) -> Self {
        let is_needed = Field::WRITTEN.map(|field| match field {
            Field::Thread | Field::Op | Field::Value | Field::Call | Field::Return => true,
            Field::Key => header.kind == Kind::Map,
            Field::Result => header.kind.holds_members() || header.capacity.is_some(),
            _ => false,
        });
        Self { kind: header.kind, is_needed, has_deletes: false }
    }

    /// Adds the columns that `operations` need.
    pub(crate) fn widen(&mut self, operations: &[Operation]) {
        use Action::*;
        let numbers = Legend::default();
        for operation in operations {
            match operation.action {
                Push(_) | Pop(_) | Add(..) | Insert(..) | Get(..) => {}
                action => {
                    let row = Written::of(self.kind, &numbers, operation);
                    for field in Field::WRITTEN {
                        self.is_needed[field as usize] |=
                            !matches!(row.get(field), Content::Absent);
                    }
                    self.has_deletes |= matches!(action, Delete(..));
                }
            }
        }
    }

    /// The layout for values that may be names. A remove that got the name `true` needs a result.
    pub(crate) fn with_names(mut self, has_names: bool) -> Self {
        self.is_needed[Field::Result as usize] |= has_names && self.has_deletes;
        self
    }

    fn fields(&self) -> impl Iterator<Item = Field> {
        Field::WRITTEN.into_iter().filter(|&field| self.is_needed[field as usize])
    }

    pub(in crate::text) fn write_header(
        &self,
        header: &Header,
        lines: &mut LineWriter,
    ) -> Result<(), Cause> {
        lines.text("# ").text(header.kind.name()).end()?;
        let is_channel = header.kind == Kind::Channel;
        let initial = header.initial.map(|initial| header.legend.spell(Sort::Value, initial.get()));
        for (name, json) in [
            ("capacity", header.capacity.map(|capacity| capacity.to_string())),
            ("senders", is_channel.then(|| header.senders.to_string())),
            ("receivers", is_channel.then(|| header.receivers.to_string())),
            ("eviction", header.eviction.then(|| "true".to_owned())),
            ("initial", initial.and_then(|initial| serde_json::to_string(&initial).ok())),
            ("ties", (header.ties != Ties::default()).then(|| header.ties.to_string())),
        ] {
            json.map_or(Ok(()), |json| writing::write_setting(name, &json, lines))?;
        }
        writing::write_origin(header, lines)?;
        lines.text(&self.fields().map(Field::name).collect::<Vec<_>>().join(",")).end()
    }

    pub(in crate::text) fn write_row(
        &self,
        row: &Written,
        lines: &mut LineWriter,
    ) -> Result<(), Cause> {
        for (index, field) in self.fields().enumerate() {
            lines.text(if index > 0 { "," } else { "" });
            match row.get(field) {
                // There, a blank would say nothing.
                Content::Null if field == Field::Previous => lines.text("null"),
                Content::Absent | Content::Null => lines,
                Content::Word(word) => lines.text(word),
                Content::Truth(truth) => lines.text(if truth { "true" } else { "false" }),
                Content::EmptyList => lines.text("[]"),
                // A date needs no protection, and the short cut reads it only without.
                Content::Spelled(stamp)
                    if matches!(field, Field::Call | Field::Return) && is_bare(stamp) =>
                {
                    lines.spelling(stamp)
                }
                Content::Spelled(spelling) => write_spelling(spelling, lines),
            };
        }
        lines.end()
    }
}

fn write_spelling<'a>(spelling: Spelling, lines: &'a mut LineWriter) -> &'a mut LineWriter {
    match spelling {
        Spelling::Listed(token) if token.as_number().is_none() => {
            let text = token.spelling();
            // No formula starts with a letter or a bracket.
            let is_name = text.starts_with(char::is_alphabetic)
                && !text.ends_with(char::is_whitespace)
                && cell::is_only_text(text);
            lines.text(if is_name || token.as_json().is_some() { "\"" } else { "\"'" });
            for (index, part) in text.split('"').enumerate() {
                lines.text(if index > 0 { "\"\"" } else { "" }).text(part);
            }
            lines.text("\"")
        }
        number => lines.spelling(number),
    }
}

fn is_bare(stamp: Spelling) -> bool {
    let is_harmless = |byte: u8| byte.is_ascii_alphanumeric() || b"+-.: ".contains(&byte);
    matches!(stamp, Spelling::Listed(token) if token.spelling().bytes().all(is_harmless))
}
