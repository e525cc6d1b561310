//! The fast path for *plain* rows: those that a program writes, with no escapes and no spare
//! spaces, of an operation on one value that returned. It goes from bytes to numbers in one step.
//!
//! It never reports a fault. A row that it does not accept goes to the general parser, which is
//! some twenty times slower.

use linmon_history::{Domain, Header, Kind, Operation, Stamp, Thread, Token, Update, Value};

use super::scanner::Scanner;
use crate::{
    interpret::{Answer, Slot, actions::Shape, verb::Verb},
    literal::date,
    notes::{Note, Notes},
    number::{
        FIRST_OF_NAMES, Numberer, Numbering, Scheme, Spellings, ThreadNumbers, hash_of_text,
        scale::Scale,
    },
};

/// The fields of a plain row, as numbers.
#[derive(Default)]
pub(crate) struct PlainRow {
    pub(crate) verb: Option<Verb>,
    pub(crate) id: Option<u64>,
    pub(crate) thread: Option<u32>,
    pub(crate) key: Option<Value>,
    pub(crate) value: Slot<Value>,
    pub(crate) result: Option<bool>,
    pub(crate) call: Option<u64>,
    pub(crate) returned: Option<u64>,
}

impl PlainRow {
    /// Appends the operation, if nothing is amiss.
    #[inline(always)]
    pub(crate) fn append_to(&self, header: &Header, operations: &mut Vec<Operation>) -> Option<()> {
        let (call, returned) = (Stamp(self.call?), Stamp(self.returned?));
        if returned < call {
            return None;
        }
        let thread = self.thread.map_or(Thread::UNKNOWN, Thread);
        let Self { key, value, result, .. } = *self;
        let verb = self.verb?;
        if let (Verb::Put | Verb::Take, None, Slot::Given(value)) = (verb, key, value) {
            let update = Update { takes: verb == Verb::Take, value, thread, call, returned };
            if header.kind.is_container() && result != Some(false) {
                update.append_as_push_or_pop(operations);
                return Some(());
            }
            if let (Kind::Set, Some(result)) = (header.kind, result) {
                update.append_as_add_or_remove(result, operations);
                return Some(());
            }
        }
        let shape =
            Shape { verb, key, value, result: result.map(Answer::from), ..Shape::default() };
        operations.push(Operation::new(thread, shape.action(header).ok()?, call, returned));
        Some(())
    }
}

/// The length of `2026-12-22T02:55`.
const MINUTE_BYTES: usize = 16;

/// Whether a point may also separate thousands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Point {
    /// It may, as in a spreadsheet.
    MayGroup,
    /// It may not, as in a number of JSON.
    Decimal,
}

/// Gives the values, threads and stamps of a plain row the numbers that a [`Numberer`] would.
///
/// Unless it is `CODED` it reads only integers, so that their rows pay nothing for the rest.
pub(crate) struct Coder<'a, const CODED: bool> {
    numbering: Numbering,
    threads: &'a mut ThreadNumbers,
    spellings: Option<&'a mut Spellings>,
    /// Whether the batch already has the notes `DecimalMark` and `AmbiguousMark` for a point. The
    /// fast path takes no notes, so a number that would add one goes to the general parser.
    has_decimal_point: bool,
    has_ambiguous_point: bool,
    /// The last minute that was read, and its start. A log stays in one for many rows.
    minute: Option<([u8; MINUTE_BYTES], u64)>,
}

impl<'a, const CODED: bool> Coder<'a, CODED> {
    #[inline(always)]
    pub(crate) fn new(numberer: &'a mut Numberer, notes: &Notes) -> Self {
        Self {
            numbering: numberer.numbering,
            threads: &mut numberer.threads,
            spellings: numberer.spellings.as_mut(),
            has_decimal_point: CODED && notes.has(Note::DecimalMark('.')),
            has_ambiguous_point: CODED && notes.has(Note::AmbiguousMark('.')),
            minute: None,
        }
    }

    /// Whether the scheme of `domain` can give a number to a name, that is, to text.
    #[inline(always)]
    pub(crate) fn takes_names(&self, domain: Domain) -> bool {
        CODED && matches!(self.numbering.scheme(domain), Scheme::Hashed | Scheme::Interned)
    }

    /// The number of a name in a domain that [has some](Self::takes_names).
    #[inline(always)]
    pub(crate) fn name(&mut self, domain: Domain, name: &[u8]) -> Option<u64> {
        match domain {
            Domain::Thread => Some(self.threads.of_name(name).into()),
            // Whether `true` or `false` is a value or a result depends on the rest of the row.
            _ if name.eq_ignore_ascii_case(b"true") || name.eq_ignore_ascii_case(b"false") => None,
            _ => Some(self.spelled(domain, hash_of_text(name), name)),
        }
    }

    /// Gives `code`, and keeps `text`, which is ASCII, as its spelling if those are wanted.
    #[inline(always)]
    fn spelled(&mut self, domain: Domain, code: u64, text: &[u8]) -> u64 {
        if let Some(spellings) = &mut self.spellings {
            let text = str::from_utf8(text).unwrap_or_default();
            spellings.push((domain, code, Token::Text(text.into())));
        }
        code
    }

    /// A value or key that is a number.
    #[inline(always)]
    pub(crate) fn value(&self, scanner: &mut Scanner, point: Point) -> Option<u64> {
        match self.numbering.scheme(Domain::Value) {
            Scheme::Scaled(scale) if CODED => self.decimal(scanner, scale, point),
            Scheme::Hashed if CODED => scanner.number_up_to(FIRST_OF_NAMES - 1),
            _ => scanner.number(),
        }
    }

    /// A thread that is a number.
    #[inline(always)]
    pub(crate) fn thread(&mut self, scanner: &mut Scanner) -> Option<u64> {
        match self.takes_names(Domain::Thread) {
            true => scanner.number().map(|number| self.threads.of_integer(number).into()),
            false => scanner.number_up_to(Domain::Thread.greatest()),
        }
    }

    /// Whether stamps are dates, which JSON has only in quotes.
    #[inline(always)]
    pub(crate) fn has_dates(&self) -> bool {
        CODED && matches!(self.numbering.scheme(Domain::Stamp), Scheme::Scaled(Scale::Dates { .. }))
    }

    #[inline(always)]
    pub(crate) fn stamp(&mut self, scanner: &mut Scanner, point: Point) -> Option<u64> {
        match self.numbering.scheme(Domain::Stamp) {
            Scheme::Scaled(scale @ Scale::Dates { have_zone }) if CODED => {
                let text = scanner.rest();
                let code = self.date(scanner, scale, have_zone)?;
                let text = text.get(..text.len().checked_sub(scanner.rest().len())?)?;
                Some(self.spelled(Domain::Stamp, code, text))
            }
            Scheme::Scaled(scale) if CODED => self.decimal(scanner, scale, point),
            _ => scanner.number(),
        }
    }

    #[inline(always)]
    fn decimal(&self, scanner: &mut Scanner, scale: Scale, point: Point) -> Option<u64> {
        let mut after = *scanner;
        let whole = after.number()?;
        let (fraction, places) = if after.skip(b".") { after.digits()? } else { (0, 0) };
        let looks_grouped = places == 3 && (1..1000).contains(&whole);
        let is_noted = self.has_decimal_point || (looks_grouped && self.has_ambiguous_point);
        if point == Point::MayGroup && places > 0 && !is_noted {
            return None;
        }
        let code = scale.code(whole, fraction, places as u32)?;
        *scanner = after;
        Some(code)
    }

    #[inline(always)]
    fn date(&mut self, scanner: &mut Scanner, scale: Scale, have_zone: bool) -> Option<u64> {
        let minute = scanner.ahead(0);
        let start = match self.minute {
            Some((last, start)) if last == minute => start,
            _ => self.enter_minute(minute)?,
        };
        let [b':', tens @ b'0'..=b'5', ones @ b'0'..=b'9'] = scanner.ahead(MINUTE_BYTES) else {
            return None;
        };
        scanner.advance(MINUTE_BYTES + 3);
        let (fraction, places) = if scanner.skip(b".") { scanner.digits()? } else { (0, 0) };
        let mut ahead_of_utc = 0;
        if have_zone {
            let mut rest = scanner.rest();
            ahead_of_utc = date::zone(&mut rest)?;
            scanner.advance(scanner.rest().len() - rest.len());
        }
        let local = start + u64::from(10 * (tens - b'0') + (ones - b'0'));
        scale.code(local.checked_add_signed(-ahead_of_utc)?, fraction, places as u32)
    }

    #[cold]
    fn enter_minute(&mut self, minute: [u8; MINUTE_BYTES]) -> Option<u64> {
        let [_, _, _, _, b'-', _, _, b'-', .., b':', _, _] = minute else { return None };
        let start = date::seconds(&mut &minute[..])?.try_into().ok()?;
        Some(self.minute.insert((minute, start)).1)
    }
}
