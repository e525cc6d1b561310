//! What the writers of text formats share.

use std::{io::Write, path::Path};

use super::{
    comparing, json_value, literal::Literal, nesting::Nesting, passes::Dictionary, settings,
};
use crate::{
    Header, Kind, Operation,
    error::Cause,
    legend::Spelling,
    limits::LINE_BYTES,
    renumbering::{self, Sort},
    whole_file::Output,
};

/// The writer of a text format.
pub(crate) trait TextWriter {
    /// Writes the header, or refuses a history that the format cannot hold.
    fn start(&mut self, lines: &mut LineWriter) -> Result<(), Cause>;

    /// Takes the next operations in order of call. Only linmon's own formats get a `dictionary`,
    /// which then spells them in place of the header's legend.
    fn write(
        &mut self,
        operations: &[Operation],
        dictionary: Option<&Dictionary>,
        lines: &mut LineWriter,
    ) -> Result<(), Cause>;

    /// Writes whatever has been held back.
    fn finish(&mut self, _: &mut LineWriter) -> Result<(), Cause> {
        Ok(())
    }
}

/// Builds lines, and refuses one that could not be read back.
pub(crate) struct LineWriter {
    output: Output,
    line: Vec<u8>,
}

impl LineWriter {
    pub(crate) fn create(path: &Path) -> Result<Self, Cause> {
        Ok(Self { output: Output::create(path)?, line: Vec::new() })
    }

    /// Gives the file its name.
    pub(crate) fn finish(self) -> Result<(), Cause> {
        Ok(self.output.commit()?)
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        self.line.extend_from_slice(text.as_bytes());
        self
    }

    pub(super) fn number(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    /// Adds a spelling as it is.
    pub(super) fn spelling(&mut self, spelling: Spelling) -> &mut Self {
        match spelling {
            Spelling::Plain(number) => self.number(number),
            Spelling::Listed(token) => self.text(token.spelling()),
        }
    }

    pub(super) fn json(&mut self, value: &impl serde::Serialize) -> Result<&mut Self, Cause> {
        serde_json::to_writer(&mut self.line, value).map_err(|error| error.to_string())?;
        Ok(self)
    }

    pub(super) fn end(&mut self) -> Result<(), Cause> {
        if self.line.len() > LINE_BYTES {
            return Err(format!("a line would pass the limit of {LINE_BYTES} bytes").into());
        }
        self.line.push(b'\n');
        self.output.write_all(&self.line)?;
        self.line.clear();
        Ok(())
    }
}

/// Refuses a header whose verdicts would change if it were spelled by its legend and read again.
/// Only a program's own legend, or one from a binary log, can do that.
pub(super) fn check_legend(header: &Header) -> Result<(), String> {
    settings::check_applies(header)?;
    let (mut values, stamps) = (literals(header, Sort::Value)?, literals(header, Sort::Stamp)?);
    if header.kind.orders_values() {
        comparing::check_priorities(values.iter())?;
    } else {
        values.sort();
    }
    let is_stamp = |stamp: &Literal| {
        matches!(stamp, Literal::Integer(_) | Literal::Decimal(_) | Literal::Date(_))
    };
    let is_on_clock = |stamp| is_stamp(stamp) && stamp.class() == stamps[0].class();
    if !(rise(&values) || header.kind == Kind::Model) {
        Err("the legend spells two values alike, or priorities out of their order".into())
    } else if !rise(&stamps) || !stamps.iter().all(is_on_clock) {
        Err("the legend's stamps are not rising numbers".into())
    } else {
        Ok(())
    }
}

/// Refuses the legend of a history in which the order of keys matters, unless it keeps that.
pub(super) fn check_keys_rise(header: &Header) -> Result<(), String> {
    let rises = rise(&literals(header, Sort::Value)?);
    rises.then_some(()).ok_or_else(|| "the legend spells keys out of their order".into())
}

fn literals(header: &Header, sort: Sort) -> Result<Vec<Literal>, String> {
    let tokens = header.legend.table(sort).iter();
    tokens.map(|token| json_value::of_spelling(Spelling::Listed(token), sort)).collect()
}

fn rise(literals: &[Literal]) -> bool {
    literals.is_sorted_by(|left, right| left < right)
}

/// Refuses operations that the legend of `header` spells only in part.
pub(super) fn check_listed(header: &Header, operations: &[Operation]) -> Result<(), String> {
    let mut has_gap = false;
    if header.legend.values.is_empty() && header.legend.stamps.is_empty() {
        return Ok(());
    }
    for &operation in operations {
        renumbering::for_each_number(operation, header.kind, |sort, number| {
            let listed = header.legend.table(sort).len() as u64;
            has_gap |= sort != Sort::Thread && (1..=number).contains(&listed);
        });
    }
    if has_gap {
        Err("the legend spells some values or stamps, but not all".into())
    } else {
        Ok(())
    }
}

/// Writes as comments where the history came from.
pub(super) fn write_origin(header: &Header, lines: &mut LineWriter) -> Result<(), Cause> {
    let seed = header.seed.map(|seed| seed.to_string());
    for (name, text) in
        [("implementation", &header.implementation), ("seed", &seed), ("clock", &header.clock)]
    {
        let Some(text) = text else { continue };
        if text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter)) {
            write_setting(name, text, lines)?;
        } else {
            write_setting(name, &serde_json::Value::from(text.as_str()).to_string(), lines)?;
        }
    }
    Ok(())
}

/// Writes a word or JSON as a comment, with nothing in a string at which a cell would start.
pub(super) fn write_setting(name: &str, json: &str, lines: &mut LineWriter) -> Result<(), Cause> {
    lines.text("# ").text(name).text(": ");
    let mut nesting = Nesting::default();
    for byte in json.bytes() {
        nesting.pass(byte);
        match byte {
            b',' if nesting.in_string => lines.line.extend(b"\\u002c"),
            b';' => lines.line.extend(b"\\u003b"),
            _ => lines.line.push(byte),
        }
    }
    lines.end()
}
