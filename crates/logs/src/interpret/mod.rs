//! Decides which operations the fields of a row stand for.
//!
//! JSON Lines and CSV name their fields: `field` lists the names, and a `record` holds those of one
//! line. Every format then makes a [`Row`], with a `verb` and an `outcome`. `actions` gives the
//! actions of a row, and they are added to a `batch`.

pub(crate) mod actions;
pub(crate) mod batch;
pub(crate) mod field;
pub(crate) mod outcome;
pub(crate) mod record;
pub(crate) mod verb;

use self::verb::Verb;
use crate::literal::{Literal, cell};

/// What a row has for one field: a literal, or the number that stands for one.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Slot<T = Literal> {
    /// The row has no such field.
    #[default]
    Absent,
    /// The row says that there is nothing: an empty result, or no return.
    Null,
    Given(T),
}

impl<T> From<Option<T>> for Slot<T> {
    #[inline(always)]
    fn from(content: Option<T>) -> Self {
        content.map_or(Self::Null, Self::Given)
    }
}

impl<T> Slot<T> {
    #[inline(always)]
    pub(crate) fn given(self) -> Option<T> {
        match self {
            Self::Given(content) => Some(content),
            Self::Absent | Self::Null => None,
        }
    }

    #[inline(always)]
    pub(crate) fn is_given(&self) -> bool {
        matches!(self, Self::Given(_))
    }

    /// Takes `other` in place of this, if it says more.
    pub(crate) fn fill_from(&mut self, other: Self) {
        if !self.is_given() && !matches!(other, Self::Absent) {
            *self = other;
        }
    }
}

/// What the `result` of a row says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Answer {
    Yes,
    No,
    Full,
    Empty,
    Closed,
    Cancelled,
    Blocked,
}

impl Answer {
    const WORDS: [(&[&str], Self); 7] = [
        (&["true", "1", "yes", "ok", "1.0"], Self::Yes),
        (&["false", "0", "no", "0.0"], Self::No),
        (&["full"], Self::Full),
        (&["empty"], Self::Empty),
        (&["closed", "disconnected"], Self::Closed),
        (&["cancelled", "canceled"], Self::Cancelled),
        (&["blocked"], Self::Blocked),
    ];

    pub(crate) fn named(text: &str) -> Option<Self> {
        Self::WORDS
            .iter()
            .find(|(words, _)| cell::is_one_of(text, words))
            .map(|&(_, answer)| answer)
    }
}

impl From<bool> for Answer {
    #[inline(always)]
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// An operation as a log has it.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row {
    pub(crate) verb: Verb,
    /// The hash of what the log calls this operation.
    pub(crate) id: Option<u64>,
    pub(crate) thread: Slot,
    pub(crate) key: Slot,
    pub(crate) value: Slot,
    pub(crate) priority: Slot,
    pub(crate) expected: Slot,
    pub(crate) previous: Slot,
    pub(crate) position: Slot,
    pub(crate) twin: Slot,
    /// The first and the last key of a scan.
    pub(crate) range: [Slot; 2],
    pub(crate) result: Option<Answer>,
    pub(crate) call: Slot,
    pub(crate) returned: Slot,
}
