//! A block of operations: rows of one length, each column as narrow as the block allows.
//!
//! ```text
//! first call (8) | five widths | action (1), call step, duration, thread, key, value | ...
//! ```
//!
//! Unlike with variable-length integers, no field's place depends on another's content, so
//! decoding one is a load and a mask.

use crate::{Action, Header, Operation, Stamp, Thread, Value, limits::BLOCK_OPERATIONS};

const COLUMNS: usize = 5;
const WORD: usize = size_of::<u64>();
/// The longest row, and so all that reading a word at each of its columns can touch.
const WIDEST_ROW: usize = 1 + COLUMNS * WORD;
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
    }
}

fn action_of(code: u8, key: Value, value: Value) -> Option<Action> {
    use Action::*;
    let positive = code.is_multiple_of(2);
    let found = positive.then_some(value);
    Some(match code {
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
        17 => Custom(value),
        _ => return None,
    })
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

/// Replaces `operations` with those of the block, which must all be valid for `header`.
pub(super) fn decode(
    payload: &[u8],
    header: &Header,
    operations: &mut Vec<Operation>,
) -> Result<(), String> {
    const MALFORMED: &str = "the sizes of this block do not add up";
    let (first_call, rest) = payload.split_first_chunk::<WORD>().ok_or(MALFORMED)?;
    let (widths, rows) = rest.split_first_chunk::<COLUMNS>().ok_or(MALFORMED)?;
    let widths = widths.map(usize::from);
    let row_length = 1 + widths.iter().sum::<usize>();
    if widths.iter().any(|&width| width > WORD) || !rows.len().is_multiple_of(row_length) {
        return Err(MALFORMED.into());
    }
    let count = rows.len() / row_length;
    if !(1..=BLOCK_OPERATIONS).contains(&count) {
        return Err(format!("a block holds 1 to {BLOCK_OPERATIONS} operations, not {count}"));
    }
    let starts: [usize; COLUMNS] =
        std::array::from_fn(|column| 1 + widths[..column].iter().sum::<usize>());
    let masks = widths.map(|width| ((1_u128 << (8 * width)) - 1) as u64);

    operations.clear();
    operations.reserve(count);
    let mut call = u64::from_le_bytes(*first_call);
    let mut padded = [0; WIDEST_ROW];
    for index in 0..count {
        let rest = &rows[index * row_length..];
        let row = rest.first_chunk().unwrap_or_else(|| {
            padded[..rest.len()].copy_from_slice(rest);
            &padded
        });
        let [step, duration, thread, key, value] = std::array::from_fn(|column| {
            let word = row[starts[column]..].first_chunk().copied().unwrap_or_default();
            u64::from_le_bytes(word) & masks[column]
        });
        let malformed = || format!("row {index} of this block is not an operation");
        call = call.checked_add(step).ok_or_else(malformed)?;
        let returned = match row[0] & PENDING {
            0 => call.checked_add(duration).map(Stamp).filter(|&stamp| stamp != Stamp::NEVER),
            _ => Some(Stamp::NEVER),
        };
        let thread = u32::try_from(thread).ok().map(|thread| Thread(thread.wrapping_sub(1)));
        let action = action_of(row[0] & !PENDING, Value::new(key), Value::new(value));
        let (Some(thread), Some(action), Some(returned)) = (thread, action, returned) else {
            return Err(malformed());
        };
        let operation = Operation::new(thread, action, Stamp(call), returned);
        header.validate(&operation).map_err(|invalid| invalid.to_string())?;
        operations.push(operation);
    }
    Ok(())
}
