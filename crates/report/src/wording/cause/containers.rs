//! The words for violations of stacks, queues, priority queues and bags.

use linmon_history::{Action, Kind};
use linmon_monitor::{Cause, Violation};

use super::shared;
use crate::wording::{names::Names, numbers::grouped};

pub(super) fn sentence(names: Names, violation: &Violation) -> String {
    let did = deed(names, violation.culprit.action);
    let structure = names.structure();
    let other = shared::rival_value(names, violation);
    let another = other.as_deref().unwrap_or("another value");
    let capacity = names.0.capacity.map(|capacity| format!(" of {}", grouped(capacity)));
    let capacity = capacity.unwrap_or_default();
    match violation.cause {
        Cause::RemovedTwice => format!("{did} twice"),
        Cause::Buried => format!("{did} while {another} was still above it"),
        Cause::Overtaken => format!("{did} while {another} was still ahead of it"),
        Cause::Outranked => {
            let better = if names.0.kind == Kind::MinPriorityQueue { "smaller" } else { "greater" };
            match other {
                Some(other) => format!("{did} while {other}, which is {better}, was still inside"),
                None => format!("{did} while there was always a {better} value inside"),
            }
        }
        Cause::NotFull => format!("{did} while the {structure} was below its capacity{capacity}"),
        Cause::OverCapacity => {
            format!("{did} while the {structure} was already at its capacity{capacity}")
        }
        _ => shared::sentence(names, violation, &did),
    }
}

pub(super) fn hint(names: Names, violation: &Violation) -> String {
    let words = match violation.cause {
        Cause::Buried => "not on top",
        Cause::Overtaken => "not at the front",
        Cause::Outranked if names.0.kind == Kind::MinPriorityQueue => "not the least",
        Cause::Outranked => "not the greatest",
        Cause::NotFull => "never full here",
        Cause::OverCapacity => "no room",
        _ => return shared::hint(names, violation),
    };
    words.to_owned()
}

/// What an operation did, as a clause whose last "it" can only be the value.
fn deed(names: Names, action: Action) -> String {
    use Action::*;
    let name = |value| names.value(value);
    let (verb, structure) = (action.verb(names.0.kind), names.structure());
    match action {
        Push(value) => format!("{} was {}", name(value), names.added()),
        Pop(Some(value)) => format!("{} was {}", name(value), names.removed()),
        Full(value) => format!("the {verb} of {} was refused as full", name(value)),
        Peek(Some(value)) => format!("a peek saw {}", name(value)),
        Pop(None) | Peek(None) => format!("a {verb} found the {structure} empty"),
        _ => format!("a {verb} returned"),
    }
}
