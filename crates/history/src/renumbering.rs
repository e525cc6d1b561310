//! Gives the values, stamps and threads of an operation other numbers.

use crate::{Action, Condition, Exchange, Found, Kind, Operation, Scan, Stamp, Thread, Value};

/// What a number stands for. Each sort has its own table in a legend.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Sort {
    /// A value or a key.
    Value,
    Stamp,
    Thread,
}

impl Sort {
    pub(crate) const ALL: [Self; 3] = [Self::Value, Self::Stamp, Self::Thread];

    /// The greatest number of this sort that has no other meaning.
    pub(crate) fn greatest(self) -> u64 {
        match self {
            Self::Value => u64::MAX,
            Self::Stamp => Stamp::NEVER.0 - 1,
            Self::Thread => u64::from(Thread::UNKNOWN.0 - 1),
        }
    }
}

/// Replaces each number that a log would spell. `new` is asked once for each.
pub(crate) fn renumber(
    operation: &mut Operation,
    kind: Kind,
    mut new: impl FnMut(Sort, u64) -> u64,
) {
    operation.action = with_values(operation.action, kind, |value| new(Sort::Value, value));
    operation.call.0 = new(Sort::Stamp, operation.call.0);
    if !operation.is_pending() {
        operation.returned.0 = new(Sort::Stamp, operation.returned.0);
    }
    if operation.thread != Thread::UNKNOWN {
        operation.thread.0 = new(Sort::Thread, operation.thread.0.into()) as u32;
    }
}

/// `action` with other values and keys. `new` is asked once for each.
pub(crate) fn with_values(action: Action, kind: Kind, mut new: impl FnMut(u64) -> u64) -> Action {
    use Action::*;
    let mut new = |value: Value| Value::new(new(value.get()));
    // A register's key is not in the log, and stays 0.
    let entry = action.key().filter(|_| kind == Kind::Map).map(&mut new).unwrap_or(Value::new(0));
    match action {
        Push(value) => Push(new(value)),
        Full(value) => Full(new(value)),
        Pop(value) => Pop(value.map(new)),
        Peek(value) => Peek(value.map(new)),
        Add(value, result) => Add(new(value), result),
        Remove(_, result) if kind == Kind::Map => Remove(entry, result),
        Contains(_, result) if kind == Kind::Map => Contains(entry, result),
        Remove(value, result) => Remove(new(value), result),
        Contains(value, result) => Contains(new(value), result),
        Insert(_, value) => Insert(entry, new(value)),
        Get(_, value) => Get(entry, value.map(new)),
        Delete(_, value) => Delete(entry, value.map(new)),
        Append(_, value) => Append(entry, new(value)),
        Custom(text) => Custom(new(text)),
        SendClosed(value) => SendClosed(new(value)),
        SendCancelled(value) => SendCancelled(new(value)),
        SendBlocked(value) => SendBlocked(new(value)),
        BatchPush(position, value) => BatchPush(position, new(value)),
        BatchPop(position, value) => BatchPop(position, value.map(new)),
        Exchange(exchange) => Exchange(exchange_with_values(exchange, entry, new)),
        Scan(scan) => {
            let range = scan.range().map(|range| new(*range.start())..=new(*range.end()));
            Scan(self::Scan::new(range, scan.is_ascending()))
        }
        Shown(position, _, value) => {
            let value = new(value);
            Shown(position, if kind == Kind::Map { entry } else { value }, value)
        }
        ReceiveClosed | ReceiveCancelled | ReceiveBlocked | DropSender | DropReceiver => action,
        Len(_) | IsEmpty(_) | Maintain | Clear | Acquire | Release => action,
    }
}

fn exchange_with_values(
    old: Exchange,
    key: Value,
    mut new: impl FnMut(Value) -> Value,
) -> Exchange {
    let condition = match old.condition() {
        Condition::IfEqual(expected) => Condition::IfEqual(expected.map(&mut new)),
        other => other,
    };
    let found = match (old.found(), condition) {
        (Found::Value(found), Condition::IfEqual(expected))
            if old.condition().holds(Some(found)) =>
        {
            expected.into()
        }
        (Found::Value(found), _) => Found::Value(new(found)),
        (other, _) => other,
    };
    let offered = old.offered().map_or(Exchange::NO_OFFER, new);
    Exchange::pack(key, condition, offered, old.succeeded(), found)
}

/// Shows `visit` each number that a log would spell.
pub(crate) fn for_each_number(
    mut operation: Operation,
    kind: Kind,
    mut visit: impl FnMut(Sort, u64),
) {
    renumber(&mut operation, kind, |sort, number| {
        visit(sort, number);
        number
    });
}
