//! The row of column names.

use crate::{
    limits::COLUMNS,
    text::{
        field::{ByField, Field, NAMES},
        quoting::{self, SEPARATORS},
        settings,
    },
};

/// The layout of a table.
#[derive(Debug, PartialEq, Eq)]
pub(in crate::text) struct Columns {
    pub(super) separator: u8,
    /// For each column the place of its name in [`NAMES`], if it is one that linmon reads.
    pub(super) order: Vec<Option<usize>>,
}

impl Columns {
    /// The layout that `line` gives, if it names all the columns that are needed.
    pub(in crate::text) fn recognise(line: &str) -> Result<Option<Self>, String> {
        let Some(mut columns) = Self::readings(line).find(|columns| columns.missing().is_empty())
        else {
            return Ok(None);
        };
        if columns.order.len() > COLUMNS {
            return Err(format!("the table has more than the limit of {COLUMNS} columns"));
        }
        let mut chosen = ByField::new();
        for (index, &place) in columns.order.iter().enumerate() {
            if let Some(place) = place.filter(|&place| !chosen.insert(place, index)) {
                return Err(format!("two columns are called {:?}", NAMES[place].0));
            }
        }
        for (index, place) in columns.order.iter_mut().enumerate() {
            place.take_if(|&mut place| chosen.get(NAMES[place].1) != Some(&index));
        }
        Ok(Some(columns))
    }

    /// What each column holds.
    pub(super) fn fields(&self) -> impl Iterator<Item = Option<Field>> {
        self.order.iter().map(|place| place.map(|place| NAMES[place].1))
    }

    /// What is wrong with `line`, if it seems meant to name the columns.
    pub(in crate::text) fn what_is_missing(line: &str) -> Option<String> {
        let is_meant = |columns: &Self| columns.fields().flatten().any(Field::is_of_operation);
        let columns = Self::readings(line).find(is_meant)?;
        let missing = columns.missing().join(" or ");
        Some(format!("no column is called {missing}; a table needs op, value, call and return"))
    }

    /// How many cells a row needs. Columns after the last that an operation needs may be left off.
    pub(super) fn needed(&self) -> usize {
        let is_needed =
            |place: &Option<usize>| place.is_some_and(|place| NAMES[place].1.is_of_operation());
        self.order.iter().rposition(is_needed).map_or(0, |last| last + 1)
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
                quoting::cells(line, separator).take(COLUMNS + 1).collect::<Result<_, _>>().ok()?;
            // A column of row numbers is often called `#`.
            let is_comment = settings::comment(line).is_some() && names[0].text != "#";
            let order = names.iter().map(|name| Field::place_of(&name.text));
            (names.len() > 1 && !is_comment).then(|| Self { separator, order: order.collect() })
        })
    }

    fn missing(&self) -> Vec<&'static str> {
        let has = |field| self.fields().any(|other| other == Some(field));
        let has_events = (has(Field::Event) || has(Field::Type)) && has(Field::Time);
        let needed =
            if has_events { &[Field::Op][..] } else { &[Field::Op, Field::Call, Field::Return] };
        needed.iter().filter(|&&field| !has(field)).map(|field| field.name()).collect()
    }
}
