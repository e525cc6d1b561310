//! Every operation on one key, as what it needs the key to hold and what it leaves there.

use linmon_history::{Action, Condition, Exchange, Kind, Operation, Value};

/// What a key holds, by a small number.
pub(super) type Content = usize;

pub(super) const ABSENT: Content = 0;
/// Any value that no operation looks for. Nothing can tell those apart.
pub(super) const UNSEEN: Content = 1;
/// The first number that stands for a value.
pub(super) const FIRST_VALUE: Content = 2;

/// What a key must hold for an operation to give its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Need<T = Content> {
    Nothing,
    Is(T),
    IsNot(T),
    Impossible,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Change<T = Content> {
    None,
    To(T),
    /// Adds a piece of text.
    Append(T),
}

/// Before values are numbered, `T` is an `Option<Value>`.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Access<T = Content> {
    pub(super) need: Need<T>,
    pub(super) change: Change<T>,
}

impl Need {
    pub(super) fn is_met_by(self, content: Content) -> bool {
        match self {
            Self::Nothing => true,
            Self::Is(wanted) => content == wanted,
            Self::IsNot(refused) => content != refused,
            Self::Impossible => false,
        }
    }
}

impl<T: Copy> Access<T> {
    /// The one content that it needs.
    pub(super) fn wanted(self) -> Option<T> {
        if let Need::Is(content) = self.need { Some(content) } else { None }
    }

    /// The content that it leaves, if that is always the same.
    pub(super) fn written(self) -> Option<T> {
        if let Change::To(content) = self.change { Some(content) } else { None }
    }

    /// Whether it writes with no regard to what was there.
    pub(super) fn is_blind(self) -> bool {
        matches!(self, Self { need: Need::Nothing, change: Change::To(_) })
    }
}

/// What a set's member or a locked mutex holds.
const PRESENT: Option<Value> = Some(Value::new(0));

impl Access<Option<Value>> {
    /// None if `operation` is not one that a key has.
    pub(super) fn of(kind: Kind, operation: &Operation) -> Option<Self> {
        let present = if kind == Kind::Set { Need::Is(PRESENT) } else { Need::IsNot(None) };
        let known = |need| if operation.is_pending() { Need::Nothing } else { need };
        let (need, change) = match operation.action {
            Action::Insert(_, value) => (Need::Nothing, Change::To(Some(value))),
            Action::Append(_, text) => (Need::Nothing, Change::Append(Some(text))),
            Action::Get(_, value) => (known(Need::Is(value)), Change::None),
            Action::Delete(_, None) if !operation.is_pending() => (Need::Is(None), Change::None),
            Action::Delete(_, value) => (known(Need::Is(value)), Change::To(None)),
            Action::Add(_, true) => (known(Need::Is(None)), Change::To(PRESENT)),
            Action::Remove(_, true) => (known(present), Change::To(None)),
            Action::Add(_, false) | Action::Contains(_, true) => (known(present), Change::None),
            Action::Remove(_, false) | Action::Contains(_, false) => (Need::Is(None), Change::None),
            Action::Exchange(exchange) => (
                need_of(exchange)?,
                exchange.written().map_or(Change::None, |it| Change::To(Some(it))),
            ),
            Action::Acquire => (Need::Is(None), Change::To(PRESENT)),
            Action::Release => (Need::Is(PRESENT), Change::To(None)),
            Action::Clear => (Need::Nothing, Change::To(None)),
            Action::Maintain => (Need::Nothing, Change::None),
            _ => return None,
        };
        Some(Self { need, change })
    }

    /// The value that it compares the key's with.
    pub(super) fn compared(self) -> Option<Value> {
        match self.need {
            Need::Is(value) | Need::IsNot(value) => value,
            Need::Nothing | Need::Impossible => None,
        }
    }
}

fn need_of(exchange: Exchange) -> Option<Need<Option<Value>>> {
    if let Some(found) = exchange.found().reported() {
        return Some(if exchange.fits(found) { Need::Is(found) } else { Need::Impossible });
    }
    let (if_met, if_not) = match exchange.condition() {
        Condition::Always => (Need::Nothing, Need::Impossible),
        Condition::IfAbsent => (Need::Is(None), Need::IsNot(None)),
        Condition::IfPresent => (Need::IsNot(None), Need::Is(None)),
        Condition::IfEqual(expected) => (Need::Is(expected), Need::IsNot(expected)),
        _ => return None,
    };
    Some(if exchange.succeeded() { if_met } else { if_not })
}
