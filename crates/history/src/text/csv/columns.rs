//! The row of column names.

use super::split::{self, SEPARATORS};
use crate::{limits::COLUMNS, text::settings};

/// A column that linmon reads.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Column {
    Thread,
    Op,
    Key,
    Value,
    Result,
    Call,
    Return,
}

pub(super) const NAMES: [(&str, Column); 7] = [
    ("thread", Column::Thread),
    ("op", Column::Op),
    ("key", Column::Key),
    ("value", Column::Value),
    ("result", Column::Result),
    ("call", Column::Call),
    ("return", Column::Return),
];

/// The layout of a table.
#[derive(Debug)]
pub(in crate::text) struct Columns {
    pub(super) separator: u8,
    /// What each column holds, if it is one that linmon reads.
    pub(super) order: Vec<Option<Column>>,
}

impl Columns {
    /// The layout that `line` gives, if it names all the columns that are needed.
    pub(in crate::text) fn recognise(line: &str) -> Result<Option<Self>, String> {
        let Some(columns) = Self::readings(line).find(|columns| columns.missing().is_empty())
        else {
            return Ok(None);
        };
        if columns.order.len() > COLUMNS {
            return Err(format!("the table has more than the limit of {COLUMNS} columns"));
        }
        let count = |column| columns.order.iter().filter(|&&other| other == Some(column)).count();
        match NAMES.into_iter().find(|&(_, column)| count(column) > 1) {
            Some((name, _)) => Err(format!("two columns are called {name:?}")),
            None => Ok(Some(columns)),
        }
    }

    /// What is wrong with `line`, if it seems meant to name the columns.
    pub(in crate::text) fn what_is_missing(line: &str) -> Option<String> {
        let columns =
            Self::readings(line).find(|columns| columns.order.iter().any(Option::is_some))?;
        let missing = columns.missing().join(" or ");
        Some(format!("no column is called {missing}; a table needs op, value, call and return"))
    }

    /// How many cells a row needs. Columns after the last that linmon reads may be left off.
    pub(super) fn needed(&self) -> usize {
        self.order.iter().rposition(Option::is_some).map_or(0, |last| last + 1)
    }

    /// The decimal mark of the spreadsheets that write this separator.
    pub(in crate::text) fn usual_decimal_mark(&self) -> char {
        if self.separator == b';' { ',' } else { '.' }
    }

    /// The layout that `line` gives with each separator that it has.
    fn readings(line: &str) -> impl Iterator<Item = Self> {
        let present =
            SEPARATORS.into_iter().filter(|separator| line.as_bytes().contains(separator));
        present.filter_map(move |separator| {
            let names: Vec<_> =
                split::cells(line, separator).take(COLUMNS + 1).collect::<Result<_, _>>().ok()?;
            // A column of row numbers is often called `#`.
            let is_comment = settings::comment(line).is_some() && names[0] != "#";
            let column = |name: &str| {
                NAMES.into_iter().find(|(known, _)| known.eq_ignore_ascii_case(name.trim()))
            };
            let order = names.iter().map(|name| column(name).map(|(_, column)| column));
            (names.len() > 1 && !is_comment).then(|| Self { separator, order: order.collect() })
        })
    }

    fn missing(&self) -> Vec<&'static str> {
        let has = |column| self.order.contains(&Some(column));
        let is_needed = |column| match column {
            Column::Op | Column::Call | Column::Return => true,
            // A set's value is often called its key.
            Column::Value => !has(Column::Key),
            Column::Thread | Column::Key | Column::Result => false,
        };
        let missing = NAMES.into_iter().filter(|&(_, column)| is_needed(column) && !has(column));
        missing.map(|(name, _)| name).collect()
    }
}
