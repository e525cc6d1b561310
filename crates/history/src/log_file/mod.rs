//! Opens a log of any format.

mod coded;
mod converting;
mod merging;
mod vetting;

use std::{
    collections::HashSet,
    fmt,
    fs::File,
    io::{self, Read},
    ops::ControlFlow,
    path::Path,
};

pub use self::coded::{Coded, Interruption};
use self::vetting::Vetting;
use crate::{
    Format, Header, History, Operation, Place, ReadError, ReadOptions, Source, Streamed,
    binary::{self, BinaryLog},
    error::Fault,
    input::{Decoder, Input},
    jepsen::{JepsenLog, Notation},
    loading,
    text::{self, Codes, Dictionary, Ended, Part, Rows},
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
    /// Of each of its files.
    names: Vec<String>,
    inputs: Vec<Input>,
    format: Format,
    body: Body,
    /// The warnings that opening gave.
    remarks: Vec<String>,
    /// Of the last time that all was read.
    vetting: Option<Vetting>,
}

enum Body {
    Binary(BinaryLog),
    Rows(Rows),
    /// Read whole when it was opened.
    Loaded(History),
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

    /// The format, as recognised from the content. That of a merged log is its first file's.
    pub fn format(&self) -> Format {
        self.format
    }

    /// The reasons to trust a verdict on this log less, such as a field of the header that means
    /// nothing. Some are known only once it has been streamed to its end, or loaded.
    pub fn warnings(&self) -> Vec<String> {
        let mut all = self.remarks.clone();
        if let Body::Rows(rows) = &self.body {
            all.extend(rows.warnings());
        }
        all.extend(self.vetting.iter().flat_map(Vetting::warnings).map(str::to_owned));
        let mut seen = HashSet::new();
        all.retain(|warning| seen.insert(warning.clone()));
        all
    }

    fn recognise(name: String, mut input: Input, options: &ReadOptions) -> Result<Self, ReadError> {
        let mut start = [0; 64];
        let start = match input.fill(&mut start) {
            Ok(length) => &start[..length],
            Err(error) => return Err(ReadError::new(&name, None, error.into())),
        };
        let (format, body, remarks) = if binary::resembles(start) {
            let log =
                BinaryLog::open(&mut input, options).map_err(|fault| at_byte(&name, fault))?;
            (Format::Binary, Body::Binary(log), Vec::new())
        } else {
            input = text::as_utf8(input, start).map_err(|fault| at_byte(&name, fault))?;
            open_text(&mut input, options).map_err(|fault| at_line(&name, &mut input, fault))?
        };
        Ok(Self { names: vec![name], inputs: vec![input], format, body, remarks, vetting: None })
    }

    fn stream_with(
        &mut self,
        codes: Codes,
        visit: &mut dyn FnMut(&[Operation], &Dictionary) -> ControlFlow<()>,
    ) -> Result<Ended, ReadError> {
        let (mut vetting, ties) = (Vetting::default(), self.header().ties);
        let mut visit = |operations: &[Operation], dictionary: &Dictionary| {
            vetting.feed(operations, ties);
            visit(operations, dictionary)
        };
        let none = Dictionary::default();
        let mut show =
            |operations: &[Operation]| visit(operations, &none).map_break(|()| Streamed::Stopped);
        let ended = match &mut self.body {
            Body::Binary(binary) => {
                binary.stream(&mut self.inputs[0], |batch| Ok(show(batch))).map(Ended::As)
            }
            Body::Loaded(history) => {
                Ok(Ended::As(show(history.operations()).break_value().unwrap_or(Streamed::Whole)))
            }
            Body::Rows(rows) => rows.stream(&mut self.inputs, codes, &mut visit),
        };
        if let Ok(Ended::As(Streamed::Whole)) = ended {
            self.vetting = Some(vetting);
        }
        ended.map_err(|fault| self.locate(fault))
    }

    fn locate(&mut self, fault: Fault) -> ReadError {
        let part = fault.part.unwrap_or(0);
        let (name, input) = (&self.names[part], &mut self.inputs[part]);
        match &self.body {
            Body::Rows(rows) if rows.has_lines(part) => at_line(name, input, fault),
            _ => at_byte(name, fault),
        }
    }
}

/// The format and the body of a text, and the warnings so far.
fn open_text(
    input: &mut Input,
    options: &ReadOptions,
) -> Result<(Format, Body, Vec<String>), Fault> {
    let notation = match Notation::of_maps(input)? {
        Some(notation) => notation,
        None => match text::open(input, options) {
            Ok(log) => {
                let (format, warnings) = (log.format(), log.warnings());
                let rows = Rows::new(log.header().clone(), vec![Box::new(log)])?;
                return Ok((format, Body::Rows(rows), warnings));
            }
            // Last, because Jepsen's entries may stand among any other lines.
            Err(fault) => Notation::of_lines(input).ok_or(fault)?,
        },
    };
    let JepsenLog { history, warnings } = JepsenLog::read(input, notation, options)?;
    let placed =
        |Fault { offset, cause, .. }| match offset.map(|offset| text::line_at(input, offset)) {
            Some(Ok(line)) => format!("line {line}: {cause}"),
            _ => cause.to_string(),
        };
    Ok((Format::Jepsen, Body::Loaded(history), warnings.into_iter().map(placed).collect()))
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
            Body::Rows(rows) => rows.header(),
            Body::Loaded(history) => history.header(),
        }
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, ReadError> {
        Ok(match self.stream_with(Codes::Refused, &mut |operations, _| visit(operations))? {
            Ended::As(streamed) => streamed,
            Ended::Replanned => Streamed::MustLoad,
        })
    }

    fn load(&mut self) -> Result<History, ReadError> {
        let history = match &mut self.body {
            Body::Binary(binary) => binary.load(&mut self.inputs[0]),
            Body::Rows(rows) => (rows.load(&mut self.inputs))
                .and_then(|(header, operations)| loading::into_history(header, operations)),
            Body::Loaded(history) => Ok(history.clone()),
        };
        let history = history.map_err(|fault| self.locate(fault))?;
        self.vetting.insert(Vetting::default()).feed(history.operations(), history.header().ties);
        Ok(history)
    }
}

impl fmt::Debug for LogFile {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut fields = f.debug_struct("LogFile");
        fields.field("names", &self.names).field("format", &self.format()).finish_non_exhaustive()
    }
}

/// Reads the whole of a log that names its type. [`LogFile`] can do more.
pub fn read(path: impl AsRef<Path>) -> Result<History, ReadError> {
    LogFile::open(path, &ReadOptions::new())?.load()
}
