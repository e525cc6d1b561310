//! Why a log could not be read or written.

use std::{
    fmt, io,
    path::{Path, PathBuf},
};

/// Where in a log a fault lies.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Place {
    /// A line of a text log, counted from 1.
    Line(u64),
    /// A byte of a binary log, counted from 0.
    Byte(u64),
}

impl fmt::Display for Place {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Line(line) => write!(f, "line {line}"),
            Self::Byte(byte) => write!(f, "byte {byte}"),
        }
    }
}

/// A log that could not be read. It displays as `file: place: cause`, with whatever it quotes
/// from the log escaped and shortened.
#[derive(Debug, thiserror::Error)]
#[error("{file}: {}{cause}", place.map(|place| format!("{place}: ")).unwrap_or_default())]
pub struct ReadError {
    file: String,
    place: Option<Place>,
    cause: Cause,
}

impl ReadError {
    pub(crate) fn new(file: &str, place: Option<Place>, cause: Cause) -> Self {
        Self { file: file.to_owned(), place, cause }
    }

    /// Where the fault lies, unless it concerns the file as a whole.
    pub fn place(&self) -> Option<Place> {
        self.place
    }

    /// The system's error, if the fault is not in the content.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.cause.io_error()
    }
}

/// A log that could not be written. Whatever was at its path is untouched.
#[derive(Debug, thiserror::Error)]
#[error("cannot write {}: {cause}", path.display())]
pub struct WriteError {
    path: PathBuf,
    cause: Cause,
}

impl WriteError {
    pub(crate) fn new(path: &Path, cause: impl Into<Cause>) -> Self {
        Self { path: path.to_owned(), cause: cause.into() }
    }

    /// The system's error, unless the fault is that the format cannot hold the history.
    pub fn io_error(&self) -> Option<&io::Error> {
        self.cause.io_error()
    }
}

/// What went wrong, without the file or the place.
#[derive(Debug, thiserror::Error)]
pub(crate) enum Cause {
    #[error(transparent)]
    Io(#[from] io::Error),
    #[error("{0}")]
    Content(String),
}

impl Cause {
    fn io_error(&self) -> Option<&io::Error> {
        match self {
            Self::Io(error) => Some(error),
            Self::Content(_) => None,
        }
    }
}

impl From<String> for Cause {
    fn from(message: String) -> Self {
        Self::Content(message)
    }
}

/// A cause at a byte offset. Readers count no lines: the line is found once there is a fault.
#[derive(Debug)]
pub(crate) struct Fault {
    /// Which of the files of a merged log it is in, unless it concerns all.
    pub(crate) part: Option<usize>,
    pub(crate) offset: Option<u64>,
    pub(crate) cause: Cause,
}

impl Fault {
    pub(crate) fn at(offset: u64, message: impl Into<String>) -> Self {
        Self { part: None, offset: Some(offset), cause: Cause::Content(message.into()) }
    }

    pub(crate) fn in_part(self, part: usize) -> Self {
        Self { part: Some(part), ..self }
    }

    pub(crate) fn of_file(message: impl Into<String>) -> Self {
        Self { part: None, offset: None, cause: Cause::Content(message.into()) }
    }
}

impl From<io::Error> for Fault {
    fn from(error: io::Error) -> Self {
        Self { part: None, offset: None, cause: error.into() }
    }
}

/// Text from a log as a message may show it: in quotes, escaped and short.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN_CHARACTERS: usize = 48;
    match text.char_indices().nth(SHOWN_CHARACTERS) {
        Some((end, _)) => format!("{:?}...", &text[..end]),
        None => format!("{text:?}"),
    }
}
