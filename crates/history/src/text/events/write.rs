//! Writes an event log that both Violin and LiMo load.
//!
//! Each asks for more than the format does. Violin wants a new id for every call, and values that
//! are words. LiMo calls a queue's methods `add` and `remove`, stops at a line of 100 bytes, keeps
//! numbers in 32 bits, confuses names with numbers, and complains of comments below `@object`.

use super::read::EMPTY;
use crate::{
    Action, Header, History, Kind, Token,
    error::Cause,
    jepsen::JEPSEN_CLOCK,
    legend::Spelling,
    text::{
        timeline::{self, Event},
        writing::{self, LineWriter},
    },
};

/// The longest name that leaves room for the rest of its line.
const NAME_BYTES: usize = 64;

pub(crate) fn write(history: &History, lines: &mut LineWriter) -> Result<(), Cause> {
    let header = history.header();
    writing::check_holds(history, "an event log", &[Kind::Stack, Kind::Queue])?;
    writing::write_origin(&short_origin(header), lines)?;
    lines.text("# @object atomic-").text(header.kind.name()).end()?;

    let (add, remove) =
        if header.kind == Kind::Queue { ("add", "remove") } else { ("push", "pop") };
    let values = Values::of(history);
    for Event { operation: index, is_return, .. } in timeline::events(history) {
        let action = history.operations()[index].action;
        lines.text("[").number(index as u64 + 1).text(if is_return {
            "] return"
        } else {
            "] call "
        });
        match (is_return, action, action.value().map(|value| values.spell(value.get()))) {
            (false, Action::Push(_), Some(value)) => {
                lines.text(add).text("(").spelling(value).text(")")
            }
            (false, Action::Pop(_), _) => lines.text(remove),
            (false, ..) => lines.text(action.verb(header.kind)),
            (true, Action::Push(_), _) => lines,
            (true, _, Some(value)) => lines.text(" ").spelling(value),
            (true, _, None) => lines.text(" ").text(EMPTY),
        }
        .end()?;
    }
    Ok(())
}

/// `header` without the names that might make too long a line, or that Violin would take for the
/// type. A character that is escaped takes six bytes.
fn short_origin(header: &Header) -> Header {
    let bytes = |letter: char| if is_plain(letter) || "-.".contains(letter) { 1 } else { 6 };
    let fits = |name: &String| !name.contains('@') && name.chars().map(bytes).sum::<usize>() <= 75;
    let mut short = header.clone();
    short.implementation.take_if(|name| !fits(name));
    // The stamps of an event log are no longer the indexes of a Jepsen history.
    short.clock.take_if(|name| !fits(name) || name == JEPSEN_CLOCK);
    short
}

/// How values are written.
enum Values<'a> {
    /// As this table has them, which is empty if each is its own number.
    Spelled(&'a [Token]),
    /// As their places among these numbers.
    Ranked(Vec<u64>),
}

impl<'a> Values<'a> {
    fn of(history: &'a History) -> Self {
        let names = writing::values_if(history, is_name);
        let values = history.operations().iter().filter_map(|operation| operation.action.value());
        let numbers = values.map(|value| value.get());
        if !names.is_empty() || numbers.clone().all(|number| i32::try_from(number).is_ok()) {
            return Self::Spelled(names);
        }
        let mut numbers: Vec<u64> = numbers.collect();
        numbers.sort_unstable();
        numbers.dedup();
        Self::Ranked(numbers)
    }

    fn spell(&self, number: u64) -> Spelling<'a> {
        match self {
            Self::Spelled(names) => Spelling::of(names, number),
            Self::Ranked(all) => Spelling::Plain(all.partition_point(|&it| it < number) as u64),
        }
    }
}

/// Whether `value` is a word that every reader takes for a name.
fn is_name(value: &Token) -> bool {
    let Token::Text(text) = value else { return false };
    text.len() <= NAME_BYTES
        && text.chars().all(is_plain)
        && text.contains(|letter: char| !letter.is_ascii_digit())
        && !text.eq_ignore_ascii_case(EMPTY)
}

fn is_plain(letter: char) -> bool {
    letter.is_ascii_alphanumeric() || letter == '_'
}
