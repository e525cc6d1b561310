//! Writes an event log that both Violin and LiMo load.
//!
//! Each asks for more than the format does. Violin wants a new id for every call, and values that
//! are words. LiMo calls a queue's methods `add` and `remove`, stops at a line of 100 bytes, keeps
//! numbers in 32 bits, confuses names with numbers, and complains of comments below `@object`.

use super::read::EMPTY;
use crate::{
    Action, Header, Kind, Token,
    error::Cause,
    jepsen::JEPSEN_CLOCK,
    text::{
        outline::{Outline, Values},
        timeline::{Event, EventSink},
        writing::{self, LineWriter},
    },
};

/// The longest name that leaves room for the rest of its line.
const NAME_BYTES: usize = 64;

pub(crate) struct EventWriter<'a> {
    outline: Outline<'a>,
}

impl<'a> EventWriter<'a> {
    pub(crate) const VALUES: Values = Values { greatest: i32::MAX as u64, fits: is_name };

    pub(crate) fn new(outline: Outline<'a>) -> Self {
        Self { outline }
    }
}

impl EventSink for EventWriter<'_> {
    fn start(&mut self, lines: &mut LineWriter) -> Result<(), Cause> {
        self.outline.check_held_by("an event log", &[Kind::Stack, Kind::Queue])?;
        writing::write_origin(&short_origin(self.outline.header), lines)?;
        lines.text("# @object atomic-").text(self.outline.header.kind.name()).end()
    }

    fn write(&mut self, event: Event, lines: &mut LineWriter) -> Result<(), Cause> {
        let (Event { operation, is_return, action, .. }, kind) = (event, self.outline.header.kind);
        let (add, remove) = if kind == Kind::Queue { ("add", "remove") } else { ("push", "pop") };
        lines.text("[").number(operation + 1).text(if is_return { "] return" } else { "] call " });
        match (is_return, action, action.value().map(|value| self.outline.spell(value))) {
            (false, Action::Push(_), Some(value)) => {
                lines.text(add).text("(").spelling(value).text(")")
            }
            (false, Action::Pop(_), _) => lines.text(remove),
            (false, ..) => lines.text(action.verb(kind)),
            (true, Action::Push(_), _) => lines,
            (true, _, Some(value)) => lines.text(" ").spelling(value),
            (true, _, None) => lines.text(" ").text(EMPTY),
        }
        .end()
    }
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
