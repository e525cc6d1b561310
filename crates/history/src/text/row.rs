//! What every text format says of an operation.

use super::literal::Literal;
use crate::verb::Verb;

/// A field of a row.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) enum Entry {
    /// The row has no such field.
    #[default]
    Absent,
    /// The row says that there is nothing: an empty result, or no return.
    Null,
    Given(Literal),
}

/// Which case of [`Entry`] a field is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Presence {
    #[default]
    Absent,
    Null,
    Given,
}

impl Entry {
    pub(super) fn given(self) -> Option<Literal> {
        match self {
            Self::Given(literal) => Some(literal),
            Self::Absent | Self::Null => None,
        }
    }

    pub(super) fn is_given(&self) -> bool {
        matches!(self, Self::Given(_))
    }

    pub(super) fn presence(&self) -> Presence {
        match self {
            Self::Absent => Presence::Absent,
            Self::Null => Presence::Null,
            Self::Given(_) => Presence::Given,
        }
    }

    /// Takes `other` in place of this, if it says more.
    pub(super) fn fill_from(&mut self, other: Self) {
        if !self.is_given() && other != Self::Absent {
            *self = other;
        }
    }
}

/// What the `result` of a row says.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Answer {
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

    pub(super) fn named(text: &str) -> Option<Self> {
        let has_text = |words: &[&str]| words.iter().any(|word| word.eq_ignore_ascii_case(text));
        Self::WORDS.iter().find(|(words, _)| has_text(words)).map(|&(_, answer)| answer)
    }

    pub(super) fn word(self) -> &'static str {
        Self::WORDS[self as usize].0[0]
    }
}

impl From<bool> for Answer {
    #[inline(always)]
    fn from(yes: bool) -> Self {
        if yes { Self::Yes } else { Self::No }
    }
}

/// An operation as a log has it.
#[derive(Debug, Clone)]
pub(super) struct Row {
    pub(super) verb: Verb,
    /// The fingerprint of what the log calls this operation.
    pub(super) id: Option<u64>,
    pub(super) thread: Entry,
    pub(super) key: Entry,
    pub(super) value: Entry,
    pub(super) priority: Entry,
    pub(super) expected: Entry,
    pub(super) previous: Entry,
    pub(super) position: Entry,
    /// The first and the last key of a scan.
    pub(super) range: [Entry; 2],
    pub(super) result: Option<Answer>,
    pub(super) call: Entry,
    pub(super) returned: Entry,
}

impl Row {
    /// A row with no fields.
    pub(super) fn new(verb: Verb) -> Self {
        Self {
            verb,
            id: None,
            thread: Entry::Absent,
            key: Entry::Absent,
            value: Entry::Absent,
            priority: Entry::Absent,
            expected: Entry::Absent,
            previous: Entry::Absent,
            position: Entry::Absent,
            range: [Entry::Absent, Entry::Absent],
            result: None,
            call: Entry::Absent,
            returned: Entry::Absent,
        }
    }
}
