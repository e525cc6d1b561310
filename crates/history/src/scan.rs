//! The call of a scan.

use std::ops::RangeInclusive;

use crate::value::Key;

/// What a scan of a set or map was asked for. Each thing that it showed is an
/// [`Action::Shown`](crate::Action::Shown) with the same thread and stamps.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Scan {
    bounds: Option<(Key, Key)>,
    ascending: bool,
}

impl Scan {
    /// A scan of the keys in `range`, or of all. If it is `ascending` it must show them in strictly
    /// ascending order. Otherwise it may show them in any order, and more than once.
    pub fn new(range: Option<RangeInclusive<Key>>, ascending: bool) -> Self {
        Self { bounds: range.map(RangeInclusive::into_inner), ascending }
    }

    /// The keys that were asked for, unless all were.
    pub fn range(self) -> Option<RangeInclusive<Key>> {
        self.bounds.map(|(first, last)| first..=last)
    }

    /// Whether `key` was asked for.
    pub fn covers(self, key: Key) -> bool {
        self.range().is_none_or(|range| range.contains(&key))
    }

    /// Whether the keys must come in strictly ascending order.
    pub fn is_ascending(self) -> bool {
        self.ascending
    }
}
