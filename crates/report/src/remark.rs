//! The lines that follow the finding.

/// A note, a warning or a help.
#[derive(Debug, Clone)]
pub(crate) struct Remark {
    pub(crate) level: Level,
    pub(crate) text: String,
    /// The same with a command's flags, if `text` names options of the library.
    pub(crate) with_flags: Option<String>,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Level {
    Note,
    Warning,
    Help,
}

impl Level {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Note => "note",
            Self::Warning => "warning",
            Self::Help => "help",
        }
    }
}
