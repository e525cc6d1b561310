//! Reads a whole number or name at a time, for the [fast path](super::fast_path).

use linmon_history::Kind;

#[cfg(not(all(target_arch = "x86_64", target_feature = "sse2")))]
use self::portable::leading_digits;
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
use self::vector::leading_digits;
use crate::interpret::verb::Verb;

/// A plain row is shorter than this, so that an index of one byte needs no bounds check.
const ROW_BYTES: usize = 1 << u8::BITS;
/// The most that a scan looks at beyond where it stands.
const LOOKAHEAD: usize = 24;

/// A place in a row. A scan that finds nothing leaves the place as it was.
#[derive(Clone, Copy)]
pub(crate) struct Scanner<'a> {
    window: &'a [u8; ROW_BYTES + LOOKAHEAD],
    /// Beyond [`ROW_BYTES`], scans see the row's start again, and the row is not accepted.
    at: usize,
}

impl<'a> Scanner<'a> {
    /// At the start of `text`, unless that may be too short.
    #[inline(always)]
    pub(crate) fn new(text: &'a [u8]) -> Option<Self> {
        Some(Self { window: text.first_chunk()?, at: 0 })
    }

    /// How many bytes have been passed, unless they are too many for a plain row.
    #[inline(always)]
    pub(crate) fn passed(&self) -> Option<usize> {
        (self.at < ROW_BYTES).then_some(self.at)
    }

    /// The bytes from here on.
    #[inline(always)]
    pub(crate) fn rest(&self) -> &'a [u8] {
        &self.window[self.at % ROW_BYTES..]
    }

    #[inline(always)]
    pub(crate) fn advance(&mut self, bytes: usize) {
        self.at += bytes;
    }

    /// The `N` bytes that come after the next `skipped`.
    #[inline(always)]
    pub(crate) fn ahead<const N: usize>(&self, skipped: usize) -> [u8; N] {
        let bytes = &self.window[self.at % ROW_BYTES + skipped..];
        bytes.first_chunk().copied().unwrap_or([0; N])
    }

    /// Passes `bytes`, if they come next.
    #[inline(always)]
    pub(crate) fn skip<const N: usize>(&mut self, bytes: &[u8; N]) -> bool {
        let is_next = self.ahead(0) == *bytes;
        if is_next {
            self.at += N;
        }
        is_next
    }

    #[inline(always)]
    pub(crate) fn expect<const N: usize>(&mut self, bytes: &[u8; N]) -> Option<()> {
        self.skip(bytes).then_some(())
    }

    #[inline(always)]
    pub(crate) fn line_end(&mut self) -> Option<()> {
        (self.skip(b"\n") || self.skip(b"\r\n")).then_some(())
    }

    /// Passes printable ASCII up to `stop`, a quote or a backslash.
    #[inline(always)]
    pub(crate) fn text(&mut self, stop: u8) -> &'a [u8] {
        let lanes = |byte| u64::from_le_bytes([byte; 8]);
        let (start, mut length) = (self.rest(), 0);
        while let Some(&word) = start[length..].first_chunk() {
            // Eight bytes are tested at once. A subtraction sets the top bit of the first byte that
            // is less than a space, or that the `^` has made zero.
            let word = u64::from_le_bytes(word);
            let equals = |byte| (word ^ lanes(byte)).wrapping_sub(lanes(1));
            let ends =
                word | word.wrapping_sub(lanes(b' ')) | equals(stop) | equals(b'"') | equals(b'\\');
            let passed = (ends & lanes(0x80)).trailing_zeros() as usize / 8;
            length += passed;
            if passed < 8 {
                break;
            }
        }
        self.at += length;
        &start[..length]
    }

    #[inline(always)]
    pub(crate) fn boolean(&mut self) -> Option<bool> {
        if self.skip(b"true") { Some(true) } else { self.skip(b"false").then_some(false) }
    }

    #[inline(always)]
    pub(crate) fn python_boolean(&mut self) -> Option<bool> {
        if self.skip(b"True") { Some(true) } else { self.skip(b"False").then_some(false) }
    }

    /// Up to 19 digits: their number, which is less than the stamp of no return, and their count.
    #[inline(always)]
    pub(crate) fn digits(&mut self) -> Option<(u64, usize)> {
        const MOST_DIGITS: usize = 19;
        let (mut number, mut length) = leading_digits(self.ahead(0));
        if length == 16 {
            for digit in self.ahead::<4>(16).into_iter().take_while(u8::is_ascii_digit) {
                number = number.wrapping_mul(10).wrapping_add((digit - b'0').into());
                length += 1;
            }
        }
        if !(1..=MOST_DIGITS).contains(&length) {
            return None;
        }
        self.at += length;
        Some((number, length))
    }

    /// An integer of up to 19 digits with no leading zero.
    #[inline(always)]
    pub(crate) fn number(&mut self) -> Option<u64> {
        self.number_up_to(u64::MAX)
    }

    #[inline(always)]
    pub(crate) fn number_up_to(&mut self, greatest: u64) -> Option<u64> {
        let mut after = *self;
        let (number, length) = after.digits()?;
        if (self.ahead(0) == *b"0" && length > 1) || number > greatest {
            return None;
        }
        self.at = after.at;
        Some(number)
    }

    /// The name of an operation, of up to 15 letters.
    #[inline(always)]
    pub(crate) fn verb(&mut self, verbs: &Verbs) -> Option<Verb> {
        // Letters and `_` have the bit 0x40, and nothing that may follow a name has it.
        let length_in = |word: u64| (!word & 0x4040_4040_4040_4040).trailing_zeros() as usize / 8;
        let [first, second] = [0, 8].map(|skipped| u64::from_le_bytes(self.ahead(skipped)));
        let (name, length) = match length_in(first) {
            length @ ..8 => ([first & ((1 << (8 * length)) - 1), 0], length),
            _ => {
                let rest = length_in(second).min(7);
                ([first, second & ((1 << (8 * rest)) - 1)], 8 + rest)
            }
        };
        let verb = verbs.get(name).or_else(|| verbs.get_in_lower_case(name[0], name[1]))?;
        self.at += length;
        Some(verb)
    }
}

/// The names of a type's operations, in a table that finds one without branching on its letters.
pub(crate) struct Verbs {
    slots: [([u64; 2], Option<Verb>); 128],
}

impl Verbs {
    pub(crate) fn new(kind: Kind) -> Self {
        let mut slots = [([0; 2], None); _];
        for (name, verb) in Self::of(kind) {
            let packed = name.bytes().rfold(0, |packed, byte| packed << 8 | u128::from(byte));
            let name = [packed as u64, (packed >> 64) as u64];
            slots[Self::slot(name)] = (name, Some(verb));
        }
        Self { slots }
    }

    #[inline(always)]
    fn get(&self, name: [u64; 2]) -> Option<Verb> {
        let (known, verb) = self.slots[Self::slot(name)];
        // `known == name` would load both words at once just after they were stored one by one.
        // That stalls the processor, for a third of the time of a row of an interval log.
        if (known[0] ^ name[0]) | (known[1] ^ name[1]) == 0 { verb } else { None }
    }

    #[cold]
    fn get_in_lower_case(&self, first: u64, second: u64) -> Option<Verb> {
        let lower = |word: u64| word.to_le_bytes().map(|letter| letter.to_ascii_lowercase());
        self.get([first, second].map(lower).map(u64::from_le_bytes))
    }

    /// The names of the operations that a plain row can have.
    fn of(kind: Kind) -> impl Iterator<Item = (&'static str, Verb)> {
        use Verb::*;
        Verb::vocabulary(kind)
            .filter(|(_, verb)| matches!(verb, Put | Take | Look | Has | Found(_)))
    }

    /// A multiplicative hash under which no two names collide.
    #[inline(always)]
    fn slot([first, second]: [u64; 2]) -> usize {
        ((first ^ second).wrapping_mul(0x91b7_584a_2265_b1f5) >> 57) as usize
    }
}

/// On x86-64 all digits are read at once, in a vector register. Each multiplication joins
/// neighbours: digits into pairs, pairs into fours, fours into eights. That takes the same time for
/// any length. For a log with stamps of 13 digits, the same trick in ordinary registers makes the
/// whole check run 15 to 20% more instructions.
#[cfg(all(target_arch = "x86_64", target_feature = "sse2"))]
mod vector {
    use safe_arch::*;

    const EIGHT_DIGITS: u64 = 100_000_000;

    /// From index `16 - n` on, a mask of the first `n` bytes.
    static FIRST_BYTES: [[u8; 16]; 2] = [[0x0f; 16], [0; 16]];

    /// The inverses of the powers of 5, modulo 2^64. Multiplying by one divides a multiple exactly.
    static FIFTHS: [u64; 17] = {
        let mut inverses = [1_u64; _];
        let mut power = 1;
        while power < inverses.len() {
            inverses[power] = inverses[power - 1].wrapping_mul(0xcccc_cccc_cccc_cccd);
            power += 1;
        }
        inverses
    };

    /// The number that `text` starts with, and how many digits it has.
    #[inline(always)]
    pub(super) fn leading_digits(text: [u8; 16]) -> (u64, usize) {
        let text = m128i::from(text);
        // Shift the digits to the ten smallest `i8` values, so that one comparison finds them.
        let shifted = add_i8_m128i(text, set_splat_i8_m128i((0x80 - b'0') as i8));
        let others = cmp_gt_mask_i8_m128i(shifted, set_splat_i8_m128i(i8::MIN + 9));
        let count = (move_mask_i8_m128i(others) | 1 << 16).trailing_zeros() as usize;

        // What follows the number is read as zeros, which are then divided away.
        let zeros = 16 - count;
        let mask: [u8; 16] = *FIRST_BYTES.as_flattened()[zeros..].first_chunk().unwrap_or(&[0; _]);
        let digits = bitand_m128i(text, mask.into());
        let pairs = mul_i16_keep_low_m128i(digits, set_splat_i16_m128i(10 << 8 | 1));
        let pairs = shr_imm_u16_m128i::<8>(pairs);
        let fours = mul_i16_horizontal_add_m128i(pairs, set_splat_i32_m128i(1 << 16 | 100));
        let fours = pack_i32_to_i16_m128i(fours, fours);
        let eights = mul_i16_horizontal_add_m128i(fours, set_splat_i32_m128i(1 << 16 | 10_000));
        let eights = get_i64_from_m128i_s(eights) as u64;
        let padded = (eights & 0xffff_ffff) * EIGHT_DIGITS + (eights >> 32);
        ((padded >> zeros).wrapping_mul(FIFTHS[zeros]), count)
    }
}

#[cfg(any(test, not(all(target_arch = "x86_64", target_feature = "sse2"))))]
mod portable {
    /// The number that `text` starts with, and how many digits it has.
    #[inline(always)]
    pub(super) fn leading_digits(text: [u8; 16]) -> (u64, usize) {
        let digits = text.into_iter().take_while(u8::is_ascii_digit);
        digits.fold((0, 0), |(number, count), digit| {
            (10 * number + u64::from(digit - b'0'), count + 1)
        })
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
    fn digits_of_every_length_are_read_up_to_any_other_byte() {
        for digits in ["9876543210987654", "9999999999999999", "1000000000000000"] {
            for count in 0..=digits.len() {
                for other in (0..=u8::MAX).filter(|other| !other.is_ascii_digit()) {
                    let text = [&digits.as_bytes()[..count], &[other], &[b'7'; 16]].concat();
                    let expected = (digits[..count].parse().unwrap_or(0), count);
                    for read in [leading_digits, portable::leading_digits] {
                        assert_eq!(read(*text.first_chunk().unwrap()), expected);
                    }
                }
            }
        }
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
    fn other_numbers_are_left_to_the_general_parser() {
        for text in ["", "-1", "07", "000000000", "10000000000000000000", &"9".repeat(40)] {
            assert_eq!(scan(text, |row| row.number()), (None, 0), "{text}");
        }
    }

    #[test]
    fn text_ends_at_the_first_byte_that_needs_care() {
        for length in 0..20 {
            for end in [",", "\"", "\\", "\n", "\t", "\0", "é"] {
                let text = &"a -~!#+[]Zz09 .:/_@\x7f"[..length];
                assert_eq!(
                    scan(&format!("{text}{end}\n"), |row| row.text(b',').len()),
                    (length, length)
                );
            }
        }
    }

    #[test]
    fn every_name_of_every_type_has_a_slot_of_its_own() {
        for &kind in Kind::NAMED {
            let verbs = Verbs::new(kind);
            for (name, verb) in Verbs::of(kind) {
                assert_eq!(scan(name, |row| row.verb(&verbs)), (Some(verb), name.len()));
                assert_eq!(scan(&format!("{name}x"), |row| row.verb(&verbs)), (None, 0));
            }
        }
    }
}
