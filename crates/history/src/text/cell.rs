//! Reads a cell whose type the format does not mark, as in CSV.

use super::{
    literal::{Literal, Numeral},
    row::Entry,
};
use crate::{
    Kind,
    error::{Fault, quoted},
};

/// How languages and spreadsheets write that there is nothing.
const NOTHING: [&str; 7] = ["", "null", "none", "nil", "empty", "na", "nan"];

const SPREADSHEET_ERRORS: [&str; 8] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!", "####"];

fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a value that is spelled `text` would be read as that text.
pub(super) fn is_only_text(text: &str) -> bool {
    let is_reserved = is_one_of(text, &NOTHING) || is_one_of(text, &SPREADSHEET_ERRORS);
    !is_reserved && Numeral::parse(text).is_none()
}

/// Reads a value, key or thread in a log of type `kind`.
pub(super) fn value(text: &str, kind: Kind, doubts: &mut Doubts) -> Result<Entry, String> {
    let numeral = Numeral::parse(text);
    match numeral.filter(|numeral| kind.orders_values() || !numeral.looks_like_a_name()) {
        Some(numeral) => doubts.number(numeral).map(Entry::Given),
        None if is_one_of(text, &NOTHING) => Ok(Entry::Null),
        None if is_one_of(text, &SPREADSHEET_ERRORS) => {
            Err(format!("{} is a spreadsheet's error, and not a value", quoted(text)))
        }
        None => Ok(Entry::Given(Literal::Text(text.into()))),
    }
}

/// Reads a call or return stamp.
pub(super) fn stamp(text: &str, doubts: &mut Doubts) -> Result<Entry, String> {
    match Numeral::parse(text) {
        Some(numeral) => doubts.number(numeral).map(Entry::Given),
        None if is_one_of(text, &NOTHING) => Ok(Entry::Null),
        None => Err(format!(
            "the stamp {} is not a number (digits, with no unit and no grouping)",
            quoted(text)
        )),
    }
}

/// Reads the result of an operation on a set, or of a push.
pub(super) fn result(text: &str) -> Result<Option<bool>, String> {
    if is_one_of(text, &["true", "1", "yes", "ok", "1.0"]) {
        Ok(Some(true))
    } else if is_one_of(text, &["false", "0", "no", "full", "0.0"]) {
        Ok(Some(false))
    } else if is_one_of(text, &NOTHING) {
        Ok(None)
    } else {
        Err(format!("a result is true or false, not {}", quoted(text)))
    }
}

/// Numbers such as `1,250`, whose mark may be a decimal mark or separate thousands. Only the whole
/// file can tell, so they are read as decimals and judged at its end.
#[derive(Debug, Default)]
pub(super) struct Doubts {
    row_offset: u64,
    /// Of the point, and of the comma.
    marks: [Evidence; 2],
}

#[derive(Debug, Default)]
struct Evidence {
    /// Some number can only be read with this as its decimal mark.
    is_decimal: bool,
    /// The first that can be read both ways, and the offset of its row.
    doubtful: Option<(u64, String)>,
}

impl Doubts {
    /// Says where the numbers that follow stand.
    pub(super) fn enter_row(&mut self, offset: u64) {
        self.row_offset = offset;
    }

    pub(super) fn row_offset(&self) -> u64 {
        self.row_offset
    }

    pub(super) fn number(&mut self, numeral: Numeral) -> Result<Literal, String> {
        numeral.check_not_rounded(0)?;
        if let Some(mark) = numeral.mark {
            let evidence = &mut self.marks[usize::from(mark == ',')];
            if numeral.looks_grouped() {
                evidence.doubtful.get_or_insert_with(|| (self.row_offset, numeral.text.into()));
            } else {
                evidence.is_decimal = true;
            }
        }
        numeral.literal()
    }

    pub(super) fn is_empty(&self) -> bool {
        self.marks.iter().all(|evidence| evidence.doubtful.is_none())
    }

    /// Takes in what was seen in later rows.
    pub(super) fn absorb(&mut self, later: Self) {
        for (evidence, later) in self.marks.iter_mut().zip(later.marks) {
            evidence.is_decimal |= later.is_decimal;
            evidence.doubtful = evidence.doubtful.take().or(later.doubtful);
        }
    }

    /// Accepts a mark that some number proves to be decimal, or that is `usual` and has no rival.
    pub(super) fn settle(&self, usual: char) -> Result<(), Fault> {
        let [point, comma] = &self.marks;
        for (mark, evidence, rival) in [('.', point, comma), (',', comma, point)] {
            let is_presumed = mark == usual && !rival.is_decimal;
            if let Some((offset, text)) = &evidence.doubtful
                && !(evidence.is_decimal || is_presumed)
            {
                let message = format!(
                    "{text:?} is ambiguous: {mark:?} may mark decimals or thousands; \
                     write numbers without grouping, and decimals with {usual:?}"
                );
                return Err(Fault::at(*offset, message));
            }
        }
        Ok(())
    }
}
