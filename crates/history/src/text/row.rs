//! What every text format says of an operation, and what that means for each type.

use super::literal::Literal;
use crate::{Action, Header, Kind, Value, verb::Verb};

/// A field of a row.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) enum Entry {
    /// The row has no such field.
    #[default]
    Absent,
    /// The row says that there is nothing: an empty result, or no return.
    Null,
    Given(Literal),
}

impl Entry {
    pub(super) fn given(self) -> Option<Literal> {
        match self {
            Self::Given(literal) => Some(literal),
            Self::Absent | Self::Null => None,
        }
    }

    fn presence(&self) -> Presence {
        match self {
            Self::Absent => Presence::Absent,
            Self::Null => Presence::Null,
            Self::Given(_) => Presence::Given,
        }
    }
}

/// An operation as a log has it.
#[derive(Debug)]
pub(super) struct Row {
    pub(super) verb: Verb,
    pub(super) thread: Entry,
    pub(super) key: Entry,
    pub(super) value: Entry,
    pub(super) result: Option<bool>,
    pub(super) call: Entry,
    pub(super) returned: Entry,
}

impl Row {
    pub(super) fn shape(&self) -> Shape {
        Shape {
            verb: self.verb,
            has_key: self.key.presence() == Presence::Given,
            value: self.value.presence(),
            result: self.result,
            is_pending: self.returned.presence() != Presence::Given,
        }
    }
}

/// Which case of [`Entry`] a field is.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Presence {
    #[default]
    Absent,
    Null,
    Given,
}

/// A row without its numbers: all that decides which action it is.
#[derive(Debug, Clone, Copy)]
pub(super) struct Shape {
    pub(super) verb: Verb,
    pub(super) has_key: bool,
    pub(super) value: Presence,
    pub(super) result: Option<bool>,
    pub(super) is_pending: bool,
}

impl Shape {
    /// The action of a row with this shape, `key` and `value`. It is valid for `header`.
    #[inline(always)]
    pub(super) fn action(
        mut self,
        header: &Header,
        key: Value,
        value: Value,
    ) -> Result<Action, &'static str> {
        use {Action::*, Kind::*};
        let kind = header.kind;
        match (kind, self.has_key) {
            (Map, false) => return Err("the operation has no key"),
            (Map, true) | (_, false) => {}
            (_, true) => return Err("the operation has a key, and only those of a map do"),
        }
        if self.is_pending {
            self.result = None;
        }
        let action = match (self.verb, kind) {
            (Verb::Custom, _) => Custom(self.argument(value)?),
            (Verb::Found(found), _) if self.result == Some(!found) => {
                return Err("the result contradicts the name of the operation");
            }
            (Verb::Found(found), _) => Contains(self.argument(value)?, found),
            (Verb::Put, Set) => Add(self.argument(value)?, self.answer()?),
            (Verb::Take, Set) => Remove(self.argument(value)?, self.answer()?),
            (Verb::Look, Set | Multiset) => Contains(self.argument(value)?, self.answer()?),
            (Verb::Put, Multiset | Map | Register) if self.result == Some(false) => {
                return Err("the result is false, but this operation always succeeds");
            }
            (Verb::Put, Multiset) => Add(self.argument(value)?, true),
            (Verb::Take, Multiset) if self.value == Presence::Given => {
                Remove(value, self.result.unwrap_or(true))
            }
            (Verb::Put, Map | Register) => Insert(key, self.argument(value)?),
            (Verb::Look, Map | Register) => Get(key, self.outcome(value)?),
            (Verb::Take, Map) => Delete(key, self.outcome(value)?),
            (Verb::Put, _) if self.result != Some(false) => Push(self.argument(value)?),
            (Verb::Put, _) if header.capacity.is_some() => Full(self.argument(value)?),
            (Verb::Put, _) => {
                return Err("the push was refused as full, but the header gives no capacity");
            }
            (Verb::Take, _) => Pop(self.outcome(value)?),
            (Verb::Look, _) => Peek(self.outcome(value)?),
        };
        Ok(if self.is_pending { action.without_result() } else { action })
    }

    /// Whether this may be an [`Update`](crate::update::Update).
    #[inline(always)]
    pub(super) fn is_update(self) -> bool {
        matches!(self.verb, Verb::Put | Verb::Take)
            && self.value == Presence::Given
            && !(self.has_key || self.is_pending)
    }

    /// The value that the operation was called with.
    fn argument(self, value: Value) -> Result<Value, &'static str> {
        match self.value {
            Presence::Given => Ok(value),
            Presence::Null => Err("the operation needs a value, and this one means \"empty\""),
            Presence::Absent => Err("the operation has no value"),
        }
    }

    /// The value that the operation returned.
    fn outcome(self, value: Value) -> Result<Option<Value>, &'static str> {
        match (self.value, self.result) {
            (Presence::Given, Some(false)) => Err("the result is false, yet there is a value"),
            (Presence::Given, _) => Ok(Some(value)),
            (Presence::Null, _) | (Presence::Absent, Some(false)) => Ok(None),
            (Presence::Absent, _) if self.is_pending => Ok(None),
            (Presence::Absent, _) => Err("the operation has no value; if it found none, say null"),
        }
    }

    /// What a set answered.
    fn answer(self) -> Result<bool, &'static str> {
        let answer = self.result.or(self.is_pending.then_some(true));
        answer.ok_or("the operation needs a result, true or false")
    }
}
