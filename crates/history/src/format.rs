//! The file formats.

use std::{fmt, path::Path};

/// A way to store a history. Reading recognises it from the content; writing takes it from the
/// extension.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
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
    /// A history of Jepsen or Maelstrom, as EDN, JSON or text. It is read, and never written.
    Jepsen,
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
    /// The format that [`write`](crate::write()) gives a file of this name.
    ///
    /// ```
    /// use linmon_history::Format;
    ///
    /// assert_eq!(Format::of_path("run.CSV").ok(), Some(Format::Csv));
    /// assert!(Format::of_path("run.xlsx").is_err());
    /// ```
    pub fn of_path(path: impl AsRef<Path>) -> Result<Self, crate::WriteError> {
        let path = path.as_ref();
        let extension = path.extension().unwrap_or_default();
        let found = EXTENSIONS.iter().find(|(known, _)| extension.eq_ignore_ascii_case(known));
        found.map(|&(_, format)| format).ok_or_else(|| {
            let known = EXTENSIONS.map(|(known, _)| known).join(", .");
            let message = format!("the extension chooses the format, and must be one of .{known}");
            crate::WriteError::new(path, message)
        })
    }
}

impl fmt::Display for Format {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::Binary => "binary log",
            Self::JsonLines => "JSON Lines",
            Self::Csv => "CSV",
            Self::Events => "event log",
            Self::Intervals => "interval log",
            Self::Jepsen => "Jepsen history",
        })
    }
}
