//! Reads an event log, pairing each return with its call.

use std::{
    collections::{HashMap, VecDeque},
    ops::ControlFlow,
};

use crate::{
    Header, Kind, Streamed,
    error::{Fault, quoted},
    input::Input,
    legend::is_json_number,
    pipeline::Pieces,
    text::{
        batch::Batch,
        lines::{self, Breaks, Chunks},
        literal::Literal,
        numeral::Numeral,
        outcome,
        part::{Reading, Visit},
        row::{Entry, Row},
        settings::{self, Settings},
        signs::Sign,
    },
    verb::Verb,
};

/// What a pop or a peek returns in place of a value.
pub(super) const EMPTY: &str = "empty";

/// A line, in its parts.
enum Event<'a> {
    Call { id: &'a str, method: &'a str, argument: &'a str },
    Return { id: &'a str, result: &'a str },
}

impl<'a> Event<'a> {
    fn parse(line: &'a str) -> Option<Self> {
        // As in Violin, a comment may start anywhere.
        let line = line.split_once('#').map_or(line, |(event, _)| event);
        let (id, rest) = line.trim().strip_prefix('[')?.split_once(']')?;
        let (id, (keyword, rest)) = (id.trim(), split_word(rest));
        let is = |word: &str| keyword.eq_ignore_ascii_case(word);
        if is("call") {
            let (method, argument) = split_word(rest);
            Some(Self::Call { id, method, argument: unbracketed(argument)? })
        } else if is("return") || is("ret") {
            Some(Self::Return { id, result: unbracketed(rest)? })
        } else {
            None
        }
    }
}

fn split_word(text: &str) -> (&str, &str) {
    let text = text.trim_start();
    text.split_at(text.find(|c: char| c == '(' || c.is_whitespace()).unwrap_or(text.len()))
}

/// The token of `(token)` or `token`, unless its bracket is never closed or more words follow it.
fn unbracketed(text: &str) -> Option<&str> {
    let text = text.trim();
    match text.strip_prefix('(') {
        Some(inside) => Some(inside.strip_suffix(')')?.trim()),
        // LiMo allows a space in a value such as `?<0, 1>`.
        None => (!text.contains(char::is_whitespace) || text.ends_with('>')).then_some(text),
    }
}

/// Whether `line` is an event.
pub(in crate::text) fn resembles(line: &str) -> bool {
    Event::parse(line).is_some()
}

/// Shows `visit` the operations of the lines from offset `start` on, in order of call.
pub(in crate::text) fn read(
    header: &Header,
    input: &mut Input,
    start: u64,
    reading: Reading,
    visit: Visit,
) -> Result<Streamed, Fault> {
    let mut line_number = lines::line_at(input, start)?;
    let mut chunks = Chunks::new(input, start, Breaks::Anywhere)?;
    let mut calls = Calls { header, waiting: VecDeque::new(), passed: 0, running: HashMap::new() };
    let (mut chunk, mut batch) = (Vec::new(), Batch::default());
    reading.begin_keeping(&mut batch);
    while let Some(offset) = chunks.next(&mut chunk)? {
        let mut rest = &chunk[..];
        while !rest.is_empty() {
            let offset = offset + (chunk.len() - rest.len()) as u64;
            if let Some(line) = lines::take(&mut rest, offset, Breaks::Anywhere)? {
                calls
                    .read_line(&line, line_number, offset, &mut batch)
                    .map_err(|why| Fault::at(offset, why))?;
                calls.pass_on(&mut batch, |row| row.returned != Entry::Absent)?;
            }
            line_number += 1;
        }
        if let ControlFlow::Break(end) = visit(&mut batch)? {
            return Ok(end);
        }
        reading.begin_keeping(&mut batch);
    }
    calls.pass_on(&mut batch, |_| true)?;
    Ok(visit(&mut batch)?.break_value().unwrap_or(Streamed::Whole))
}

/// The operations from the oldest that is still running on.
struct Calls<'a> {
    header: &'a Header,
    /// Each with the offset of its call, in order of call. One that is running has no return.
    waiting: VecDeque<(u64, Row)>,
    /// How many have left `waiting`.
    passed: usize,
    /// For each id that is running, how many calls came before its own.
    running: HashMap<Box<str>, usize>,
}

impl Calls<'_> {
    fn read_line(
        &mut self,
        line: &str,
        number: u64,
        offset: u64,
        batch: &mut Batch,
    ) -> Result<(), String> {
        if let Some(comment) = settings::comment(line) {
            let why = "a header among the rows: line order is time, so event logs cannot be joined";
            return Settings::default().check_repeats_comment(comment).map_err(|_| why.into());
        }
        let now = Entry::Given(Literal::Integer(number));
        match Event::parse(line) {
            Some(Event::Call { id, method, argument }) => {
                let verb = Verb::parse(method, self.header.kind)?;
                let row =
                    Row { thread: token(id), value: token(argument), call: now, ..Row::new(verb) };
                if let Some(earlier) =
                    self.running.insert(id.into(), self.passed + self.waiting.len())
                {
                    self.waiting[earlier - self.passed].1.returned = Entry::Null;
                    batch.signs.note(Sign::CalledAgain, offset);
                }
                self.waiting.push_back((offset, row));
                Ok(())
            }
            Some(Event::Return { id, result }) => {
                let not_running = || format!("the id {} returns, but has no call", quoted(id));
                let index = self.running.remove(id).ok_or_else(not_running)? - self.passed;
                let (_, row) = &mut self.waiting[index];
                row.returned = now;
                complete(row, result, self.header.kind, batch)
            }
            None => Err(format!(
                "an event is `[id] call method(value)` or `[id] return value`, not {}",
                quoted(line.trim())
            )),
        }
    }

    /// Moves to `batch` the oldest rows, for as long as they are done.
    fn pass_on(&mut self, batch: &mut Batch, is_done: fn(&Row) -> bool) -> Result<(), Fault> {
        while let Some((offset, mut row)) = self.waiting.pop_front_if(|(_, row)| is_done(row)) {
            self.passed += 1;
            row.returned.fill_from(Entry::Null);
            batch.doubts.enter_row(offset);
            batch.push(self.header, row).map_err(|why| Fault::at(offset, why))?;
        }
        Ok(())
    }
}

/// Gives `row` the result that its return has.
fn complete(row: &mut Row, result: &str, kind: Kind, batch: &mut Batch) -> Result<(), String> {
    let asks_by_value = kind.holds_members() && row.value != Entry::Absent;
    if row.verb == Verb::Put || asks_by_value {
        row.result = outcome::answer(result, row.verb, kind, batch)?;
        return Ok(());
    }
    row.value = match (std::mem::take(&mut row.value), token(result)) {
        (Entry::Absent, Entry::Absent) => Entry::Null,
        (value, Entry::Absent) | (Entry::Absent, value) => value,
        (on_call, on_return) if on_call == on_return => on_return,
        _ => return Err(format!("the result {} is not the one on the call", quoted(result))),
    };
    Ok(())
}

/// A token is a number only if it is spelled in the one plainest way: `1.0` and `1` are two values.
pub(super) fn token(text: &str) -> Entry {
    if text.is_empty() {
        return Entry::Absent;
    }
    if text.eq_ignore_ascii_case(EMPTY) {
        return Entry::Null;
    }
    let number = Numeral::parse(text).filter(|_| is_json_number(text));
    let number = number.and_then(|numeral| numeral.literal().ok()).filter(|number| match number {
        Literal::Integer(_) => text.bytes().all(|byte| byte.is_ascii_digit()),
        other => other.to_string() == text,
    });
    Entry::Given(number.unwrap_or_else(|| Literal::Text(text.into())))
}
