//! The words for violations of sets, multisets, maps, registers and models.

use linmon_history::{Action, Kind};
use linmon_monitor::{Cause, Violation};

use super::shared;
use crate::wording::names::Names;

pub(super) fn sentence(names: Names, violation: &Violation) -> String {
    let action = violation.culprit.action;
    let did = deed(names, action);
    let (kind, structure) = (names.0.kind, names.structure());
    match (violation.cause, shared::rival_value(names, violation)) {
        _ if is_repeat(violation) => match (action, kind) {
            (Action::Delete(key, Some(value)), _) => {
                let (key, value) = (names.value(key), names.value(value));
                format!("two removes of key {key} both returned {value}")
            }
            (Action::Add(..), _) => format!("{did} twice with no remove in between"),
            (_, Kind::Set) => format!("{did} twice with no add in between"),
            (_, Kind::Multiset) => format!("{did} more often than it had been added"),
            _ => format!("{did} twice"),
        },
        (Cause::WasPresent, _) => match (action, kind) {
            (Action::Add(..), _) => format!("{did} while it was already in the {structure}"),
            (_, Kind::Map) => format!("{did}, though the key had one the whole time"),
            (_, Kind::Register) => format!("{did}, though it had been written"),
            _ => format!("{did}, though it was in the {structure} the whole time"),
        },
        (Cause::WasAbsent, _) => match action {
            Action::Remove(..) => format!("{did} while it was not in the {structure}"),
            _ => format!("{did}, though it was absent the whole time"),
        },
        (Cause::Stale, Some(other)) => format!("{did} after {other} had replaced it"),
        (Cause::Stale, None) => {
            let holder = if kind == Kind::Map { "key" } else { structure };
            format!("{did}, which the {holder} no longer held")
        }
        _ => shared::sentence(names, violation, &did),
    }
}

pub(super) fn hint(names: Names, violation: &Violation) -> String {
    let is_change =
        matches!(violation.culprit.action, Action::Add(_, true) | Action::Remove(_, true));
    let words = match violation.cause {
        _ if is_repeat(violation) => "once too often",
        Cause::WasPresent if is_change => "already there",
        Cause::WasAbsent if is_change => "not there",
        Cause::WasPresent => "present throughout",
        Cause::WasAbsent => "absent throughout",
        Cause::Stale => "out of date",
        _ => return shared::hint(names, violation),
    };
    words.to_owned()
}

/// Whether the culprit did again what the rival did. The two may overlap, and then to say that
/// the value was present or absent throughout would not be true of either.
fn is_repeat(violation: &Violation) -> bool {
    let action = violation.culprit.action;
    match (violation.cause, action) {
        (Cause::RemovedTwice, _) => true,
        (Cause::WasPresent, Action::Add(..)) | (Cause::WasAbsent, Action::Remove(..)) => {
            violation.rival.is_some_and(|rival| rival.action == action)
        }
        _ => false,
    }
}

/// What an operation did, as a clause whose last "it" can only be the value.
fn deed(names: Names, action: Action) -> String {
    use Action::*;
    let name = |value| names.value(value);
    let (verb, structure) = (action.verb(names.0.kind), names.structure());
    let is_map = names.0.kind == Kind::Map;
    match action {
        Insert(key, value) if is_map => {
            format!("{} was inserted at key {}", name(value), name(key))
        }
        Add(value, true) | Insert(_, value) => {
            format!("{} was {}", name(value), names.added())
        }
        Remove(value, true) => {
            format!("{} was {}", name(value), names.removed())
        }
        Pop(None) => format!("a {verb} found the {structure} empty"),
        Add(value, false) => format!("an add found {} already present", name(value)),
        Remove(value, false) => format!("a remove did not find {}", name(value)),
        Contains(value, true) => format!("a lookup found {}", name(value)),
        Contains(value, false) => format!("a lookup did not find {}", name(value)),
        Get(key, value) | Delete(key, value) if is_map => match value {
            Some(value) => format!("a {verb} of key {} returned {}", name(key), name(value)),
            None => format!("a {verb} of key {} found no value", name(key)),
        },
        Get(_, Some(value)) => format!("a read returned {}", name(value)),
        Get(_, None) => "a read found the register empty".to_owned(),
        Append(key, value) if is_map => {
            format!("{} was appended at key {}", name(value), name(key))
        }
        Append(_, value) => format!("{} was appended", name(value)),
        Acquire => "the mutex was acquired".to_owned(),
        Release => "the mutex was released".to_owned(),
        Custom(text) => format!("`{}`", names.custom(text)),
        _ => format!("a {verb} returned"),
    }
}
