//! One sentence for each cause of a violation, in the terms of each data type.

use linmon_history::{Action, Kind};
use linmon_monitor::{Cause, Violation};

use super::{Names, grouped};

/// What went wrong: what the culprit did, and why it cannot have.
pub(crate) fn sentence(names: Names, violation: &Violation) -> String {
    let action = violation.culprit.action;
    let did = deed(names, action);
    let (kind, structure) = (names.0.kind, names.structure());
    let (added, removed) = (names.added(), names.removed());
    let rival = violation.rival.and_then(|rival| rival.action.value());
    let other = rival.filter(|&value| Some(value) != action.value()).map(|it| names.value(it));
    let there = if kind == Kind::Map { " at that key" } else { "" };
    let capacity = names.0.capacity.map(|capacity| format!(" of {}", grouped(capacity)));
    let capacity = capacity.unwrap_or_default();

    match (violation.cause, other) {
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
        (Cause::NeverAdded, _) => format!("{did}, but it was never {added}{there}"),
        (Cause::BeforeAdded, _) => format!("{did} before it was {added}{there}"),
        (Cause::AfterRemoved, _) => format!("{did} after it had been {removed}"),
        (Cause::Buried, other) => {
            format!("{did} while {} was still above it", or_another(other))
        }
        (Cause::Overtaken, other) => {
            format!("{did} while {} was still ahead of it", or_another(other))
        }
        (Cause::Outranked, other) => {
            let better = if kind == Kind::MinPriorityQueue { "smaller" } else { "greater" };
            match other {
                Some(other) => format!("{did} while {other}, which is {better}, was still inside"),
                None => format!("{did} while there was always a {better} value inside"),
            }
        }
        (Cause::NotEmpty, Some(other)) => format!("{did} while {other} was inside"),
        (Cause::NotEmpty, None) => format!("{did} while there was always a value inside"),
        (Cause::NotFull, _) => {
            format!("{did} while the {structure} was below its capacity{capacity}")
        }
        (Cause::OverCapacity, _) => {
            format!("{did} while the {structure} was already at its capacity{capacity}")
        }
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
        _ if kind == Kind::Model => format!("no order of the operations lets the model give {did}"),
        _ if matches!(action, Action::Push(_) | Action::Insert(..)) => {
            format!("once {did}, no order of the operations fitted a {structure}")
        }
        _ => format!("{did}, which no order of the operations on a {structure} can explain"),
    }
}

/// A few words to put beside the culprit.
pub(crate) fn hint(names: Names, violation: &Violation) -> String {
    let is_change =
        matches!(violation.culprit.action, Action::Add(_, true) | Action::Remove(_, true));
    let words = match violation.cause {
        _ if is_repeat(violation) => "once too often",
        Cause::NeverAdded => return format!("never {}", names.added()),
        Cause::BeforeAdded => return format!("not yet {}", names.added()),
        Cause::AfterRemoved => "already gone",
        Cause::Buried => "not on top",
        Cause::Overtaken => "not at the front",
        Cause::Outranked if names.0.kind == Kind::MinPriorityQueue => "not the least",
        Cause::Outranked => "not the greatest",
        Cause::NotEmpty => "never empty here",
        Cause::NotFull => "never full here",
        Cause::OverCapacity => "no room",
        Cause::WasPresent if is_change => "already there",
        Cause::WasAbsent if is_change => "not there",
        Cause::WasPresent => "present throughout",
        Cause::WasAbsent => "absent throughout",
        Cause::Stale => "out of date",
        _ => "no order explains this",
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

fn or_another(value: Option<String>) -> String {
    value.unwrap_or_else(|| "another value".to_owned())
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
        Push(value) | Add(value, true) | Insert(_, value) => {
            format!("{} was {}", name(value), names.added())
        }
        Pop(Some(value)) | Remove(value, true) => {
            format!("{} was {}", name(value), names.removed())
        }
        Full(value) => format!("the {verb} of {} was refused as full", name(value)),
        Peek(Some(value)) => format!("a peek saw {}", name(value)),
        Pop(None) | Peek(None) => format!("a {verb} found the {structure} empty"),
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
        Custom(text) => format!("`{}`", names.custom(text)),
        _ => format!("a {verb} returned"),
    }
}
