//! Histories built to be hard for a monitor or for its witness.

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};

fn history(kind: Kind, operations: impl Iterator<Item = (Action, u64, u64)>) -> History {
    let operation = |(action, call, returned)| {
        Operation::new(Thread::UNKNOWN, action, Stamp(call), Stamp(returned))
    };
    History::new(Header::new(kind), operations.map(operation).collect()).expect("it fits the type")
}

/// The paper's stack violation of `length` values, at least 2, whose every part is linearizable.
///
/// Each stay overlaps the next. Only the first push starts before all stays, and only the first pop
/// ends before the last starts.
pub fn chain(length: u64) -> History {
    let last_pop_call = 4 * length + 7;
    let life = |number: u64| {
        let (first, value) = (number == 1, Value::new(number));
        let pop_return = if first { last_pop_call - 1 } else { last_pop_call + 1 };
        [
            (Action::Push(value), if first { 0 } else { 5 }, 4 * number),
            (
                Action::Pop(Some(value)),
                4 * number + if number == length { 7 } else { 5 },
                pop_return,
            ),
        ]
    };
    history(Kind::Stack, (1..=length).flat_map(life))
}

/// A container that `length` values keep occupied in turn, all through one empty result.
pub fn relay(kind: Kind, length: u64) -> History {
    let life = |number: u64| {
        let value = Value::new(number);
        let push_call = if kind == Kind::Queue { 8 * number - 1 } else { 0 };
        let pop_return = if kind == Kind::Queue { 8 * number + 11 } else { 8 * length + 20 };
        [
            (Action::Push(value), push_call, 8 * number),
            (Action::Pop(Some(value)), 8 * number + 10, pop_return),
        ]
    };
    let empty = (Action::Pop(None), 9, 8 * length + 9);
    history(kind, (1..=length).flat_map(life).chain([empty]))
}

/// A stack that grows to `depth` values and then empties. The values differ only in their high
/// bits, so that they collide in a table that hashes them weakly.
pub fn tower(depth: u64) -> History {
    let life = |level: u64| {
        let (value, leaves) = (Value::new((level + 1) << 32), 4 * depth - 2 * level - 2);
        [
            (Action::Push(value), 2 * level, 2 * level + 1),
            (Action::Pop(Some(value)), leaves, leaves + 1),
        ]
    };
    history(Kind::Stack, (0..depth).flat_map(life))
}
