//! Gives the values, threads and stamps of a plain row the numbers that the careful reader would.

use super::{
    cell::Doubts,
    date, literal,
    numbering::{self, Numbering, Way},
    scale::Scale,
    scanner::Scanner,
};
use crate::renumbering::Sort;

/// The length of `2026-12-22T02:55`.
const MINUTE_BYTES: usize = 16;

/// Whether a point may also separate thousands.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Marks {
    Doubted,
    Decimal,
}

/// Unless it is `CODED` it reads only integers, and costs their rows nothing.
pub(super) struct Coder<'a, const CODED: bool> {
    numbering: Numbering,
    doubts: &'a Doubts,
    /// The last minute that was read, and its start. A log stays in one for many rows.
    minute: Option<([u8; MINUTE_BYTES], u64)>,
}

impl<'a, const CODED: bool> Coder<'a, CODED> {
    pub(super) fn new(numbering: Numbering, doubts: &'a Doubts) -> Self {
        Self { numbering, doubts, minute: None }
    }

    /// Whether names of this sort have numbers.
    #[inline(always)]
    pub(super) fn takes_names(&self, sort: Sort) -> bool {
        CODED && self.numbering.way(sort) == Way::Fingerprinted
    }

    /// The number of a name of a sort that [has some](Self::takes_names).
    #[inline(always)]
    pub(super) fn name(&self, sort: Sort, name: &[u8]) -> Option<u64> {
        match (sort, literal::fingerprint(name)) {
            (Sort::Thread, fingerprint) => Some(numbering::thread_code(fingerprint)),
            // Whether that is a value depends on the rest of the row.
            _ if name.eq_ignore_ascii_case(b"true") || name.eq_ignore_ascii_case(b"false") => None,
            (_, fingerprint) => Some(fingerprint),
        }
    }

    /// A value or key that is a number.
    #[inline(always)]
    pub(super) fn number(&self, scanner: &mut Scanner, marks: Marks) -> Option<u64> {
        match self.numbering.way(Sort::Value) {
            Way::Scaled(scale) if CODED => self.decimal(scanner, scale, marks),
            _ => scanner.number(),
        }
    }

    /// A thread that is a number.
    #[inline(always)]
    pub(super) fn thread(&self, scanner: &mut Scanner) -> Option<u64> {
        let mut after = *scanner;
        let code = match after.number()? {
            number if number <= Sort::Thread.greatest() => number,
            number if self.takes_names(Sort::Thread) => numbering::great_thread_code(number),
            _ => return None,
        };
        *scanner = after;
        Some(code)
    }

    /// Whether stamps are dates, which JSON has only in quotes.
    #[inline(always)]
    pub(super) fn has_dates(&self) -> bool {
        CODED && matches!(self.numbering.way(Sort::Stamp), Way::Scaled(Scale::Dates { .. }))
    }

    #[inline(always)]
    pub(super) fn stamp(&mut self, scanner: &mut Scanner, marks: Marks) -> Option<u64> {
        match self.numbering.way(Sort::Stamp) {
            Way::Scaled(scale @ Scale::Dates { have_zone }) if CODED => {
                self.date(scanner, scale, have_zone)
            }
            Way::Scaled(scale) if CODED => self.decimal(scanner, scale, marks),
            _ => scanner.number(),
        }
    }

    #[inline(always)]
    fn decimal(&self, scanner: &mut Scanner, scale: Scale, marks: Marks) -> Option<u64> {
        let mut after = *scanner;
        let whole = after.number()?;
        let (fraction, places) = if after.skip(b".") { after.digits()? } else { (0, 0) };
        let looks_grouped = places == 3 && (1..1000).contains(&whole);
        if marks == Marks::Doubted && places > 0 && !self.doubts.has_seen_point(looks_grouped) {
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
            _ => self.enter(minute)?,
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
    fn enter(&mut self, minute: [u8; MINUTE_BYTES]) -> Option<u64> {
        let [_, _, _, _, b'-', _, _, b'-', .., b':', _, _] = minute else { return None };
        let start = date::seconds(&mut &minute[..])?.try_into().ok()?;
        Some(self.minute.insert((minute, start)).1)
    }
}
