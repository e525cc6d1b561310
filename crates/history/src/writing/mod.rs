//! Writes a history in any format.
//!
//! JSON Lines and CSV have the same fields, which `fields` takes from an operation. The formats of
//! other tools have their own rules for equal stamps and for values: `foreign` adapts a history to
//! those, for `events` and `intervals`.

mod csv;
mod events;
mod fields;
mod foreign;
mod intervals;
mod json;
mod lines;

use std::{io, path::Path};

use self::{
    csv::CsvWriter,
    events::EventWriter,
    foreign::{Outline, Timeline},
    intervals::IntervalWriter,
    json::JsonWriter,
    lines::{LineWriter, TextWriter},
};
pub use self::{
    json::{json_header, json_row},
    lines::LINE_BYTES,
};
use crate::{Header, History, LogWriter, Operation, Speller, WriteError};

/// A format in which a history can be written. The extension of the file chooses it.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Format {
    /// linmon's own compact and checksummed log: `.lin`.
    Binary,
    /// One JSON object a line: `.jsonl`.
    JsonLines,
    /// A table under a row of column names: `.csv`.
    Csv,
    /// A line for each call and each return, as Violin and LiMo have it: `.log`, `.hist`.
    Events,
    /// Rows of `method value call return`, as fastlin has it: `.txt`.
    Intervals,
}

const EXTENSIONS: [(&str, Format); 6] = [
    ("lin", Format::Binary),
    ("jsonl", Format::JsonLines),
    ("csv", Format::Csv),
    ("txt", Format::Intervals),
    ("log", Format::Events),
    ("hist", Format::Events),
];

impl Format {
    /// The format that [`write()`] gives a file of this name.
    ///
    /// ```
    /// use linmon_history::Format;
    ///
    /// assert_eq!(Format::of_path("run.CSV").ok(), Some(Format::Csv));
    /// assert!(Format::of_path("run.xlsx").is_err());
    /// ```
    pub fn of_path(path: impl AsRef<Path>) -> Result<Self, WriteError> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default();
        let found = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known));
        found.map(|&(_, format)| format).ok_or_else(|| {
            let known = EXTENSIONS.map(|(known, _)| known).join(", .");
            let message = format!("the extension chooses the format, and must be one of .{known}");
            WriteError::refusal(path, message)
        })
    }
}

/// Writes `history` in the [`Format`] that the extension of `path` names.
///
/// A history that the format cannot hold is refused. The file appears whole or not at all, and
/// replaces any that was there. Reading it back gives the same verdict, provided that the legend
/// spells different values differently, and keeps the order of stamps and priorities.
///
/// ```
/// use linmon_history::{Header, History, Kind};
///
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("run.txt");
/// linmon_history::write(&path, &History::new(Header::new(Kind::Stack), Vec::new())?)?;
/// assert_eq!(std::fs::read_to_string(&path)?, "# stack\n");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write(path: impl AsRef<Path>, history: &History) -> Result<(), WriteError> {
    write_from(path.as_ref(), history.header(), &mut history.operations())
}

/// A callback that receives operations in order of call. For JSON Lines and CSV a speller may come
/// with them, which then takes the place of the header's legend.
pub type Visit<'a> =
    &'a mut dyn FnMut(&[Operation], Option<&dyn Speller>) -> Result<(), WriteError>;

/// Operations that a writer can go through more than once.
pub trait Feed {
    /// What can go wrong in getting the operations, or in writing them.
    type Error: From<WriteError>;

    /// Shows `visit` all operations.
    fn feed(&mut self, visit: Visit) -> Result<(), Self::Error>;
}

impl Feed for &[Operation] {
    type Error = WriteError;

    fn feed(&mut self, visit: Visit) -> Result<(), WriteError> {
        visit(self, None)
    }
}

/// As [`write()`], in as little memory as the format allows.
pub fn write_from<F: Feed>(path: &Path, header: &Header, feed: &mut F) -> Result<(), F::Error> {
    let look_ahead = &mut |visit: &mut dyn FnMut(&[Operation])| {
        feed.feed(&mut |operations, _| {
            visit(operations);
            Ok(())
        })
    };
    let mut writer: Box<dyn TextWriter> = match Format::of_path(path)? {
        Format::Binary => {
            let mut writer = LogWriter::create(path, header)?;
            feed.feed(&mut |operations, _| writer.append(operations))?;
            return Ok(writer.finish()?);
        }
        Format::JsonLines => Box::new(JsonWriter(header)),
        Format::Csv => Box::new(CsvWriter::new(header)),
        Format::Events => {
            let outline = Outline::of(header, EventWriter::VALUES, look_ahead)?;
            Box::new(Timeline::new(header.ties, EventWriter(outline)))
        }
        Format::Intervals => {
            let outline = Outline::of(header, IntervalWriter::VALUES, look_ahead)?;
            Box::new(Timeline::new(header.ties, IntervalWriter::new(outline)))
        }
    };
    header.check_settings().map_err(|why| WriteError::refusal(path, why))?;
    let failure = |cause: io::Error| WriteError::new(path, cause);
    loop {
        let mut lines = LineWriter::create(path).map_err(failure)?;
        writer.start(&mut lines).map_err(failure)?;
        let fed = feed.feed(&mut |operations, speller| {
            writer.write(operations, speller.unwrap_or(&header.legend), &mut lines).map_err(failure)
        });
        if !writer.must_start_again() {
            fed?;
            return Ok(writer.finish(&mut lines).and_then(|()| lines.finish()).map_err(failure)?);
        }
    }
}
