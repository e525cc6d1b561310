//! What an operation needs of one key and does to it, whatever its name.

use linmon_history::{Action, Condition, Exchange, Found, Operation, Value};

/// What a key must hold for an operation to have its result.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Nothing,
    Absent,
    /// Some value. A result that says no more than this is *bare*.
    Present,
    Value(Value),
    /// A compare-and-swap failed, and does not say what it found.
    AnyBut(Value),
    /// The result contradicts itself.
    Impossible,
}

impl Need {
    /// The need for just what a key holds.
    #[inline]
    pub(super) fn exactly(held: Option<Value>) -> Self {
        held.map_or(Self::Absent, Self::Value)
    }

    #[inline]
    pub(super) fn is_met_by(self, held: Option<Value>) -> bool {
        match self {
            Self::Nothing => true,
            Self::Absent => held.is_none(),
            Self::Present => held.is_some(),
            Self::Value(value) => held == Some(value),
            Self::AnyBut(value) => held != Some(value),
            Self::Impossible => false,
        }
    }
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Effect {
    Keeps,
    Writes(Value),
    Removes,
    /// Leaves the key absent at least once, and may remove it any number of times.
    Clears,
}

/// An operation on one key of a set or map, or on a register. A set is a map in which each key
/// holds itself. One that never returned either did just this, or nothing.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Access {
    pub(super) needs: Need,
    pub(super) effect: Effect,
}

impl Access {
    const IDLE: Self = Self { needs: Need::Nothing, effect: Effect::Keeps };

    /// None for an action that no monitor of one key knows.
    #[inline(always)]
    pub(super) fn of(operation: &Operation) -> Option<Self> {
        use {Effect::*, Need::*};
        let (needs, effect) = match operation.action {
            Action::Insert(_, value) => (Nothing, Writes(value)),
            Action::Get(..) | Action::Contains(..) if operation.is_pending() => (Nothing, Keeps),
            Action::Get(_, found) => (Need::exactly(found), Keeps),
            Action::Delete(_, Some(found)) => (Value(found), Removes),
            Action::Delete(_, None) if operation.is_pending() => (Present, Removes),
            Action::Exchange(exchange) => return Some(Self::of_exchange(exchange)),
            Action::Add(value, true) => (Absent, Writes(value)),
            Action::Remove(_, true) => (Present, Removes),
            Action::Add(_, false) | Action::Contains(_, true) => (Present, Keeps),
            Action::Delete(_, None) | Action::Remove(_, false) => (Absent, Keeps),
            Action::Contains(_, false) => (Absent, Keeps),
            Action::Clear => (Nothing, Clears),
            _ => return None,
        };
        Some(Self { needs, effect })
    }

    /// The access of an operation that is known to have one.
    pub(super) fn known(operation: &Operation) -> Self {
        Self::of(operation).unwrap_or(Self::IDLE)
    }

    #[inline]
    fn of_exchange(exchange: Exchange) -> Self {
        let needs = match (exchange.found(), exchange.condition(), exchange.succeeded()) {
            (Found::Absent, ..) if exchange.fits(None) => Need::Absent,
            (Found::Value(found), ..) if exchange.fits(Some(found)) => Need::Value(found),
            (Found::Unreported, Condition::Always, true) => Need::Nothing,
            (Found::Unreported, Condition::IfPresent, true) => Need::Present,
            (Found::Unreported, Condition::IfAbsent | Condition::IfEqual(None), false) => {
                Need::Present
            }
            (Found::Unreported, Condition::IfEqual(Some(value)), false) => Need::AnyBut(value),
            _ => Need::Impossible,
        };
        let written = exchange.written().filter(|&value| needs != Need::Value(value));
        Self { needs, effect: written.map_or(Effect::Keeps, Effect::Writes) }
    }

    /// What the key holds after this has run alone, if that gives its result.
    #[inline(always)]
    pub(super) fn run(self, held: Option<Value>) -> Option<Option<Value>> {
        self.needs.is_met_by(held).then_some(match self.effect {
            Effect::Keeps => held,
            Effect::Writes(value) => Some(value),
            Effect::Removes | Effect::Clears => None,
        })
    }

    pub(super) fn is_update(self) -> bool {
        self.effect != Effect::Keeps
    }

    pub(super) fn is_removal(self) -> bool {
        matches!(self.effect, Effect::Removes | Effect::Clears)
    }

    pub(super) fn found(self) -> Option<Value> {
        if let Need::Value(value) = self.needs { Some(value) } else { None }
    }

    pub(super) fn written(self) -> Option<Value> {
        if let Effect::Writes(value) = self.effect { Some(value) } else { None }
    }

    /// Whether it needs the key to be present or absent, and names no value.
    pub(super) fn needs_no_value(self) -> bool {
        matches!(self.needs, Need::Absent | Need::Present)
    }

    /// Whether the key is present just after it, if that is certain.
    pub(super) fn leaves_present(self) -> Option<bool> {
        match (self.effect, self.needs) {
            (Effect::Removes | Effect::Clears, _) | (Effect::Keeps, Need::Absent) => Some(false),
            (Effect::Writes(_), _) | (Effect::Keeps, Need::Present | Need::Value(_)) => Some(true),
            (Effect::Keeps, Need::Nothing | Need::AnyBut(_) | Need::Impossible) => None,
        }
    }

    /// The values that the key holds during it, if it returned.
    pub(super) fn values(self) -> impl Iterator<Item = Value> {
        self.found().into_iter().chain(self.written())
    }
}

/// The operation without what it needs, and none if it only looked. Any order that fits the
/// operation fits this. A remove becomes a clear, of its own key alone.
pub(super) fn blind(operation: &Operation) -> Option<Operation> {
    let mut blind = *operation;
    blind.action = match Access::known(operation).effect {
        Effect::Keeps => return None,
        Effect::Writes(value) => Action::Insert(operation.action.key()?, value),
        // It never had to find anything.
        Effect::Removes if operation.is_pending() => operation.action,
        Effect::Removes | Effect::Clears => Action::Clear,
    };
    Some(blind)
}

/// The history of one key, with the operations at some places made [`blind`].
pub(super) fn with_blind(
    operations: &[Operation],
    mut is_blind: impl FnMut(usize, &Operation) -> bool,
) -> Vec<Operation> {
    let places = operations.iter().enumerate();
    places
        .filter_map(|(place, it)| if is_blind(place, it) { blind(it) } else { Some(*it) })
        .collect()
}

/// What an update saw of the state before it. With that state and the next, it gives the update
/// back, so a table need keep no more.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Sight {
    Nothing,
    Presence,
    #[default]
    Everything,
}

impl Sight {
    #[inline(always)]
    pub(super) fn of(access: Access) -> Self {
        match access.needs {
            Need::Nothing if access.is_update() => Self::Nothing,
            Need::Present if access.is_update() => Self::Presence,
            _ => Self::Everything,
        }
    }

    #[inline]
    pub(super) fn access(self, before: Option<Value>, after: Option<Value>) -> Access {
        let change = after.map_or(Effect::Removes, Effect::Writes);
        let (needs, effect) = match self {
            Self::Nothing => (Need::Nothing, after.map_or(Effect::Clears, Effect::Writes)),
            Self::Presence => (Need::Present, change),
            Self::Everything if before == after => (Need::exactly(before), Effect::Keeps),
            Self::Everything => (Need::exactly(before), change),
        };
        Access { needs, effect }
    }
}
