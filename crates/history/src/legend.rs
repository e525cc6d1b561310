//! How a log spells what the monitors see as plain numbers.
//!
//! Monitors need only the order of stamps and the order and identity of values. Where a log has
//! strings, decimals or negative numbers, its reader replaces each by its rank, and the legend
//! leads back from the rank to the spelling.

use std::{fmt, sync::Arc};

use serde_json::value::RawValue;

use crate::{Stamp, Thread, Value, renumbering::Sort};

/// A value, stamp or thread as a log spells it.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Token {
    /// A number, in a spelling that JSON accepts.
    Number(Box<str>),
    /// Any text. It comes from outside: escape it before showing it.
    Text(Box<str>),
    /// An array, an object, `true` or `false`, as JSON spells it. Escape it as you would text.
    Json(Box<str>),
}

impl Token {
    pub(crate) fn spelling(&self) -> &str {
        let (Self::Number(spelling) | Self::Text(spelling) | Self::Json(spelling)) = self;
        spelling
    }

    /// The JSON of an array, an object or a truth value, if this is one.
    pub(crate) fn as_json(&self) -> Option<&RawValue> {
        let Self::Json(spelling) = self else { return None };
        let fits = spelling.starts_with(['[', '{', 't', 'f']) && !spelling.contains(['\n', '\r']);
        serde_json::from_str(spelling).ok().filter(|_| fits)
    }

    /// The spelling of a number, if this is one and JSON accepts it.
    pub(crate) fn as_number(&self) -> Option<&str> {
        match self {
            Self::Number(spelling) if is_json_number(spelling) => Some(spelling),
            _ => None,
        }
    }
}

/// Whether `text` is a number in the grammar of JSON.
pub(crate) fn is_json_number(text: &str) -> bool {
    let is_digit = |letter: char| letter.is_ascii_digit();
    text.strip_prefix('-').unwrap_or(text).starts_with(is_digit)
        && text.ends_with(is_digit)
        && serde_json::from_str::<&RawValue>(text).is_ok()
}

impl fmt::Display for Token {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.spelling())
    }
}

/// The spellings of a history's values, stamps and threads. By default each is its own number.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Legend {
    pub(crate) values: Arc<[Token]>,
    pub(crate) stamps: Arc<[Token]>,
    pub(crate) threads: Arc<[Token]>,
}

impl Legend {
    /// A legend in which the value with number `n` is spelled `values[n]`.
    pub fn of_values(values: impl IntoIterator<Item = Token>) -> Self {
        Self { values: values.into_iter().collect(), ..Self::default() }
    }

    pub(crate) fn table(&self, sort: Sort) -> &[Token] {
        match sort {
            Sort::Value => &self.values,
            Sort::Stamp => &self.stamps,
            Sort::Thread => &self.threads,
        }
    }

    /// The spelling of a value or key.
    pub fn value(&self, value: Value) -> Token {
        spell(&self.values, value.get())
    }

    /// The spelling of a stamp.
    pub fn stamp(&self, stamp: Stamp) -> Token {
        spell(&self.stamps, stamp.0)
    }

    /// The spelling of a thread, if the log names one.
    pub fn thread(&self, thread: Thread) -> Option<Token> {
        (thread != Thread::UNKNOWN).then(|| spell(&self.threads, thread.0.into()))
    }
}

fn spell(table: &[Token], number: u64) -> Token {
    match Spelling::of(table, number) {
        Spelling::Plain(number) => Token::Number(number.to_string().into()),
        Spelling::Listed(token) => token.clone(),
    }
}

/// A [`Token`] that costs no allocation.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Spelling<'a> {
    Plain(u64),
    Listed(&'a Token),
}

impl<'a> Spelling<'a> {
    /// How one table of a legend spells `number`.
    pub(crate) fn of(table: &'a [Token], number: u64) -> Self {
        let listed = usize::try_from(number).ok().and_then(|index| table.get(index));
        listed.map_or(Self::Plain(number), Self::Listed)
    }
}

/// Leads from the numbers of operations back to their spellings.
pub(crate) trait Speller {
    fn spell(&self, sort: Sort, number: u64) -> Spelling<'_>;
}

impl Speller for Legend {
    fn spell(&self, sort: Sort, number: u64) -> Spelling<'_> {
        Spelling::of(self.table(sort), number)
    }
}
