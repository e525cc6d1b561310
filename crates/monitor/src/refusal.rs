//! Headers that no method can take at their word.

use linmon_history::{Header, Kind};

/// What `header` asks for that means nothing for its type.
pub(crate) fn of(header: &Header) -> Option<&'static str> {
    match header.kind {
        Kind::Map | Kind::Register => None,
        _ if header.initial.is_some() => Some("a first value, except of a map or register"),
        Kind::Set => None,
        _ => header.eviction.then_some("eviction, except from a set, map or register"),
    }
}
