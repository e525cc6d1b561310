//! Reads a cell whose type the format does not mark, as in CSV.

use super::{date, json_value, literal::Literal, numeral::Numeral, row::Entry};
use crate::{
    Kind,
    error::{Fault, quoted},
};

/// How languages and spreadsheets write that there is nothing.
const NOTHING: [&str; 7] = ["", "null", "none", "nil", "empty", "na", "nan"];

/// More of them, which could also be names: these are nothing only with no quotes, and in this case.
const BARE_NOTHING: [&str; 9] =
    ["<NA>", "NaT", "N/A", "undefined", "<nil>", "(null)", "nullptr", "Optional.empty", "\\N"];

const SPREADSHEET_ERRORS: [&str; 8] =
    ["#N/A", "#REF!", "#VALUE!", "#NAME?", "#NUM!", "#DIV/0!", "#NULL!", "####"];

const LONGEST_RESERVED: usize = "Optional.empty".len();

pub(super) fn is_one_of(text: &str, words: &[&str]) -> bool {
    words.iter().any(|word| word.eq_ignore_ascii_case(text))
}

/// Whether a cell with no quotes says that there is nothing.
pub(super) fn is_nothing(text: &str) -> bool {
    is_one_of(text, &NOTHING) || BARE_NOTHING.contains(&text)
}

/// Whether a value that is spelled `text` would be read as that text.
pub(super) fn is_only_text(text: &str) -> bool {
    let is_reserved = || {
        is_nothing(text) || matches!(text, "true" | "false") || is_one_of(text, &SPREADSHEET_ERRORS)
    };
    (text.len() > LONGEST_RESERVED || !is_reserved()) && Numeral::parse(text).is_none()
}

/// Reads a value, key or thread in a log of type `kind`.
pub(super) fn value(
    text: &str,
    is_quoted: bool,
    kind: Kind,
    doubts: &mut Doubts,
) -> Result<Entry, String> {
    let numeral = Numeral::parse(text);
    match numeral.filter(|numeral| kind.orders_values() || !numeral.looks_like_a_name()) {
        Some(numeral) => doubts.number(numeral).map(Entry::Given),
        None if is_one_of(text, &NOTHING) || (!is_quoted && is_nothing(text)) => Ok(Entry::Null),
        None if is_one_of(text, &SPREADSHEET_ERRORS) => {
            Err(format!("{} is a spreadsheet's error, and not a value", quoted(text)))
        }
        None => {
            let is_json = text.starts_with(['[', '{']) || matches!(text, "true" | "false");
            let json = is_json.then(|| json_value::of_text(text)).flatten();
            Ok(Entry::Given(json.unwrap_or_else(|| Literal::Text(text.into()))))
        }
    }
}

/// Reads a call or return stamp.
pub(super) fn stamp(text: &str, doubts: &mut Doubts) -> Result<Entry, String> {
    match Numeral::parse(text) {
        Some(numeral) => doubts.number(numeral).map(Entry::Given),
        None if is_nothing(text) => Ok(Entry::Null),
        None => date::literal(text).map(Entry::Given).ok_or_else(|| {
            format!(
                "the stamp {} is not a number (digits, with no unit and no grouping) or a date \
                 and time such as 2026-05-12T09:30:00.25Z",
                quoted(text)
            )
        }),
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

    /// Whether a number with a point, which may or may not look grouped, would show nothing new.
    #[inline(always)]
    pub(super) fn has_seen_point(&self, looks_grouped: bool) -> bool {
        let [point, _] = &self.marks;
        point.is_decimal || (looks_grouped && point.doubtful.is_some())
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
