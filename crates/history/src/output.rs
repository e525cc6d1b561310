//! Writes a log of any format.

use std::path::Path;

use crate::{
    Format, Header, History, LogWriter, Operation, WriteError,
    error::Cause,
    text::{self, Dictionary, Layout, LineWriter, RowWriter},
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
    let path = path.as_ref();
    let write_text = match Format::of_path(path)? {
        Format::Events => text::write_events,
        Format::Intervals => text::write_intervals,
        format => return write_in_order(path, format, history.header(), history.operations()),
    };
    let attempt = || -> Result<(), Cause> {
        let mut lines = LineWriter::create(path)?;
        write_text(history, &mut lines)?;
        lines.finish()
    };
    attempt().map_err(|cause| WriteError::new(path, cause))
}

/// Writes operations that are in order of call, in one of linmon's own formats.
pub(crate) fn write_in_order(
    path: &Path,
    format: Format,
    header: &Header,
    operations: &[Operation],
) -> Result<(), WriteError> {
    let mut layout = Layout::new(header);
    if format == Format::Csv {
        layout.widen(operations);
    }
    let mut sink =
        Sink::create(path, format, header, layout.with_names(!header.legend.values.is_empty()))?;
    sink.write(operations, None)?;
    sink.finish()
}

/// A log in one of linmon's own formats that is being written. Dropping it leaves nothing.
pub(crate) enum Sink<'a> {
    Binary(Box<LogWriter>),
    Text(RowWriter<'a>, &'a Path),
}

impl<'a> Sink<'a> {
    /// `layout` serves if the format is CSV.
    pub(crate) fn create(
        path: &'a Path,
        format: Format,
        header: &'a Header,
        layout: Layout,
    ) -> Result<Self, WriteError> {
        if format == Format::Binary {
            return Ok(Self::Binary(Box::new(LogWriter::create(path, header)?)));
        }
        let layout = (format == Format::Csv).then_some(layout);
        let rows =
            LineWriter::create(path).and_then(|lines| RowWriter::start(header, layout, lines));
        Ok(Self::Text(rows.map_err(|cause| WriteError::new(path, cause))?, path))
    }

    /// Adds operations that `dictionary` spells, or else the header's legend.
    pub(crate) fn write(
        &mut self,
        operations: &[Operation],
        dictionary: Option<&Dictionary>,
    ) -> Result<(), WriteError> {
        match (self, dictionary) {
            (Self::Binary(writer), _) => writer.append(operations),
            (Self::Text(rows, path), Some(dictionary)) => rows
                .write_spelled(operations, dictionary)
                .map_err(|cause| WriteError::new(path, cause)),
            (Self::Text(rows, path), None) => {
                rows.write(operations).map_err(|cause| WriteError::new(path, cause))
            }
        }
    }

    pub(crate) fn finish(self) -> Result<(), WriteError> {
        match self {
            Self::Binary(writer) => writer.finish(),
            Self::Text(rows, path) => rows.finish().map_err(|cause| WriteError::new(path, cause)),
        }
    }
}
