//! What the writers of text formats share.

use std::{io, path::Path};

use crate::{Header, Operation, Speller, Spelling, output::Output};

/// The most bytes in a row of a text log. A longer one is neither written nor read.
pub const LINE_BYTES: usize = 1 << 20;

/// The writer of a text format.
pub(super) trait TextWriter {
    /// Writes the header, or refuses a history that the format cannot hold.
    fn start(&mut self, lines: &mut LineWriter) -> io::Result<()>;

    /// Takes the next operations in order of call.
    fn write(
        &mut self,
        operations: &[Operation],
        speller: &dyn Speller,
        lines: &mut LineWriter,
    ) -> io::Result<()>;

    /// Whether `write` has just failed for a reason that another attempt will avoid.
    fn must_start_again(&mut self) -> bool {
        false
    }

    /// Writes whatever has been held back.
    fn finish(&mut self, _: &mut LineWriter) -> io::Result<()> {
        Ok(())
    }
}

/// Builds lines, and refuses one that could not be read back.
pub(super) struct LineWriter {
    output: Output,
    line: Vec<u8>,
}

impl LineWriter {
    pub(super) fn create(path: &Path) -> io::Result<Self> {
        Ok(Self { output: Output::create(path)?, line: Vec::new() })
    }

    /// Moves the finished file to its final name.
    pub(super) fn finish(self) -> io::Result<()> {
        self.output.commit()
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
            Spelling::Decimal(decimal) => decimal.with_text(|text| self.text(text)),
            Spelling::Listed(token) => self.text(token.spelling()),
        }
    }

    pub(super) fn json(&mut self, value: &impl serde::Serialize) -> io::Result<&mut Self> {
        serde_json::to_writer(&mut self.line, value)?;
        Ok(self)
    }

    pub(super) fn end(&mut self) -> io::Result<()> {
        if self.line.len() > LINE_BYTES {
            let message = format!("a line would pass the limit of {LINE_BYTES} bytes");
            return Err(io::Error::other(message));
        }
        self.line.push(b'\n');
        self.output.write_all(&self.line)?;
        self.line.clear();
        Ok(())
    }

    /// Writes as comments where the history came from.
    pub(super) fn origin(&mut self, header: &Header) -> io::Result<()> {
        let seed = header.seed.map(|seed| seed.to_string());
        for (name, text) in
            [("implementation", &header.implementation), ("seed", &seed), ("clock", &header.clock)]
        {
            let Some(text) = text else { continue };
            if text.chars().all(|letter| letter.is_ascii_alphanumeric() || "-_.".contains(letter)) {
                self.setting(name, text)?;
            } else {
                self.setting(name, &serde_json::to_string(text)?)?;
            }
        }
        Ok(())
    }

    /// Writes a word or JSON as a comment. Separators in its strings are escaped, since a
    /// spreadsheet would start a cell there, which could be a formula.
    pub(super) fn setting(&mut self, name: &str, json: &str) -> io::Result<()> {
        self.text("# ").text(name).text(": ");
        let (mut in_string, mut is_escaped) = (false, false);
        for byte in json.bytes() {
            in_string ^= byte == b'"' && !is_escaped;
            is_escaped = byte == b'\\' && !is_escaped;
            match byte {
                b',' if in_string => self.line.extend(b"\\u002c"),
                b';' => self.line.extend(b"\\u003b"),
                _ => self.line.push(byte),
            }
        }
        self.end()
    }
}
