//! One sentence for each cause of a violation, in the terms of each data type.

mod containers;
mod keyed;
mod keyed_deeds;
mod shared;

use linmon_monitor::Violation;

use super::names::Names;

/// What went wrong: what the culprit did, and why it cannot have.
pub(crate) fn sentence(names: Names, violation: &Violation) -> String {
    if names.0.kind.is_container() {
        containers::sentence(names, violation)
    } else {
        keyed::sentence(names, violation)
    }
}

/// A few words to put beside the culprit.
pub(crate) fn hint(names: Names, violation: &Violation) -> String {
    if names.0.kind.is_container() {
        containers::hint(names, violation)
    } else {
        keyed::hint(names, violation)
    }
}
