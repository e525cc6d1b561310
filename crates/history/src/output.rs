//! Writes a log of any format.

use std::path::Path;

use crate::{
    Format, Header, History, LogWriter, Operation, WriteError,
    error::Cause,
    text::{
        Dictionary, EventWriter, IntervalWriter, Layout, LineWriter, Outline, RowWriter,
        TextWriter, Timeline,
    },
};

/// Writes `history` in the [`Format`] that the extension of `path` names.
///
/// Reading the file back gives the same verdict; a history that the format cannot hold is
/// refused. The file appears whole or not at all, and replaces any that was there.
///
/// ```
/// use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread};
///
/// let pop = Operation::new(Thread(0), Action::Pop(None), Stamp(5), Stamp(14));
/// let history = History::new(Header::new(Kind::Stack), vec![pop])?;
/// let folder = tempfile::tempdir()?;
/// let path = folder.path().join("run.jsonl");
/// linmon_history::write(&path, &history)?;
/// assert_eq!(linmon_history::read(&path)?, history);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub fn write(path: impl AsRef<Path>, history: &History) -> Result<(), WriteError> {
    write_from(path.as_ref(), history.header(), &mut history.operations())
}

/// Is shown operations in order of call, which a dictionary spells, or else the header's legend.
pub(crate) type Visit<'a> =
    &'a mut dyn FnMut(&[Operation], Option<&Dictionary>) -> Result<(), WriteError>;

/// Operations that a writer can go through more than once.
pub(crate) trait Feed {
    type Error: From<WriteError>;

    /// Whether there will be dictionaries.
    fn has_dictionaries(&self) -> bool {
        false
    }

    fn feed(&mut self, visit: Visit) -> Result<(), Self::Error>;

    /// As [`Self::feed`], where no spelling is needed.
    fn look_ahead(&mut self, visit: &mut dyn FnMut(&[Operation])) -> Result<(), Self::Error> {
        self.feed(&mut |operations, _| {
            visit(operations);
            Ok(())
        })
    }
}

impl Feed for &[Operation] {
    type Error = WriteError;

    fn feed(&mut self, visit: Visit) -> Result<(), WriteError> {
        visit(self, None)
    }
}

/// As [`write()`], in as little memory as the format allows.
pub(crate) fn write_from<F: Feed>(
    path: &Path,
    header: &Header,
    feed: &mut F,
) -> Result<(), F::Error> {
    let has_names = feed.has_dictionaries() || !header.legend.values.is_empty();
    let look_ahead = &mut |visit: &mut dyn FnMut(&[Operation])| feed.look_ahead(visit);
    match Format::of_path(path)? {
        Format::Binary => {
            let mut writer = LogWriter::create(path, header)?;
            feed.feed(&mut |operations, _| writer.append(operations))?;
            Ok(writer.finish()?)
        }
        Format::Csv => {
            let mut layout = Layout::new(header);
            look_ahead(&mut |operations| layout.widen(operations))?;
            write_text(path, RowWriter::new(header, Some(layout.with_names(has_names))), feed)
        }
        Format::Events => {
            let outline = Outline::of(header, EventWriter::VALUES, look_ahead)?;
            write_text(path, Timeline::new(header.ties, EventWriter::new(outline)), feed)
        }
        Format::Intervals => {
            let outline = Outline::of(header, IntervalWriter::VALUES, look_ahead)?;
            write_text(path, Timeline::new(header.ties, IntervalWriter::new(outline)), feed)
        }
        // No extension names a Jepsen history.
        Format::JsonLines | Format::Jepsen => write_text(path, RowWriter::new(header, None), feed),
    }
}

fn write_text<F: Feed>(
    path: &Path,
    mut writer: impl TextWriter,
    feed: &mut F,
) -> Result<(), F::Error> {
    let failure = |cause: Cause| WriteError::new(path, cause);
    let mut lines = LineWriter::create(path).map_err(failure)?;
    writer.start(&mut lines).map_err(failure)?;
    feed.feed(&mut |operations, dictionary| {
        writer.write(operations, dictionary, &mut lines).map_err(failure)
    })?;
    Ok(writer.finish(&mut lines).and_then(|()| lines.finish()).map_err(failure)?)
}
