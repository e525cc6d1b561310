//! What a row shows of its log, where only the whole log can say what that means.

use std::collections::BTreeMap;

use crate::error::Fault;

#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Sign {
    /// In a table, an insert has a previous value.
    InsertWithPrevious,
    /// In a table, a previous value is null in so many words.
    PreviousSpelledNull,
    /// In a table, some operation has a previous value.
    AnyPrevious,
    /// In a table, the previous value of an insert is blank.
    InsertWithBlank,
    /// Ends of this name are dropped, and the header does not count them.
    Uncounted(&'static str),
    /// The result of an insert is 1, which may be `true` or the old value.
    InsertGaveOne,
    /// The result of an insert is null, which may be no result or no old value.
    InsertGaveNull,
    /// The result of a pop or a get is 0, which may be `false` or the value.
    GaveZero,
    /// The result of one that has a value is 1, so results are answers.
    GaveOneAndValue,
    /// The result of a map's remove is 0 or 1, which may be an answer or the value.
    RemoveGaveDigit,
    /// A priority is not a number.
    OtherPriority,
    /// A field of this name is not used, though it may have been meant to be.
    Unused(&'static str),
    /// An id or thread was called again before it returned.
    CalledAgain,
    /// A row with no return and no id was taken for the call of a later row.
    PairedByThread,
    /// A row with no return may be the call of another, and has no id to tell by.
    PerhapsTwice,
    /// A row with no return has the id of another, but not its call or its argument.
    SameId,
    /// Two values have one priority, and are taken for one.
    SharedPriority,
}

/// The signs that have been seen, each with the offset of its first row.
#[derive(Debug, Clone, Default)]
pub(crate) struct Signs(BTreeMap<Sign, u64>);

impl Signs {
    pub(super) fn note(&mut self, sign: Sign, offset: u64) {
        self.0.entry(sign).or_insert(offset);
    }

    pub(super) fn first(&self, sign: Sign) -> Option<u64> {
        self.0.get(&sign).copied()
    }

    pub(super) fn has(&self, sign: Sign) -> bool {
        self.0.contains_key(&sign)
    }

    /// Takes in the signs of later rows.
    pub(super) fn absorb(&mut self, later: &Self) {
        later.0.iter().for_each(|(&sign, &offset)| self.note(sign, offset));
    }

    /// Whether, in a table, an insert whose previous value is blank found none. Otherwise it does
    /// not say what it found.
    pub(super) fn blank_is_none(&self) -> bool {
        self.has(Sign::InsertWithPrevious) && !self.has(Sign::PreviousSpelledNull)
    }

    /// Refuses signs that cannot stand in one log.
    pub(super) fn settle(&self) -> Result<(), Fault> {
        match self.first(Sign::InsertGaveOne).filter(|_| self.has(Sign::InsertGaveNull)) {
            Some(offset) => Err(Fault::at(offset, OLD_VALUE_AS_RESULT)),
            None => Ok(()),
        }
    }

    pub(super) fn warnings(&self) -> impl Iterator<Item = String> {
        let is_settled = |sign| match sign {
            Sign::InsertWithBlank => self.has(Sign::AnyPrevious),
            Sign::GaveZero => self.has(Sign::GaveOneAndValue),
            _ => false,
        };
        self.0.keys().filter(move |&&sign| !is_settled(sign)).filter_map(|sign| sign.warning())
    }
}

pub(super) const OLD_VALUE_AS_RESULT: &str =
    "the \"result\" of an insert is true or false; call the old value \"previous\"";

impl Sign {
    pub(super) fn warning(self) -> Option<String> {
        let old_value = "if it is the old value, call it \"previous\"";
        Some(match self {
            Self::InsertWithPrevious
            | Self::PreviousSpelledNull
            | Self::AnyPrevious
            | Self::GaveOneAndValue
            | Self::OtherPriority => return None,
            Self::InsertWithBlank => {
                "the column \"previous\" is blank throughout, and is ignored; \
                where an insert found no value, write null"
                    .into()
            }
            Self::Uncounted(ends) => {
                format!("the header gives no {ends:?}, so the channel has one")
            }
            Self::InsertGaveOne => {
                format!("an insert's \"result\" of 1 is read as true; {old_value}")
            }
            Self::InsertGaveNull => {
                format!("an insert's \"result\" of null is ignored; {old_value}")
            }
            Self::GaveZero => "a \"result\" of 0 is read as finding nothing; if it is what came \
                back, call it \"value\""
                .into(),
            Self::RemoveGaveDigit => {
                format!("a remove's \"result\" of 0 or 1 is read as false or true; {old_value}")
            }
            Self::SameId => "a row with no return has the id and op of another row, but not its \
                call or value, and counts as another operation"
                .into(),
            Self::Unused(name) => format!("some rows have a field {name:?} that is ignored"),
            Self::CalledAgain => "an id or thread is called again before it returned, so the \
                earlier call is taken to have never returned"
                .into(),
            Self::PairedByThread => "a row with no return is taken for the call of a later row \
                with the same thread, op and call; give the rows an \"id\" to be sure"
                .into(),
            Self::PerhapsTwice => "a row with no return has the op and call of another row, and \
                counts as a second operation; if they are one, give them an \"id\""
                .into(),
            Self::SharedPriority => "values that share a priority may leave in any order, and \
                are not told apart while they are inside"
                .into(),
        })
    }
}
