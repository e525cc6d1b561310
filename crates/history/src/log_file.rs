//! Opens a log of any format.

use std::{
    fmt,
    fs::File,
    io::{self, Read},
    ops::ControlFlow,
    path::Path,
};

use crate::{
    Format, Header, History, Operation, Place, ReadError, ReadOptions, Source, Streamed,
    binary::{self, BinaryLog},
    error::Fault,
    input::{Decoder, Input},
    jepsen::{JepsenLog, Notation},
    text::{self, TextLog},
};

/// A log of any [`Format`] whose header has been read. Its operations come through [`Source`].
///
/// ```
/// use linmon_history::{Format, Kind, LogFile, ReadOptions, Source};
///
/// let text = "op,value,call,return\npush,7,10,25\npop,7,12,30\n";
/// let options = ReadOptions::new().kind(Kind::Stack);
/// let mut log = LogFile::from_reader("example", text.as_bytes(), &options)?;
/// assert_eq!(log.format(), Format::Csv);
/// assert_eq!(log.load()?.operations().len(), 2);
/// # Ok::<(), linmon_history::ReadError>(())
/// ```
pub struct LogFile {
    name: String,
    input: Input,
    body: Body,
}

enum Body {
    Binary(BinaryLog),
    Text(TextLog),
    Jepsen(JepsenLog),
}

impl LogFile {
    /// Opens the log at `path`, or standard input if that is `-`.
    pub fn open(path: impl AsRef<Path>, options: &ReadOptions) -> Result<Self, ReadError> {
        Self::open_compressed(path.as_ref(), options, |_| None)
    }

    /// As [`open`](Self::open), through the decoder that `choose` gives for the first bytes.
    /// For linmon's commands; not a stable interface.
    #[doc(hidden)]
    pub fn open_compressed(
        path: &Path,
        options: &ReadOptions,
        choose: fn(&[u8]) -> Option<Decoder>,
    ) -> Result<Self, ReadError> {
        let (name, input) = match path == Path::new("-") {
            true => ("standard input".to_owned(), Ok(Input::of_pipe(io::stdin()))),
            false => (path.display().to_string(), File::open(path).and_then(Input::of_file)),
        };
        match input.and_then(|input| input.decoded(choose)) {
            Ok(input) => Self::recognise(name, input, options),
            Err(error) => Err(ReadError::new(&name, None, error.into())),
        }
    }

    /// Opens the log that `reader` gives; errors call it `name`. So that it can be read twice,
    /// all but a short log is copied to a temporary file as it is read.
    pub fn from_reader(
        name: &str,
        reader: impl Read + Send + 'static,
        options: &ReadOptions,
    ) -> Result<Self, ReadError> {
        Self::recognise(name.to_owned(), Input::of_pipe(reader), options)
    }

    /// The format, as recognised from the content.
    pub fn format(&self) -> Format {
        match &self.body {
            Body::Binary(_) => Format::Binary,
            Body::Text(text) => text.format(),
            Body::Jepsen(_) => Format::Jepsen,
        }
    }

    fn recognise(name: String, mut input: Input, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut start = [0; 64];
        let start = match input.fill(&mut start) {
            Ok(length) => &start[..length],
            Err(error) => return Err(ReadError::new(&name, None, error.into())),
        };
        let body = if binary::resembles(start) {
            let log = BinaryLog::open(&mut input, options);
            Body::Binary(log.map_err(|fault| at_byte(&name, fault))?)
        } else {
            input = text::as_utf8(input, start).map_err(|fault| at_byte(&name, fault))?;
            open_text(&mut input, options).map_err(|fault| at_line(&name, &mut input, fault))?
        };
        Ok(Self { name, input, body })
    }

    fn locate(&mut self, fault: Fault) -> ReadError {
        match self.body {
            Body::Binary(_) => at_byte(&self.name, fault),
            Body::Text(_) | Body::Jepsen(_) => at_line(&self.name, &mut self.input, fault),
        }
    }
}

fn open_text(input: &mut Input, options: &ReadOptions) -> Result<Body, Fault> {
    let notation = match Notation::of_maps(input)? {
        Some(notation) => notation,
        None => match TextLog::open(input, options) {
            Ok(log) => return Ok(Body::Text(log)),
            // Last, because Jepsen's entries may stand among any other lines.
            Err(fault) => Notation::of_lines(input).ok_or(fault)?,
        },
    };
    JepsenLog::read(input, notation, options).map(Body::Jepsen)
}

fn at_byte(name: &str, fault: Fault) -> ReadError {
    ReadError::new(name, fault.offset.map(Place::Byte), fault.cause)
}

fn at_line(name: &str, input: &mut Input, fault: Fault) -> ReadError {
    let line = |offset| text::line_at(input, offset).map_or(Place::Byte(offset), Place::Line);
    ReadError::new(name, fault.offset.map(line), fault.cause)
}

impl Source for LogFile {
    type Error = ReadError;

    fn header(&self) -> &Header {
        match &self.body {
            Body::Binary(binary) => binary.header(),
            Body::Text(text) => text.header(),
            Body::Jepsen(log) => log.history.header(),
        }
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, ReadError> {
        let mut visit =
            |operations: &[Operation]| visit(operations).map_break(|()| Streamed::Stopped);
        match &self.body {
            Body::Binary(binary) => binary.stream(&mut self.input, |batch| Ok(visit(batch))),
            Body::Text(text) => text.stream(&mut self.input, visit),
            Body::Jepsen(log) => {
                Ok(visit(log.history.operations()).break_value().unwrap_or(Streamed::Whole))
            }
        }
        .map_err(|fault| self.locate(fault))
    }

    fn load(&mut self) -> Result<History, ReadError> {
        match &self.body {
            Body::Binary(binary) => binary.load(&mut self.input),
            Body::Text(text) => text.load(&mut self.input),
            Body::Jepsen(log) => Ok(log.history.clone()),
        }
        .map_err(|fault| self.locate(fault))
    }
}

impl fmt::Debug for LogFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("LogFile");
        fields.field("name", &self.name).field("format", &self.format()).finish_non_exhaustive()
    }
}

/// Reads the whole of a log that names its type. [`LogFile`] can do more.
pub fn read(path: impl AsRef<Path>) -> Result<History, ReadError> {
    LogFile::open(path, &ReadOptions::new())?.load()
}
