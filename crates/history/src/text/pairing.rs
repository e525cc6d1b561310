//! Joins the lines of a log that are one operation, in the order of the file.
//!
//! Loggers that must survive a crash write at the call and again at the return. Some write a
//! *half* each time, and those are paired by id or else by thread. Others write a whole row each
//! time, the first with no return. Left alone, that row would be a second operation, which may do
//! anything at any later time and so can hide a violation.

use std::{collections::BTreeMap, mem, ops::Range};

use super::{
    batch::{Batch, End, Half, NO_RETURN, Unreturned},
    halves,
    literal::Literal,
    outcome,
    row::{Entry, Row},
    signs::Sign,
};
use crate::{
    Action, Header, Kind, Operation, Stamp, Thread, Value, error::Fault, renumbering::Sort,
};

/// Of the waiting rows that have one id, so many are compared with a row that returned.
const NAMESAKES: usize = 64;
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

/// The calls that wait for their returns.
pub(super) struct Pairing<'a> {
    header: &'a Header,
    /// Whole rows with no return, and their offsets.
    rows: BTreeMap<Identity, Vec<(u64, Row)>>,
    /// No call among `rows` is later, unless stamps are listed.
    latest_call: Stamp,
    /// By id and thread.
    halves: BTreeMap<(Option<u64>, u64), Half>,
    /// Rows that no return can come for any more.
    abandoned: Vec<(u64, Row)>,
    /// The first line that is a call only if some line is a return.
    first_unsure: Option<u64>,
    has_returns: bool,
}

impl<'a> Pairing<'a> {
    pub(super) fn new(header: &'a Header) -> Self {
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

    /// Joins the lines of `batch` with each other and with earlier ones. Says whether each of its
    /// rows is still an operation in its place, as far as can be told yet.
    pub(super) fn join(&mut self, batch: &mut Batch) -> Result<bool, Fault> {
        let stands =
            batch.halves.is_empty() && batch.unreturned.iter().all(|it| it.row.id.is_none());
        let has_joined = self.join_rows(batch, true);
        let (mut passed, whole_rows) = (0, batch.operations.len());
        for half in mem::take(&mut batch.halves) {
            self.drop_calls_of(batch, mem::replace(&mut passed, half.place)..half.place);
            let offset = half.offset;
            batch.doubts.enter_row(offset);
            self.join_half(half, batch).map_err(|why| Fault::at(offset, why))?;
        }
        self.drop_calls_of(batch, passed..whole_rows);
        Ok(stands && !has_joined)
    }

    /// Whether a row that waits has an id, by which a row before it may be its return.
    pub(super) fn must_look_back(&self) -> bool {
        self.rows.last_key_value().is_some_and(|(identity, _)| identity.id.is_some())
    }

    /// Drops the waiting rows that have the id of a row in `batch` with a return.
    pub(super) fn look_back(&mut self, batch: &mut Batch) {
        self.join_rows(batch, false);
    }

    /// Adds the calls that never returned to `batch`.
    pub(super) fn finish(self, batch: &mut Batch) -> Result<(), Fault> {
        if let Some(offset) = self.first_unsure.filter(|_| !self.has_returns) {
            return Err(Fault::at(offset, NO_RETURN));
        }
        let halves = self.halves.into_values().map(|half| (half.offset, half.row));
        let mut rows: Vec<_> =
            self.rows.into_values().flatten().chain(halves).chain(self.abandoned).collect();
        rows.sort_by_key(|&(offset, _)| offset);
        rows.into_iter().try_for_each(|(offset, row)| {
            batch.doubts.enter_row(offset);
            let row = Row { returned: Entry::Null, ..row };
            batch.push(self.header, row).map_err(|why| Fault::at(offset, why))
        })
    }

    fn join_rows(&mut self, batch: &mut Batch, is_first_look: bool) -> bool {
        if self.rows.is_empty() && batch.unreturned.is_empty() {
            return false;
        }
        let mut unreturned = mem::take(&mut batch.unreturned).into_iter().peekable();
        let (is_listed, mut has_joined) = (batch.numbering.lists(Sort::Stamp), false);
        for place in 0..batch.operations.len() {
            let operation = &batch.operations[place];
            if operation.is_pending() {
                let row = unreturned.next_if(|it| it.operations.start == place && is_first_look);
                let Some(Unreturned { offset, row, .. }) = row else { continue };
                self.latest_call = self.latest_call.max(operation.call);
                let identity = self.identity(batch, place);
                if identity.id.is_none() && self.follows_twin(identity, batch, place) {
                    batch.note(Sign::PerhapsTwice);
                }
                self.rows.entry(identity).or_default().push((offset, row));
            } else if self.must_look_back()
                || (!self.rows.is_empty() && (is_listed || operation.call <= self.latest_call))
            {
                let identity = self.identity(batch, place);
                has_joined |=
                    (is_first_look || identity.id.is_some()) && self.close(identity, batch);
            }
        }
        has_joined
    }

    /// Whether the row above the one at `place` returned and has its identity, as in a sorted log.
    /// It is not its return: a thread's last call may have the stamp of the one before.
    fn follows_twin(&self, identity: Identity, batch: &Batch, place: usize) -> bool {
        place.checked_sub(1).is_some_and(|above| {
            !batch.operations[above].is_pending() && self.identity(batch, above) == identity
        })
    }

    /// Drops the waiting row that is the call of a row with this identity, and says if one was.
    fn close(&mut self, identity: Identity, batch: &mut Batch) -> bool {
        let exact = Some(identity).filter(|identity| self.rows.contains_key(identity));
        let Some(identity) = exact.or_else(|| self.twin_by_id(identity, batch)) else {
            return false;
        };
        let Some(rows) = self.rows.get_mut(&identity) else { return false };
        match (identity.id, identity.thread) {
            (Some(_), _) => {}
            (None, Some(_)) => batch.note(Sign::PairedByThread),
            (None, None) => {
                batch.note(Sign::PerhapsTwice);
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
    fn twin_by_id(&self, returned: Identity, batch: &mut Batch) -> Option<Identity> {
        let first = Identity { id: Some(returned.id?), ..Identity::default() };
        let namesakes = self.rows.range(first..).map(|(&identity, _)| identity).take(NAMESAKES);
        // Each thread may count its ids apart.
        let namesakes = namesakes.take_while(|it| it.id == returned.id).filter(|it| {
            it.op == returned.op && it.thread.zip(returned.thread).is_none_or(|(a, b)| a == b)
        });
        let twin =
            namesakes.clone().find(|&it| returned == Identity { thread: returned.thread, ..it });
        if twin.is_none() && namesakes.count() > 0 {
            batch.note(Sign::SameId);
        }
        twin
    }

    /// Drops the waiting halves that are the calls of these whole rows.
    fn drop_calls_of(&mut self, batch: &mut Batch, places: Range<usize>) {
        for place in places {
            if self.halves.is_empty() {
                return;
            }
            let Identity { id, thread, call, .. } = self.identity(batch, place);
            let key = (id, thread.unwrap_or(NO_THREAD));
            let is_twin = self.halves.get(&key).is_some_and(|half| match &half.row.call {
                Entry::Given(stamp) if id.is_none() => print(batch, Sort::Stamp, stamp) == call,
                _ => true,
            });
            if is_twin {
                self.halves.remove(&key);
                self.has_returns = true;
            }
        }
    }

    fn identity(&self, batch: &Batch, place: usize) -> Identity {
        let Operation { call, thread, action, .. } = batch.operations[place];
        let printed = |sort, number: u64| match batch.numbering.lists(sort) {
            true => {
                batch.literals[sort as usize].get(number as usize).map_or(0, Literal::fingerprint)
            }
            false => number,
        };
        let value = |value: Value| printed(Sort::Value, value.get());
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
        let id = batch.ids.binary_search_by_key(&place, |&(first, _)| first);
        let has_key = matches!(self.header.kind, Kind::Map | Kind::Set);
        Identity {
            id: id.ok().map(|index| batch.ids[index].1),
            thread: (thread != Thread::UNKNOWN).then(|| printed(Sort::Thread, thread.0.into())),
            call: printed(Sort::Stamp, call.0),
            op,
            key: action.key().filter(|_| has_key).map(value),
            argument: argument.map(value),
        }
    }

    fn join_half(&mut self, half: Half, batch: &mut Batch) -> Result<(), String> {
        let thread = match (&half.row.thread, half.row.id) {
            (Entry::Given(thread), _) => print(batch, Sort::Thread, thread),
            (_, Some(_)) => NO_THREAD,
            (_, None) => return Err("the line has no \"id\" or \"thread\" to be paired by".into()),
        };
        let id = half.row.id;
        self.has_returns |= half.end == End::Return;
        self.first_unsure =
            self.first_unsure.or((half.end == End::PerhapsCall).then_some(half.offset));
        if half.end != End::Return {
            if let Some(earlier) = self.halves.insert((id, thread), half) {
                batch.note(Sign::CalledAgain);
                self.abandoned.push((earlier.offset, earlier.row));
            }
            return Ok(());
        }
        // An id may return on another thread, or be counted apart by each thread.
        let mut of_id = self.halves.range((id, 0)..=(id, u64::MAX)).map(|(&key, _)| key);
        let only = of_id.next().filter(|_| id.is_some() && of_id.next().is_none());
        let call = self.halves.remove(&(id, thread)).or_else(|| self.halves.remove(&only?));
        let call = call.ok_or("this return has no call above it with its id or thread")?;
        let failure = half.failure;
        let row = halves::joined(call.row, half, self.header.kind, batch)?;
        outcome::push_unless_failed(row, failure, self.header, batch)
    }
}

/// What an [`Identity`] has for `literal`.
fn print(batch: &Batch, sort: Sort, literal: &Literal) -> u64 {
    batch.numbering.number(sort, literal).unwrap_or_else(|| literal.fingerprint())
}
