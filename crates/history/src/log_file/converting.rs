//! Writes a log in another format, as a stream where that can be done.

use std::{ops::ControlFlow, path::Path};

use super::{Body, LogFile};
use crate::{
    Action, Format, Operation, ReadError, Source, Streamed, WriteError,
    output::{self, Sink},
    text::{Codes, Ended, Layout},
};

impl LogFile {
    /// As [`write`](crate::write()) for this log. The outer error is that of reading.
    /// For linmon's commands; not a stable interface.
    #[doc(hidden)]
    pub fn convert(&mut self, path: &Path) -> Result<Result<(), WriteError>, ReadError> {
        let format = match Format::of_path(path) {
            Ok(Format::Events | Format::Intervals) => return Ok(crate::write(path, &self.load()?)),
            Ok(format) => format,
            Err(error) => return Ok(Err(error)),
        };
        loop {
            match self.try_streaming(path, format)? {
                Ok(Ended::Replanned) => {}
                Ok(Ended::As(Streamed::Whole)) => return Ok(Ok(())),
                Ok(Ended::As(_)) => break,
                Err(error) => return Ok(Err(error)),
            }
        }
        let loaded = match &mut self.body {
            Body::Rows(rows) => {
                rows.load_in_order(&mut self.inputs).map_err(|fault| self.locate(fault))?
            }
            _ => self.load()?.into_parts(),
        };
        Ok(output::write_in_order(path, format, &loaded.0, &loaded.1))
    }

    /// Leaves a file only if the stream was whole.
    fn try_streaming(
        &mut self,
        path: &Path,
        format: Format,
    ) -> Result<Result<Ended, WriteError>, ReadError> {
        let header = self.header().clone();
        // The legend of a binary log has all its spellings, and stands before its first operation.
        let codes = if format == Format::Binary { Codes::Refused } else { Codes::Spelled };
        let mut layout = Layout::new(&header);
        if format == Format::Csv {
            let ended = self.stream_with(Codes::Bare, &mut |operations, _| {
                layout.widen(operations);
                ControlFlow::Continue(())
            })?;
            if !matches!(ended, Ended::As(Streamed::Whole)) {
                return Ok(Ok(ended));
            }
        }
        let has_codes = self.has_codes();
        let layout = layout.with_names(has_codes || !header.legend.values.is_empty());
        let mut sink = match Sink::create(path, format, &header, layout) {
            Ok(sink) => sink,
            Err(error) => return Ok(Err(error)),
        };
        let (is_rows, mut written) = (matches!(self.body, Body::Rows(_)), Ok(()));
        let ended = self.stream_with(codes, &mut |operations, dictionary| {
            if is_rows && (dictionary.is_ambiguous || operations.iter().any(has_lost_offer)) {
                return ControlFlow::Break(());
            }
            written = sink.write(operations, is_rows.then_some(dictionary));
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        let is_whole = matches!(ended, Ended::As(Streamed::Whole));
        Ok(written.and_then(|()| if is_whole { sink.finish() } else { Ok(()) }).map(|()| ended))
    }
}

/// Whether this is an exchange that had no room for three codes. It has room for three ranks.
fn has_lost_offer(operation: &Operation) -> bool {
    matches!(operation.action, Action::Exchange(exchange) if exchange.offered().is_none())
}
