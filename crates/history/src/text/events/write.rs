//! Writes an event log.

use std::collections::HashSet;

use super::{EMPTY, read::token};
use crate::{
    Action, History, Kind, Thread, Token,
    error::Cause,
    legend::Spelling,
    text::{
        literal::Literal,
        settings,
        timeline::{self, Event},
        writing::{self, LineWriter},
    },
};

pub(crate) fn write(history: &History, lines: &mut LineWriter) -> Result<(), Cause> {
    let header = history.header();
    writing::check_holds(header, "an event log", &[Kind::Stack, Kind::Queue])?;
    lines.text("# @object atomic-").text(header.kind.name()).end()?;
    settings::write_origin(header, lines)?;

    let spellings = writing::values_if(history, reads_back);
    let events = timeline::events(history);
    let threads_serve = threads_serve_as_ids(history, &events);
    for Event { operation: index, is_return, .. } in events {
        let operation = history.operations()[index];
        let id = if threads_serve { operation.thread.0.into() } else { index as u64 + 1 };
        lines.text("[").number(id).text(if is_return { "] return" } else { "] call " });
        let value = operation.action.value().map(|value| Spelling::of(spellings, value.get()));
        let verb = operation.action.verb(header.kind);
        match (is_return, operation.action, value) {
            (false, Action::Push(_), Some(value)) => {
                lines.text(verb).text("(").spelling(value).text(")")
            }
            (false, ..) => lines.text(verb),
            (true, Action::Push(_), _) => lines,
            (true, _, Some(value)) => lines.text(" ").spelling(value),
            (true, _, None) => lines.text(" ").text(EMPTY),
        }
        .end()?;
    }
    Ok(())
}

/// Whether `value` is one word that is read as itself.
fn reads_back(value: &Token) -> bool {
    let text = value.to_string();
    let breaks_word = |c: char| c.is_whitespace() || c.is_control() || c == '(' || c == ')';
    !text.contains(breaks_word)
        && token(&text).given().map(Literal::into_token).as_ref() == Some(value)
}

/// Whether every operation has a numbered thread, which runs nothing else meanwhile.
fn threads_serve_as_ids(history: &History, events: &[Event]) -> bool {
    let mut running = HashSet::new();
    let is_in_turn = |event: &Event| match history.operations()[event.operation].thread {
        Thread::UNKNOWN => false,
        thread if event.is_return => running.remove(&thread),
        thread => running.insert(thread),
    };
    history.header().legend.threads.is_empty() && events.iter().all(is_in_turn)
}
