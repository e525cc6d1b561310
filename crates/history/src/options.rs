//! What a caller says of a log.

use crate::{Kind, Ties, Token, error::Fault, pairs::Pairs};

/// What the reader of a log knows that the log may not say.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ReadOptions {
    kind: Option<Kind>,
    ties: Option<Ties>,
    initial: Option<Box<str>>,
    pairs: Option<Pairs>,
}

impl ReadOptions {
    /// Reads a log as it describes itself.
    pub fn new() -> Self {
        Self::default()
    }

    /// The type of a log that names none. A log that names another is refused.
    #[must_use]
    pub fn kind(mut self, kind: impl Into<Option<Kind>>) -> Self {
        self.kind = kind.into();
        self
    }

    /// How equal stamps compare, whatever the log or its format says.
    #[must_use]
    pub fn ties(mut self, ties: impl Into<Option<Ties>>) -> Self {
        self.ties = ties.into();
        self
    }

    /// What a register, or every key of a map, holds at first, in a log that does not say. It is
    /// read as JSON if it is JSON, and otherwise as text: `0`, `"0"`, `idle`.
    #[must_use]
    pub fn initial<'a>(mut self, value: impl Into<Option<&'a str>>) -> Self {
        self.initial = value.into().map(Into::into);
        self
    }

    /// What the pairs in a Jepsen history are, whatever they seem to be.
    #[must_use]
    pub fn pairs(mut self, pairs: impl Into<Option<Pairs>>) -> Self {
        self.pairs = pairs.into();
        self
    }

    pub(crate) fn asked_kind(&self) -> Option<Kind> {
        self.kind
    }

    pub(crate) fn asked_pairs(&self) -> Option<Pairs> {
        self.pairs
    }

    /// The first value that was asked for, as it was given.
    pub(crate) fn initial_text(&self) -> Option<&str> {
        self.initial.as_deref()
    }

    /// The first value that was asked for, unless that is none.
    pub(crate) fn initial_token(&self) -> Option<Token> {
        let text = self.initial.as_deref().filter(|&text| text != "null")?;
        let (json, number) = (Token::Json(text.into()), Token::Number(text.into()));
        Some(match serde_json::from_str(text) {
            Ok(string) => Token::Text(string),
            Err(_) if json.as_json().is_some() => json,
            Err(_) if number.as_number().is_some() => number,
            Err(_) => Token::Text(text.into()),
        })
    }

    /// The type of a log that names `declared`.
    pub(crate) fn settle_kind(&self, declared: Option<Kind>) -> Result<Kind, Fault> {
        match (declared, self.kind) {
            (Some(declared), Some(asked)) if declared != asked => Err(Fault::of_file(format!(
                "the log says that it is of a {declared}, but --type says {asked}"
            ))),
            (Some(kind), _) | (None, Some(kind)) => Ok(kind),
            (None, None) => Err(Fault::of_file(format!(
                "the log does not begin by naming its type: pass --type with one of {}",
                crate::kind::known_names()
            ))),
        }
    }

    /// The rule for ties in a log whose own rule is `declared`.
    pub(crate) fn settle_ties(&self, declared: Ties) -> Ties {
        self.ties.unwrap_or(declared)
    }
}
