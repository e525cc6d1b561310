//! Finds the rows of a JSON file that does not have one on each line: a bare array, an object that
//! holds an array beside its header, or objects that each span lines.
//!
//! The header may follow the rows, so this walks the whole file. It follows only strings and
//! brackets, and leaves the rest of the grammar to the reader of the rows.

use std::ops::Range;

use crate::{
    error::Fault,
    header::{self, Settings},
    input::{Input, chunks::Breaks, decoding, window::Window},
    interpret::field::Name,
    limits::LINE_BYTES,
    literal::{
        cell,
        json::{self, Nesting},
    },
};

/// An array of this name holds the rows, whatever it starts with.
const ROW_NAMES: [&str; 7] = ["operations", "ops", "rows", "history", "events", "log", "records"];
/// For an array with any other name, this many bytes are examined to tell whether it holds rows.
const SAMPLE_BYTES: usize = 4 << 10;

const INVALID: &str = "the JSON document is cut off or invalid here";

pub(crate) struct Document {
    pub(crate) settings: Settings,
    /// The offsets of the rows.
    pub(crate) rows: Range<u64>,
    pub(crate) is_one_line: bool,
}

/// The document that `input` is, unless it is something else, such as JSON Lines.
pub(crate) fn locate(input: &mut Input) -> Result<Option<Document>, Fault> {
    let mut walk = Walk { window: Window::new(input)?, has_line_end: false };
    if walk.window.ahead(3)?.starts_with("\u{feff}".as_bytes()) {
        walk.window.advance(3);
    }
    let (first, mut settings) = (walk.next_token()?, Settings::default());
    walk.has_line_end = false;
    let rows = match first {
        Some(b'[') => walk.bare_array(&mut settings)?,
        Some(b'{') => walk.object(&mut settings)?,
        _ => None,
    };
    let Some(rows) = rows else { return Ok(None) };
    let is_one_line = !walk.has_line_end;
    if rows.end != u64::MAX && walk.next_token()?.is_some() {
        return Err(Fault::at(walk.window.offset, "more follows the end of the JSON document"));
    }
    Ok(Some(Document { settings, rows, is_one_line }))
}

/// The offsets of the rows, if the file is a document.
type Rows = Option<Range<u64>>;

/// A place in the file, which only moves forward.
struct Walk<'a> {
    window: Window<'a>,
    /// Whether a line has ended since the first bracket.
    has_line_end: bool,
}

impl Walk<'_> {
    /// Passes the array that comes next, if it holds objects. The first may be the header.
    fn bare_array(&mut self, settings: &mut Settings) -> Result<Rows, Fault> {
        let opening = self.window.offset;
        self.window.advance(1);
        if !matches!(self.next_token()?, Some(b'{' | b']')) {
            return Ok(None);
        }
        let (start, first) = (self.window.offset, self.text_of_value()?);
        // A fault in a row is left to the reader of the rows.
        let is_row = !first.starts_with('{') || header::shows_rows(first.as_bytes());
        let is_header =
            !is_row && settings.read_object(&first).map_err(|why| Fault::at(start, why))?;
        let start = if is_header { self.window.offset } else { start };
        Ok(Some(start..self.pass_array(opening)?))
    }

    /// Passes the object that comes next, as far as is needed to tell whether it holds the rows. If
    /// it is a header or a row that spans lines, the rows go on to the end of the file.
    fn object(&mut self, settings: &mut Settings) -> Result<Rows, Fault> {
        let (opening, mut rows, mut fields) = (self.window.offset, None, Vec::new());
        while self.next_token()? != Some(b'}') {
            self.window.advance(1);
            let name = (self.next_token()? == Some(b'"')).then(|| self.text_of_value());
            let name =
                name.transpose()?.and_then(|it| Some(json::unquoted(&it).ok()?.into_owned()));
            let (Some(name), Some(b':')) = (name, self.next_token()?) else {
                return self.malformed(rows);
            };
            if header::is_of_row(&name) && rows.is_none() {
                return Ok(self.has_line_end.then_some(opening..u64::MAX));
            }
            self.window.advance(1);
            self.next_token()?;
            let (offset, sample) = (self.window.offset, self.window.ahead(SAMPLE_BYTES)?);
            let sample = &sample[..value_length(&sample[..sample.len().min(SAMPLE_BYTES)])];
            if rows.is_none() && holds_rows(&name, sample) {
                self.window.advance(1);
                rows = Some(offset + 1..self.pass_array(offset)?);
            } else {
                fields.push((offset, name, self.text_of_value()?));
            }
            let is_endless = rows.is_none() && self.window.offset > 2 * LINE_BYTES as u64;
            if is_endless || !matches!(self.next_token()?, Some(b',' | b'}')) {
                return self.malformed(rows);
            }
        }
        self.window.advance(1);
        let below = self.has_line_end.then_some(self.window.offset..u64::MAX);
        let has_no_rows = rows.is_none() && self.next_token()?.is_none();
        let rows = rows.or(below);
        for (offset, name, json) in fields {
            let at_field = |why| Fault::at(offset, why);
            if rows.is_some() {
                settings.read_field(&name, &json::without_nan(&json)).map_err(at_field)?;
            }
            if has_no_rows && !header::shows_rows(json.as_bytes()) {
                header::check_hides_no_rows(&name, &json).map_err(at_field)?;
            }
        }
        Ok(rows)
    }

    /// What to say of invalid JSON. Unless rows were found, the file may be of another format.
    fn malformed(&self, rows: Rows) -> Result<Rows, Fault> {
        rows.map_or(Ok(None), |_| Err(Fault::at(self.window.offset, INVALID)))
    }

    /// Passes the rest of the array that opens at `opening`, and gives the offset of its `]`.
    fn pass_array(&mut self, opening: u64) -> Result<u64, Fault> {
        loop {
            if self.next_token()? == Some(b',') {
                self.window.advance(1);
            }
            match self.next_token()? {
                Some(b']') => break,
                None => {
                    let why = "the file is cut off or damaged: this array is never closed";
                    return Err(Fault::at(opening, why));
                }
                Some(_) if self.take(value_length)?.is_empty() => {
                    return Err(Fault::at(self.window.offset, INVALID));
                }
                Some(_) => {}
            }
        }
        self.window.advance(1);
        Ok(self.window.offset - 1)
    }

    fn text_of_value(&mut self) -> Result<String, Fault> {
        Ok(decoding::decode(self.take(value_length)?).into_owned())
    }

    /// Skips white space, up to `LINE_BYTES` of it, and gives the next byte without passing it.
    fn next_token(&mut self) -> Result<Option<u8>, Fault> {
        self.take(|bytes| (bytes.len() - bytes.trim_ascii_start().len()).min(LINE_BYTES))?;
        Ok(self.window.ahead(1)?.first().copied())
    }

    /// Passes as many bytes as `length` finds.
    fn take(&mut self, length: impl Fn(&[u8]) -> usize) -> Result<&[u8], Fault> {
        let (bytes, ()) = self.window.take(Breaks::AfterObject, |bytes| (length(bytes), ()))?;
        self.has_line_end = self.has_line_end || memchr::memchr2(b'\n', b'\r', bytes).is_some();
        Ok(bytes)
    }
}

/// The length of the value that `json` starts with, or of all of `json` if that is cut off.
fn value_length(json: &[u8]) -> usize {
    let mut nesting = Nesting::default();
    let end = match json {
        [b'[' | b'{', ..] => Nesting::first_end(json),
        _ => json.iter().position(|&byte| {
            nesting.pass(byte);
            !nesting.in_string && (b",:]}".contains(&byte) || byte.is_ascii_whitespace())
        }),
    };
    end.unwrap_or(json.len())
}

/// Whether a field whose JSON starts so is the array of rows.
fn holds_rows(name: &str, start: &[u8]) -> bool {
    let Some(inside) = start.strip_prefix(b"[").map(<[u8]>::trim_ascii_start) else { return false };
    let is_content = Settings::knows(name) || Name::find(name).is_some();
    let has_op = !is_content && header::shows_rows(inside);
    match inside.first() {
        Some(b'{') => has_op || cell::is_one_of(name, &ROW_NAMES),
        Some(b'[') => cell::is_one_of(name, &ROW_NAMES),
        _ => false,
    }
}
