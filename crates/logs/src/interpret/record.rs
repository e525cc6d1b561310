//! Makes a row of named fields, in the same way for JSON Lines and for CSV.

use std::borrow::Cow;

use linmon_history::{Header, Kind};

use super::{
    Answer, Row, Slot,
    batch::{Batch, End, Reply},
    field::{Field, Name},
    outcome::{self, Failure},
    verb::{Conditional, Verb, Whole},
};
use crate::{
    error::quoted,
    header::Settings,
    literal::{
        cell::{self, Cell, Context},
        json,
    },
    notes::{Note, Notes},
    number::hash_of_text,
};

const CALL_WORDS: [&str; 6] = ["call", "invoke", "invocation", "start", "begin", "enter"];
const RETURN_WORDS: [&str; 8] =
    ["return", "ret", "ok", "response", "end", "exit", "complete", "done"];

/// The fields of one line. Only those that its operation has a use for are parsed.
#[derive(Default)]
pub(crate) struct Record<'a> {
    main: [Option<(Name, Cell<'a>)>; Field::MAIN_COUNT],
    remarks: Vec<(Name, Cell<'a>)>,
    /// The names that have been inserted so far, as a bit set.
    names: u128,
}

impl<'a> Record<'a> {
    /// Adds a field. If the line has two synonyms for one field, the one with a value wins over one
    /// that is null or blank. Two different values are an error, except for an event or a time.
    pub(crate) fn insert(&mut self, name: Name, cell: Cell<'a>) -> Result<(), String> {
        if !name.add_to(&mut self.names) {
            return Err(json::comes_twice(name.text()));
        }
        let Some(slot) = self.main.get_mut(name.field() as usize) else {
            self.remarks.push((name, cell));
            return Ok(());
        };
        if let Some((other_name, other)) = slot {
            let (word, other_word) = (cell.word()?, other.word()?);
            // A value says more than `null`, and that says more than a blank.
            let emptiness =
                |word: &str| u8::from(cell::is_nothing(word)) + u8::from(word.is_empty());
            let holds_value = !matches!(name.field(), Field::Event | Field::Time);
            if holds_value && word != other_word && emptiness(&word) + emptiness(&other_word) == 0 {
                let (one, other) = (other_name.text(), name.text());
                return Err(format!("{one:?} and {other:?} mean the same, but differ: drop one"));
            }
            if (emptiness(&other_word), *other_name) < (emptiness(&word), name) {
                return Ok(());
            }
        }
        *slot = Some((name, cell));
        Ok(())
    }

    fn cell(&self, field: Field) -> Option<&Cell<'a>> {
        self.main[field as usize].as_ref().map(|(_, cell)| cell)
    }

    fn has(&self, field: Field) -> bool {
        self.cell(field).is_some()
    }

    /// The text of `field`, without quotes and spaces.
    pub(crate) fn word(&self, field: Field) -> Result<Option<Cow<'_, str>>, String> {
        self.cell(field).map(Cell::word).transpose()
    }

    /// `field` as a value, key or thread in a log of type `kind`.
    fn value(&self, field: Field, kind: Kind, notes: &mut Notes) -> Result<Slot, String> {
        let Some(cell) = self.cell(field) else { return Ok(Slot::Absent) };
        let has_priority_beside = || self.has(Field::Priority) && matches!(cell, Cell::Quoted(_));
        let context = Context {
            is_numeric: kind.orders_values()
                && match field {
                    Field::Value | Field::Result => !has_priority_beside(),
                    other => other == Field::Priority,
                },
            quotes_all: matches!(self.cell(Field::Op), Some(Cell::Quoted(_))),
        };
        Ok(cell.value(context, notes)?.into())
    }

    fn stamp(&self, field: Field, notes: &mut Notes) -> Result<Slot, String> {
        self.cell(field).map_or(Ok(Slot::Absent), |cell| Ok(cell.stamp(notes)?.into()))
    }

    /// Adds to `batch` what the line says. Gives `false` if it names no operation.
    pub(crate) fn read(
        &self,
        header: &Header,
        declared: &Settings,
        batch: &mut Batch,
    ) -> Result<bool, String> {
        let (end, kind) = (self.end()?, header.kind);
        let is_return = end == Some(End::Return);
        let verb = match self.word(Field::Op)?.filter(|op| !is_return || !cell::is_nothing(op)) {
            Some(op) => Some(Verb::parse(&op, kind)?),
            None if is_return => None,
            None => return Ok(false),
        };
        for (drop, ends) in [(Whole::DropSender, "senders"), (Whole::DropReceiver, "receivers")] {
            if verb == Some(Verb::Whole(drop)) && !declared.has(ends) {
                batch.notes.add(Note::Uncounted(ends));
            }
        }
        let mut row = self.arguments(verb, kind, batch)?;
        let notes = &mut batch.notes;
        let failures = self.read_remarks(verb, header, notes)?;
        let result = self.word(Field::Result)?;

        if let Some(end) = end {
            let own_stamp = if is_return { Field::Return } else { Field::Call };
            let stamp = if self.has(own_stamp) { own_stamp } else { Field::Time };
            row.call = self.stamp(stamp, notes)?;
            if !row.call.is_given() {
                return Err(format!("the line has no {:?}", stamp.name()));
            }
            let result = match result.filter(|text| !text.is_empty()) {
                Some(text) => Some((text.into(), self.value(Field::Result, kind, notes)?)),
                None => None,
            };
            batch.push_half(end, row, Reply::Fields { names_op: verb.is_some(), result, failures });
            return Ok(true);
        }
        (row.call, row.returned) =
            (self.stamp(Field::Call, notes)?, self.stamp(Field::Return, notes)?);
        match result {
            Some(text) if stands_for_value(&text, row.verb) && !row.value.is_given() => {
                row.value.fill_from(self.value(Field::Result, kind, notes)?);
            }
            Some(text)
                if (kind, row.verb) == (Kind::Map, Verb::Take)
                    && row.value == Slot::Null
                    && text.eq_ignore_ascii_case("ok") =>
            {
                return Err(
                    "\"ok\" does not say whether the remove found its key: say true or false"
                        .into(),
                );
            }
            Some(text) => row.result = outcome::answer(&text, &row, kind, notes)?,
            None => {}
        }
        batch.push_checked(header, row, &failures).map(|()| true)
    }

    /// Whether the line is only the call or only the return of an operation. `None` if it is a
    /// whole operation.
    fn end(&self) -> Result<Option<End>, String> {
        let (has_call, has_return) = (self.has(Field::Call), self.has(Field::Return));
        if has_call && has_return {
            return Ok(None);
        }
        let can_be_paired = self.has(Field::Id) || self.has(Field::Thread);
        let is_event = self.has(Field::Event) || (self.has(Field::Time) && self.has(Field::Op));
        match self.word(Field::Event)?.or(self.word(Field::Type)?) {
            Some(word) if cell::is_one_of(&word, &CALL_WORDS) => Ok(Some(End::Call)),
            Some(word) if cell::is_one_of(&word, &RETURN_WORDS) => Ok(Some(End::Return)),
            Some(word) if is_event => {
                Err(format!("an event is call or return, not {}", quoted(&word)))
            }
            _ if has_return && can_be_paired => Ok(Some(End::Return)),
            _ if has_call && can_be_paired => Ok(Some(End::PerhapsCall)),
            _ => Ok(None),
        }
    }

    /// The row without its result and its stamps. A return need not name its operation.
    fn arguments(&self, verb: Option<Verb>, kind: Kind, batch: &mut Batch) -> Result<Row, String> {
        let mut row = Row { verb: verb.unwrap_or_default(), ..Row::default() };
        let id = self.word(Field::Id)?.filter(|id| !cell::is_nothing(id));
        row.id = id.map(|id| hash_of_text(id.as_bytes()));
        let mut value = |field| self.value(field, kind, &mut batch.notes);
        (row.thread, row.key, row.value) =
            (value(Field::Thread)?, value(Field::Key)?, value(Field::Value)?);
        if matches!(verb, Some(Verb::Whole(_))) {
            (row.position, row.twin) = (value(Field::Position)?, value(Field::Twin)?);
        }
        if !kind.is_container() && matches!(verb, Some(Verb::Whole(_) | Verb::Take)) {
            row.range = [value(Field::From)?, value(Field::To)?];
        }
        if kind.orders_values() {
            row.priority = value(Field::Priority)?;
        } else if kind.is_container()
            && self.word(Field::Priority)?.is_some_and(|it| !cell::is_nothing(&it))
        {
            batch.notes.add(Note::UnusedPriority);
        }
        if kind.holds_entries() {
            row.expected = self.value(Field::Expected, kind, &mut batch.notes)?;
            row.previous = self.previous(verb, kind, batch)?;
        }
        Ok(row)
    }

    /// The previous value that a write reports. CSV cannot leave a field out, so a blank cell may
    /// mean either "no value" or "not reported". For an insert, the rest of the file decides.
    fn previous(&self, verb: Option<Verb>, kind: Kind, batch: &mut Batch) -> Result<Slot, String> {
        let notes = &mut batch.notes;
        let previous = self.value(Field::Previous, kind, notes)?;
        let Some(cell @ (Cell::Bare(_) | Cell::Quoted(_))) = self.cell(Field::Previous) else {
            return Ok(previous);
        };
        let is_insert = verb == Some(Verb::Put);
        if !cell.is_blank() {
            notes.add(Note::AnyPrevious);
            match previous {
                Slot::Given(_) if is_insert => notes.add(Note::InsertWithPrevious),
                Slot::Null => notes.add(Note::PreviousSpelledNull),
                _ => {}
            }
            return Ok(previous);
        }
        let blank_is_none = match verb {
            Some(Verb::Put) => {
                notes.add(Note::InsertWithBlank);
                batch.blank_is_none
            }
            Some(Verb::Exchange(condition)) => {
                condition != Conditional::IfEqual
                    && self.cell(Field::Result).is_none_or(Cell::is_blank)
            }
            _ => false,
        };
        Ok(if blank_is_none { Slot::Null } else { Slot::Absent })
    }

    /// Reads the *remarks*, the fields that are not part of an operation. One that would change the
    /// operation's meaning is an error. Returns those that say that the operation failed.
    fn read_remarks(
        &self,
        verb: Option<Verb>,
        header: &Header,
        notes: &mut Notes,
    ) -> Result<Vec<Failure>, String> {
        let labels = [Field::Event, Field::Type].map(|field| &self.main[field as usize]);
        let mut failures = Vec::new();
        for (name, cell) in self.remarks.iter().chain(labels.into_iter().flatten()) {
            let text = cell.word()?;
            let is_set = !cell::is_nothing(&text) && Answer::named(&text) != Some(Answer::No);
            let repeats = |field| Ok::<_, String>(self.word(field)?.is_some_and(|it| it == text));
            let is_scan = matches!(verb, Some(Verb::Whole(Whole::Scan | Whole::Range)));
            let advice = match name.field() {
                Field::Condition if is_set => "log a cas, an insert_if_absent or an update",
                Field::ScanOption if is_set && is_scan => "log the range that was shown as a scan",
                Field::Expiry if is_set && !header.eviction => {
                    "if keys may vanish, say \"eviction\": true in the header"
                }
                Field::Capacity if is_set && text.parse().ok() != header.capacity => {
                    "give the capacity in the header"
                }
                Field::Condition | Field::ScanOption | Field::Expiry | Field::Capacity => continue,
                Field::Object if cell::is_nothing(&text) => continue,
                Field::Object => {
                    notes.add(Note::Object(name.text(), hash_of_text(text.as_bytes())));
                    continue;
                }
                Field::Output if repeats(Field::Value)? || repeats(Field::Result)? => continue,
                _ => {
                    let has_result =
                        self.word(Field::Result)?.is_some_and(|it| !cell::is_nothing(&it));
                    failures.extend(Failure::of(*name, &text, has_result));
                    continue;
                }
            };
            return Err(format!(
                "the field {:?} could change the verdict, and is not read: {advice}, or drop the field",
                name.text()
            ));
        }
        Ok(failures)
    }
}

/// Whether the `result` field holds the operation's value. For a pop it never does, since 0 and 1
/// could also mean false and true.
fn stands_for_value(result: &str, verb: Verb) -> bool {
    match verb {
        Verb::Whole(Whole::Len) => true,
        Verb::Whole(Whole::PopBatch | Whole::Scan | Whole::Range) => {
            Answer::named(result).is_none()
        }
        _ => false,
    }
}
