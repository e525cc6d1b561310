//! What a history has beyond plain operations on single keys.
//!
//! A history pays only for the features that it has. A pass starts with none, and starts again
//! with one more when it meets an operation that it does not know.

use linmon_history::{Action, Header, Kind, Ties};

use super::table::Unknown;
use crate::Undecided;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::keyed) struct Features {
    /// Results of a map that name no value, or a set whose values can vanish.
    pub(super) bare: bool,
    /// Operations on the whole structure: clears, scans and counts.
    pub(super) whole: bool,
    pub(super) counts: bool,
}

impl Features {
    /// Those that the header shows.
    pub(in crate::keyed) fn of(header: &Header) -> Self {
        Self { bare: header.kind == Kind::Set && header.eviction, ..Self::default() }
    }

    /// These, and what it takes to know an operation that they did not.
    pub(in crate::keyed) fn knowing(
        self,
        Unknown(action): Unknown,
        header: &Header,
    ) -> Result<Self, Undecided> {
        let more = match action {
            Action::Remove(..) | Action::Contains(..) | Action::Exchange(_) => {
                Self { bare: true, ..self }
            }
            Action::Pop(_) => return Err(Undecided::Unsupported("empty results of a multiset")),
            _ if header.kind == Kind::Multiset => {
                return Err(Undecided::Unsupported("the length of a multiset"));
            }
            _ if header.initial.is_some() => {
                return Err(Undecided::Unsupported(
                    "a whole map whose keys all start with a value",
                ));
            }
            Action::Clear => {
                Self { bare: self.bare || header.kind == Kind::Set, whole: true, ..self }
            }
            Action::Scan(_) | Action::Shown(..) => Self { whole: true, ..self },
            Action::Len(_) | Action::IsEmpty(_) => Self { whole: true, counts: true, ..self },
            _ => self,
        };
        if more == self {
            Err(Undecided::Unsupported("some of these operations"))
        } else {
            Ok(more)
        }
    }

    /// Whether the pass must be fed all operations of one call stamp at once, and in order.
    pub(in crate::keyed) fn need_runs(self, header: &Header) -> bool {
        self.whole || header.ties != Ties::Concurrent
    }
}
