//! The short cut for *plain* rows: those that a program writes, with unsigned integers, names in
//! lower case, and no spare spaces.
//!
//! It reads a whole number or name at a time, and never reports a fault: a row that
//! it does not accept goes to the careful reader, which is some ten times slower.

use super::{
    digits,
    row::{Presence, Shape},
};
use crate::{Header, Kind, Operation, Stamp, Thread, Value, update::Update, verb::Verb};

/// A plain row is shorter than this, so that an index of one byte needs no bounds check.
const ROW_BYTES: usize = 1 << u8::BITS;
/// The most that a scan looks at beyond where it stands.
const LOOKAHEAD: usize = 24;

/// Adds the operations of the plain rows that `text` starts with, and gives the rest. The last few
/// rows always stay in the rest.
#[inline(always)]
pub(super) fn take_rows<'a>(
    mut text: &'a [u8],
    header: &Header,
    operations: &mut Vec<Operation>,
    scan: impl Fn(&mut Scanner) -> Option<PlainRow>,
) -> &'a [u8] {
    while let Some(window) = text.first_chunk() {
        let mut scanner = Scanner { window, at: 0 };
        let Some(row) = scan(&mut scanner) else { break };
        let has_ended = (scanner.skip(b"\n") || scanner.skip(b"\r\n")) && scanner.at < ROW_BYTES;
        if !has_ended || row.append_to(header, operations).is_none() {
            break;
        }
        text = &text[scanner.at..];
    }
    text
}

/// A place in a row. A scan that finds nothing leaves the place as it was.
pub(super) struct Scanner<'a> {
    window: &'a [u8; ROW_BYTES + LOOKAHEAD],
    /// Beyond [`ROW_BYTES`], scans see the row's start again, and the row is not accepted.
    at: usize,
}

impl Scanner<'_> {
    /// The `N` bytes that come after the next `skipped`.
    #[inline(always)]
    fn ahead<const N: usize>(&self, skipped: usize) -> [u8; N] {
        let bytes = &self.window[self.at % ROW_BYTES + skipped..];
        bytes.first_chunk().copied().unwrap_or([0; N])
    }

    /// Passes `bytes`, if they come next.
    #[inline(always)]
    pub(super) fn skip<const N: usize>(&mut self, bytes: &[u8; N]) -> bool {
        let is_next = self.ahead(0) == *bytes;
        if is_next {
            self.at += N;
        }
        is_next
    }

    #[inline(always)]
    pub(super) fn expect<const N: usize>(&mut self, bytes: &[u8; N]) -> Option<()> {
        self.skip(bytes).then_some(())
    }

    /// Passes letters, digits and what else a name or a date has.
    pub(super) fn skip_word(&mut self) {
        let is_in_word = |byte: &&u8| byte.is_ascii_alphanumeric() || b"-.:_".contains(byte);
        self.at += self.window.iter().skip(self.at).take_while(is_in_word).count();
    }

    #[inline(always)]
    pub(super) fn boolean(&mut self) -> Option<bool> {
        if self.skip(b"true") { Some(true) } else { self.skip(b"false").then_some(false) }
    }

    /// An integer of up to 19 digits with no leading zero. It is less than [`Stamp::NEVER`].
    #[inline(always)]
    pub(super) fn number(&mut self) -> Option<u64> {
        const MOST_DIGITS: usize = 19;
        let (mut number, mut length) = digits::leading(self.ahead(0));
        if length == 16 {
            for digit in self.ahead::<4>(16).into_iter().take_while(u8::is_ascii_digit) {
                number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
                length += 1;
            }
        }
        if !(1..=MOST_DIGITS).contains(&length) || (self.ahead(0) == *b"0" && length > 1) {
            return None;
        }
        self.at += length;
        Some(number)
    }

    /// A number, or else the way that the format says `null`.
    #[inline(always)]
    pub(super) fn number_or<const N: usize>(&mut self, null: &[u8; N]) -> Option<(Presence, u64)> {
        match self.number() {
            Some(number) => Some((Presence::Given, number)),
            None => self.skip(null).then_some((Presence::Null, 0)),
        }
    }

    #[inline(always)]
    pub(super) fn verb(&mut self, verbs: &Verbs) -> Option<Verb> {
        // Letters and `_` have this bit, and nothing that may follow a name has it.
        let length_in = |word: u64| (!word & 0x4040_4040_4040_4040).trailing_zeros() as usize / 8;
        let [first, second] = [0, 8].map(|skipped| u64::from_le_bytes(self.ahead(skipped)));
        let (name, length) = match length_in(first) {
            length @ ..8 => ([first & ((1 << (8 * length)) - 1), 0], length),
            _ => {
                let rest = length_in(second).min(7);
                ([first, second & ((1 << (8 * rest)) - 1)], 8 + rest)
            }
        };
        let (known, verb) = verbs.slots[Verbs::slot(name)];
        let verb = verb.filter(|_| known == name)?;
        self.at += length;
        Some(verb)
    }
}

/// The names of a type's operations, in a table that finds one without branching on its letters.
pub(super) struct Verbs {
    slots: [([u64; 2], Option<Verb>); 128],
}

impl Verbs {
    pub(super) fn new(kind: Kind) -> Self {
        let mut slots = [([0; 2], None); _];
        for (name, verb) in Verb::vocabulary(kind) {
            let packed = name.bytes().rfold(0, |packed, byte| packed << 8 | u128::from(byte));
            let name = [packed as u64, (packed >> 64) as u64];
            slots[Self::slot(name)] = (name, Some(verb));
        }
        Self { slots }
    }

    /// A multiplicative hash under which no two names collide.
    #[inline(always)]
    fn slot([first, second]: [u64; 2]) -> usize {
        ((first ^ second).wrapping_mul(0x91b7_584a_2265_b1f5) >> 57) as usize
    }
}

/// The fields of a plain row.
#[derive(Default)]
pub(super) struct PlainRow {
    pub(super) verb: Option<Verb>,
    pub(super) thread: Option<u64>,
    pub(super) key: Option<u64>,
    pub(super) value: (Presence, u64),
    pub(super) result: Option<bool>,
    pub(super) call: Option<u64>,
    pub(super) returned: (Presence, u64),
}

impl PlainRow {
    /// Appends the operation, if nothing is amiss.
    #[inline(always)]
    fn append_to(self, header: &Header, operations: &mut Vec<Operation>) -> Option<()> {
        let call = self.call?;
        let returned = match self.returned {
            (Presence::Given, returned) if call <= returned => Stamp(returned),
            (Presence::Null, _) => Stamp::NEVER,
            _ => return None,
        };
        let thread = match self.thread {
            Some(thread) if thread < Thread::UNKNOWN.0.into() => Thread(thread as u32),
            Some(_) => return None,
            None => Thread::UNKNOWN,
        };
        let shape = Shape {
            verb: self.verb?,
            has_key: self.key.is_some(),
            value: self.value.0,
            result: self.result,
            is_pending: self.returned.0 == Presence::Null,
        };
        let (key, value) = (Value::new(self.key.unwrap_or(0)), Value::new(self.value.1));
        let call = Stamp(call);
        let update = Update { takes: shape.verb == Verb::Take, value, thread, call, returned };
        match shape.result {
            None | Some(true) if header.kind.is_container() && shape.is_update() => {
                update.append_as_push_or_pop(operations);
            }
            Some(result) if header.kind == Kind::Set && shape.is_update() => {
                update.append_as_add_or_remove(result, operations);
            }
            _ => {
                let action = shape.action(header, key, value).ok()?;
                operations.push(Operation::new(thread, action, call, returned));
            }
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn scan<T>(text: &str, scan: impl FnOnce(&mut Scanner) -> T) -> (T, usize) {
        let mut window = [b' '; _];
        window[..text.len()].copy_from_slice(text.as_bytes());
        let mut scanner = Scanner { window: &window, at: 0 };
        (scan(&mut scanner), scanner.at)
    }

    #[test]
    fn numbers_of_up_to_19_digits_are_read() {
        for length in 1..=19 {
            let digits = &"9876543210987654321"[..length];
            assert_eq!(scan(digits, |row| row.number()), (digits.parse().ok(), length));
        }
        assert_eq!(scan("0", |row| row.number()), (Some(0), 1));
    }

    #[test]
    fn other_numbers_are_left_to_the_careful_reader() {
        for text in ["", "-1", "07", "000000000", "10000000000000000000", &"9".repeat(40)] {
            assert_eq!(scan(text, |row| row.number()), (None, 0), "{text}");
        }
    }

    #[test]
    fn every_name_of_every_type_has_a_slot_of_its_own() {
        for &kind in Kind::BUILT_IN {
            let verbs = Verbs::new(kind);
            for (name, verb) in Verb::vocabulary(kind) {
                assert_eq!(scan(name, |row| row.verb(&verbs)), (Some(verb), name.len()));
                assert_eq!(scan(&format!("{name}x"), |row| row.verb(&verbs)), (None, 0));
            }
        }
    }
}
