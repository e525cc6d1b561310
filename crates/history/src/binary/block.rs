//! A block of operations: rows of one length, each column as narrow as the block allows.
//!
//! ```text
//! first call (8) | five widths | action (1), call step, duration, thread, key, value | ...
//! ```
//!
//! Unlike with variable-length integers, no field's place depends on another's content, so
//! decoding one is a load and a mask.

use crate::{
    Action, Header, Kind, Operation, Stamp, Thread, Value, limits::BLOCK_OPERATIONS, update::Update,
};

const COLUMNS: usize = 5;
const WORD: usize = size_of::<u64>();
/// A word at any offset of one byte lies within this many bytes, and so needs no bounds check.
const WINDOW: usize = u8::MAX as usize + WORD;
/// The action codes run from 0 to below this.
const CODES: u8 = 18;
const PUSH: u8 = 0;
const POP: u8 = 2;
/// Set in the action byte of an operation that never returned.
const PENDING: u8 = 0x80;

/// The code, key and value of an action; 0 for what it lacks.
fn action_fields(action: Action) -> (u8, Value, Value) {
    use Action::*;
    let none = Value::new(0);
    match action {
        Push(value) => (0, none, value),
        Full(value) => (1, none, value),
        Pop(value) => (2 + u8::from(value.is_none()), none, value.unwrap_or(none)),
        Peek(value) => (4 + u8::from(value.is_none()), none, value.unwrap_or(none)),
        Add(value, result) => (6 + u8::from(!result), none, value),
        Remove(value, result) => (8 + u8::from(!result), none, value),
        Contains(value, result) => (10 + u8::from(!result), none, value),
        Get(key, value) => (12 + u8::from(value.is_none()), key, value.unwrap_or(none)),
        Delete(key, value) => (14 + u8::from(value.is_none()), key, value.unwrap_or(none)),
        Insert(key, value) => (16, key, value),
        Custom(value) => (17, none, value),
        _ => (CODES, none, none),
    }
}

/// The action with this code, which is less than [`CODES`].
#[inline(always)]
fn action_of(code: u8, key: Value, value: Value) -> Action {
    use Action::*;
    let positive = code.is_multiple_of(2);
    let found = positive.then_some(value);
    match code {
        0 => Push(value),
        1 => Full(value),
        2 | 3 => Pop(found),
        4 | 5 => Peek(found),
        6 | 7 => Add(value, positive),
        8 | 9 => Remove(value, positive),
        10 | 11 => Contains(value, positive),
        12 | 13 => Get(key, found),
        14 | 15 => Delete(key, found),
        16 => Insert(key, value),
        _ => Custom(value),
    }
}

/// Replaces `payload` with the block of `operations`, which are valid and in order of call.
pub(super) fn encode(operations: &[Operation], payload: &mut Vec<u8>) {
    let first_call = operations.first().map_or(0, |first| first.call.0);
    let rows = operations.iter().scan(first_call, |previous_call, operation| {
        let Operation { call: Stamp(call), returned: Stamp(returned), thread, action } = *operation;
        let (code, key, value) = action_fields(action);
        let step = call - std::mem::replace(previous_call, call);
        let (code, duration) =
            if operation.is_pending() { (code | PENDING, 0) } else { (code, returned - call) };
        // An unknown thread becomes 0, which takes no bytes.
        Some((code, [step, duration, thread.0.wrapping_add(1).into(), key.get(), value.get()]))
    });
    let used_bits = rows.clone().fold([0; COLUMNS], |bits: [u64; COLUMNS], (_, columns)| {
        std::array::from_fn(|column| bits[column] | columns[column])
    });
    let widths = used_bits.map(|bits| (u64::BITS - bits.leading_zeros()).div_ceil(8) as u8);

    payload.clear();
    payload.extend(first_call.to_le_bytes());
    payload.extend(widths);
    for (code, columns) in rows {
        payload.push(code);
        for (number, width) in columns.into_iter().zip(widths) {
            payload.extend_from_slice(&number.to_le_bytes());
            payload.truncate(payload.len() - (WORD - usize::from(width)));
        }
    }
}

/// Decodes the blocks of one log.
pub(super) struct Decoder {
    /// For each action byte, whether the header admits it. Asking the header about each operation
    /// would take as long as all the rest.
    admitted: [bool; 1 << u8::BITS],
    has_keys: bool,
}

impl Decoder {
    pub(super) fn new(header: &Header) -> Self {
        let admitted = std::array::from_fn(|byte| {
            let (code, none) = (byte as u8 & !PENDING, Value::new(0));
            let returned = if byte as u8 == code { Stamp(0) } else { Stamp::NEVER };
            let example =
                Operation::new(Thread(0), action_of(code, none, none), Stamp(0), returned);
            code < CODES && header.validate(&example).is_ok()
        });
        Self { admitted, has_keys: header.kind == Kind::Map }
    }

    /// Replaces `operations` with those of the block, which are then valid for the header.
    pub(super) fn decode(
        &self,
        payload: &[u8],
        operations: &mut Vec<Operation>,
    ) -> Result<(), String> {
        const MALFORMED: &str = "the sizes of this block do not add up";
        let (first_call, rest) = payload.split_first_chunk::<WORD>().ok_or(MALFORMED)?;
        let (&widths, rows) = rest.split_first_chunk::<COLUMNS>().ok_or(MALFORMED)?;
        let [_, _, thread_width, key_width, _] = widths;
        let is_too_wide = widths.iter().any(|&width| usize::from(width) > WORD)
            || usize::from(thread_width) > size_of::<Thread>()
            || (key_width > 0 && !self.has_keys);
        let row_length = 1 + widths.into_iter().map(usize::from).sum::<usize>();
        if is_too_wide || !rows.len().is_multiple_of(row_length) {
            return Err(MALFORMED.into());
        }
        let count = rows.len() / row_length;
        if !(1..=BLOCK_OPERATIONS).contains(&count) {
            return Err(format!("a block holds 1 to {BLOCK_OPERATIONS} operations, not {count}"));
        }
        let starts: [u8; COLUMNS] =
            std::array::from_fn(|column| 1 + widths[..column].iter().sum::<u8>());
        let masks = widths.map(|width| ((1_u128 << (8 * width)) - 1) as u64);

        operations.clear();
        operations.reserve(count);
        let mut call = u64::from_le_bytes(*first_call);
        let mut padded = [0; WINDOW];
        for index in 0..count {
            let rest = &rows[index * row_length..];
            let row = rest.first_chunk().unwrap_or_else(|| {
                padded[..rest.len()].copy_from_slice(rest);
                &padded
            });
            let [step, duration, thread, key, value] = std::array::from_fn(|column| {
                let word = row[usize::from(starts[column])..].first_chunk();
                u64::from_le_bytes(word.copied().unwrap_or_default()) & masks[column]
            });
            call = call.saturating_add(step);
            let end = Stamp(call.saturating_add(duration));
            if end == Stamp::NEVER || !self.admitted[usize::from(row[0])] {
                return Err(format!("row {index} of this block is no operation of the log's type"));
            }
            let (thread, call) = (Thread((thread as u32).wrapping_sub(1)), Stamp(call));
            let (key, value) = (Value::new(key), Value::new(value));
            if matches!(row[0], PUSH | POP) {
                Update { takes: row[0] == POP, value, thread, call, returned: end }
                    .append_as_push_or_pop(operations);
            } else {
                let action = action_of(row[0] & !PENDING, key, value);
                let returned = if row[0] & PENDING == 0 { end } else { Stamp::NEVER };
                operations.push(Operation::new(thread, action, call, returned));
            }
        }
        Ok(())
    }
}
