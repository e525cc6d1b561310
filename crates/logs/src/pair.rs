//! Joins the lines of a log that are one operation, in the order of the file.
//!
//! Loggers that must survive a crash write at the call and again at the return. Some write a
//! *half* each time, and those are paired by id or else by thread. Others write a whole row each
//! time, the first with no return. Left alone, that row would be a second operation, which may do
//! anything at any later time and so can hide a violation.

use std::{collections::BTreeMap, mem, ops::Range};

use linmon_history::{Action, Domain, Header, Kind, Operation, Stamp};

use crate::{
    error::Fault,
    interpret::{
        Answer, Row, Slot,
        batch::{Batch, End, Half, NO_RETURN, OpenRow, Reply},
        outcome,
        verb::{Verb, Whole},
    },
    notes::{Note, Notes},
    number::Numberer,
};

/// At most so many waiting rows with one id are compared with a row that returned.
const MOST_COMPARED: usize = 64;
/// Stands in where a half names no thread.
const NO_THREAD: u64 = u64::MAX;

/// What the row at a call has in common with the row at its return.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Identity {
    id: Option<u64>,
    thread: Option<u64>,
    call: u64,
    op: &'static str,
    key: Option<u64>,
    argument: Option<u64>,
}

/// Which waiting rows a row with a return can be the return of.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Direction {
    /// The waiting rows above it in the file. The first pass matches these as it collects them.
    Forward,
    /// The waiting rows below it in the file that have its id. A second pass matches these.
    Back,
}

/// The calls that wait for their returns.
pub(crate) struct Pairing {
    header: Header,
    /// Whole rows with no return, and their offsets.
    rows: BTreeMap<Identity, Vec<(u64, Row)>>,
    /// The latest call stamp among `rows`. It is meaningless if stamps are numbered by their index
    /// in a list, since those numbers are not in order of time.
    latest_call: Stamp,
    /// The halves that are calls, by id and thread.
    halves: BTreeMap<(Option<u64>, u64), Box<Half>>,
    /// Calls whose id or thread was reused by a later call before they returned. No return can be
    /// paired with them any more, so they become pending operations.
    abandoned: Vec<(u64, Row)>,
    /// The offset of the first [`End::PerhapsCall`].
    first_unsure: Option<u64>,
    has_returns: bool,
}

impl Pairing {
    pub(crate) fn new(header: Header) -> Self {
        let (rows, halves, abandoned) = Default::default();
        Self {
            header,
            rows,
            latest_call: Stamp(0),
            halves,
            abandoned,
            first_unsure: None,
            has_returns: false,
        }
    }

    /// Pairs the calls and returns in `batch` with each other and with those of earlier batches.
    /// Returns `false` if a row with no return has turned out to be the call of another row, or has
    /// an id and so may still turn out to be. Such a row must not count as a pending operation.
    pub(crate) fn join(&mut self, batch: &mut Batch) -> Result<bool, Fault> {
        let has_ids = batch.open_rows.iter().any(|it| it.row.id.is_some());
        let has_joined = self.join_rows(batch, Direction::Forward);
        let (mut passed, whole_rows) = (0, batch.operations.len());
        let mut halves = mem::take(&mut batch.halves);
        for half in halves.drain(..) {
            self.drop_calls_of(batch, mem::replace(&mut passed, half.index)..half.index);
            let offset = half.offset;
            batch.notes.row_offset = offset;
            self.join_half(half, batch).map_err(|why| Fault::at(offset, why))?;
        }
        batch.halves = halves;
        self.drop_calls_of(batch, passed..whole_rows);
        Ok(!has_ids && !has_joined)
    }

    /// The earliest call stamp among the halves that have not returned, encoded as the stamps of
    /// streamed operations are.
    pub(crate) fn earliest_open_call(&self, numberer: &mut Numberer) -> Stamp {
        let first_abandoned = self.abandoned.first().map(|(_, row)| row);
        let rows = self.halves.values().map(|half| &half.row).chain(first_abandoned);
        let calls = rows.filter_map(|row| match &row.call {
            Slot::Given(call) => numberer.code(Domain::Stamp, call),
            _ => None,
        });
        calls.min().map_or(Stamp::NEVER, Stamp)
    }

    /// Forgets the whole rows that wait for a return. This is for a pass that has already delivered
    /// them as pending operations, so that `finish` does not add them again.
    pub(crate) fn forget_rows(&mut self) {
        self.rows.clear();
    }

    /// Whether a waiting row has an id. Its return may then stand above it, which takes another
    /// pass to find.
    pub(crate) fn must_look_back(&self) -> bool {
        self.rows.last_key_value().is_some_and(|(identity, _)| identity.id.is_some())
    }

    /// For the second pass: drops each waiting row whose return is a row of `batch` with its id.
    pub(crate) fn look_back(&mut self, batch: &mut Batch) {
        self.join_rows(batch, Direction::Back);
    }

    /// Adds the calls that never returned to `batch`.
    pub(crate) fn finish(&mut self, batch: &mut Batch) -> Result<(), Fault> {
        if let Some(offset) = self.first_unsure.filter(|_| !self.has_returns) {
            return Err(Fault::at(offset, NO_RETURN));
        }
        let halves = mem::take(&mut self.halves).into_values().map(|half| (half.offset, half.row));
        let mut rows: Vec<_> = mem::take(&mut self.rows)
            .into_values()
            .flatten()
            .chain(halves)
            .chain(self.abandoned.drain(..))
            .collect();
        rows.sort_by_key(|&(offset, _)| offset);
        rows.into_iter().try_for_each(|(offset, row)| {
            batch.notes.row_offset = offset;
            let row = Row { returned: Slot::Null, ..row };
            batch.push(&self.header, row).map_err(|why| Fault::at(offset, why))
        })
    }

    /// Records the rows of `batch` that have no return as waiting, and drops each waiting row whose
    /// return is in `batch`. Returns whether any was dropped.
    fn join_rows(&mut self, batch: &mut Batch, direction: Direction) -> bool {
        let is_forward = direction == Direction::Forward;
        if self.rows.is_empty() && batch.open_rows.is_empty() {
            return false;
        }
        let mut open_rows = mem::take(&mut batch.open_rows).into_iter().peekable();
        let (is_listed, mut has_joined) = (batch.numberer.numbering.lists(Domain::Stamp), false);
        for index in 0..batch.operations.len() {
            let operation = &batch.operations[index];
            if operation.is_pending() {
                let row = open_rows.next_if(|it| it.index == index && is_forward);
                let Some(OpenRow { offset, row, .. }) = row else { continue };
                self.latest_call = self.latest_call.max(operation.call);
                let identity = self.identity(batch, index);
                if identity.id.is_none() && self.follows_equal(identity, batch, index) {
                    batch.notes.add(Note::PerhapsTwice);
                }
                self.rows.entry(identity).or_default().push((offset, row));
            } else if self.must_look_back()
                || (!self.rows.is_empty() && (is_listed || operation.call <= self.latest_call))
            {
                let identity = self.identity(batch, index);
                has_joined |= (is_forward || identity.id.is_some()) && self.close(identity, batch);
            }
        }
        has_joined
    }

    /// Whether the row just above the one at `index` has returned and has the same identity. The
    /// two are not paired: they may be separate operations, if a thread's last call got the same
    /// stamp as its previous one.
    fn follows_equal(&self, identity: Identity, batch: &mut Batch, index: usize) -> bool {
        index.checked_sub(1).is_some_and(|above| {
            !batch.operations[above].is_pending() && self.identity(batch, above) == identity
        })
    }

    /// Drops the waiting row that is the call of a row with this identity, and says if one was.
    fn close(&mut self, identity: Identity, batch: &mut Batch) -> bool {
        let exact = Some(identity).filter(|identity| self.rows.contains_key(identity));
        let Some(identity) = exact.or_else(|| self.same_but_thread(identity, batch)) else {
            return false;
        };
        let Some(rows) = self.rows.get_mut(&identity) else { return false };
        match (identity.id, identity.thread) {
            (Some(_), _) => {}
            (None, Some(_)) => batch.notes.add(Note::PairedByThread),
            (None, None) => {
                batch.notes.add(Note::PerhapsTwice);
                return false;
            }
        }
        rows.pop();
        if rows.is_empty() {
            self.rows.remove(&identity);
        }
        true
    }

    /// The waiting row that differs from `returned` only in that one of them names no thread.
    fn same_but_thread(&self, returned: Identity, batch: &mut Batch) -> Option<Identity> {
        let first = Identity { id: Some(returned.id?), ..Identity::default() };
        let candidates =
            self.rows.range(first..).map(|(&identity, _)| identity).take(MOST_COMPARED);
        // Each thread may number its ids separately, so rows of different threads do not match.
        let candidates = candidates.take_while(|it| it.id == returned.id).filter(|it| {
            it.op == returned.op && it.thread.zip(returned.thread).is_none_or(|(a, b)| a == b)
        });
        let found =
            candidates.clone().find(|&it| returned == Identity { thread: returned.thread, ..it });
        if found.is_none() && candidates.count() > 0 {
            batch.notes.add(Note::SameId);
        }
        found
    }

    /// Drops the waiting halves that are the calls of these whole rows.
    fn drop_calls_of(&mut self, batch: &mut Batch, indexes: Range<usize>) {
        for index in indexes {
            if self.halves.is_empty() {
                return;
            }
            let Identity { id, thread, call, .. } = self.identity(batch, index);
            let key = (id, thread.unwrap_or(NO_THREAD));
            let is_its_call = self.halves.get(&key).is_some_and(|half| match &half.row.call {
                Slot::Given(stamp) if id.is_none() => {
                    batch.numberer.identity(Domain::Stamp, stamp) == call
                }
                _ => true,
            });
            if is_its_call {
                self.halves.remove(&key);
                self.has_returns = true;
            }
        }
    }

    /// The identity of the operation at this index of `batch`.
    fn identity(&self, batch: &mut Batch, index: usize) -> Identity {
        let Operation { call, thread, action, .. } = batch.operations[index];
        let mut of = |domain, number| batch.numberer.identity_of_number(domain, number);
        // The row written at the call has no result yet. So actions that can be told apart only by
        // their result must get the same name here.
        let (op, argument) = match action.without_result() {
            Action::Exchange(exchange) if action.verb(Kind::Map) == "swap" => {
                ("insert", exchange.offered())
            }
            Action::Exchange(_) => (action.verb(Kind::Map), None),
            Action::BatchPop(..) => ("pop", None),
            Action::Remove(..) if self.header.kind == Kind::Multiset => ("pop", None),
            Action::Remove(..) => ("remove", None),
            call @ Action::Pop(_) => (call.verb(Kind::Stack), None),
            call => (call.verb(Kind::Map), call.value()),
        };
        let id = batch.ids.binary_search_by_key(&index, |&(first, _)| first);
        let has_key = matches!(self.header.kind, Kind::Map | Kind::Set);
        Identity {
            id: id.ok().map(|found| batch.ids[found].1),
            thread: thread.is_named().then(|| of(Domain::Thread, thread.0.into())),
            call: of(Domain::Stamp, call.0),
            op,
            key: action.key().filter(|_| has_key).map(|key| of(Domain::Value, key.get())),
            argument: argument.map(|value| of(Domain::Value, value.get())),
        }
    }

    /// Makes a call wait, or adds to `batch` the operation that a return completes.
    fn join_half(&mut self, half: Half, batch: &mut Batch) -> Result<(), String> {
        let thread = match (&half.row.thread, half.row.id) {
            (Slot::Given(thread), _) => batch.numberer.identity(Domain::Thread, thread),
            (_, Some(_)) => NO_THREAD,
            (_, None) => return Err("the line has no \"id\" or \"thread\" to be paired by".into()),
        };
        let id = half.row.id;
        self.has_returns |= half.end == End::Return;
        self.first_unsure =
            self.first_unsure.or((half.end == End::PerhapsCall).then_some(half.offset));
        if half.end != End::Return {
            if let Some(earlier) = self.halves.insert((id, thread), Box::new(half)) {
                batch.notes.add(Note::CalledAgain);
                self.abandoned.push((earlier.offset, earlier.row));
            }
            return Ok(());
        }
        let call = self.halves.remove(&(id, thread)).or_else(|| {
            // An id may return on another thread, provided that no other thread has used it too.
            let mut of_id = self.halves.range((id, 0)..=(id, u64::MAX)).map(|(&key, _)| key);
            let only = of_id.next().filter(|_| id.is_some() && of_id.next().is_none());
            self.halves.remove(&only?)
        });
        let call = call.ok_or("this return has no call above it with its id or thread")?;
        join_halves(call.row, half, &self.header, batch)
    }
}

/// Adds to `batch` the operation of `call` and of its return.
fn join_halves(
    mut call: Row,
    returned: Half,
    header: &Header,
    batch: &mut Batch,
) -> Result<(), String> {
    let Half { row: mut end, reply, .. } = returned;
    call.returned = mem::take(&mut end.call);
    match reply {
        Reply::Fields { names_op: true, .. } if end.verb != call.verb => {
            Err("the op of this return is not that of its call".into())
        }
        Reply::Fields { result, failures, .. } => {
            add_fields(&mut call, end, result, header.kind, &mut batch.notes)?;
            batch.push_checked(header, call, &failures)
        }
        Reply::Token => {
            add_token(&mut call, end.value, header.kind, &mut batch.notes)?;
            batch.push(header, call)
        }
    }
}

/// Gives `call` the fields of its return. There, `result` and `value` may stand for each other.
fn add_fields(
    call: &mut Row,
    mut end: Row,
    mut result: Option<(String, Slot)>,
    kind: Kind,
    notes: &mut Notes,
) -> Result<(), String> {
    let gives_value = match call.verb {
        Verb::Take => kind != Kind::Set && (kind != Kind::Multiset || !call.value.is_given()),
        Verb::Whole(verb) => {
            matches!(verb, Whole::Len | Whole::PopBatch | Whole::Scan | Whole::Range)
        }
        verb => verb == Verb::Look,
    };
    let may_give_truth = !gives_value || (kind, call.verb) == (Kind::Map, Verb::Take);
    let value_is_truth = matches!(&end.value, Slot::Given(value) if value.is_truth());
    if may_give_truth && value_is_truth && result.is_none() && end.value != call.value {
        let truth = mem::take(&mut end.value).given();
        result = truth.map(|truth| (truth.into_token().to_string(), Slot::Absent));
    }
    if gives_value {
        // Whatever the call has there is a placeholder.
        call.value = Slot::Absent;
        let is_answer =
            |text: &str| text.starts_with(char::is_alphabetic) && Answer::named(text).is_some();
        if let Some((_, value)) =
            result.take_if(|(text, _)| !end.value.is_given() && !is_answer(text))
        {
            end.value.fill_from(value);
        }
    }
    for (name, on_call, on_return) in [
        ("key", &mut call.key, end.key),
        ("value", &mut call.value, end.value),
        ("priority", &mut call.priority, end.priority),
        ("expected", &mut call.expected, end.expected),
    ] {
        if on_call.is_given() && on_return.is_given() && *on_call != on_return {
            return Err(format!("the {name:?} of this return is not that of its call"));
        }
        on_call.fill_from(on_return);
    }
    call.previous = end.previous;
    if let Some((text, _)) = result {
        call.result = outcome::answer(&text, call, kind, notes)?;
    }
    Ok(())
}

/// Gives `call` what its return in an event log has: an answer, a value, or nothing.
fn add_token(call: &mut Row, token: Slot, kind: Kind, notes: &mut Notes) -> Result<(), String> {
    let asks_by_value = kind.holds_members() && call.value != Slot::Absent;
    if call.verb == Verb::Put || asks_by_value {
        call.result = match token {
            Slot::Given(answer) => {
                outcome::answer(answer.into_token().spelling(), call, kind, notes)?
            }
            Slot::Null => outcome::answer("empty", call, kind, notes)?,
            Slot::Absent => None,
        };
        return Ok(());
    }
    call.value = match (mem::take(&mut call.value), token) {
        (Slot::Absent, Slot::Absent) => Slot::Null,
        (value, Slot::Absent) | (Slot::Absent, value) => value,
        (on_call, on_return) if on_call == on_return => on_return,
        _ => return Err("the result of this return is not the one on its call".into()),
    };
    Ok(())
}
