//! One row of the table of lives, and the clock that it goes by.

use linmon_history::Value;

/// The time between the event of this number and the next. Operations take effect in gaps.
pub(in crate::container) type Gap = u32;

/// The number of an event that never happens.
pub(super) const NEVER: Gap = Gap::MAX;

/// The gaps from `start` up to, and not including, `end`.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) struct Span {
    pub(super) start: Gap,
    pub(super) end: Gap,
}

impl Span {
    pub(super) fn is_empty(self) -> bool {
        self.start >= self.end
    }

    pub(super) fn within(self, other: Self) -> Self {
        Self { start: self.start.max(other.start), end: self.end.min(other.end) }
    }
}

/// The tightened operations of one value.
#[derive(Debug, Clone, Copy)]
pub(in crate::container) struct Life {
    pub(in crate::container) value: Value,
    pub(super) push: Span,
    pub(super) pop: Span,
    pub(super) last_peek: Index,
}

impl Life {
    /// When the value is certainly inside. Empty if all of its operations overlap.
    pub(super) fn stay(&self) -> Span {
        Span { start: self.push.end, end: self.pop.start }
    }
}

/// A place in one of the table's lists, which are shorter than the list of gaps.
pub(super) type Index = u32;

/// Past the end of every list.
pub(super) const NOBODY: Index = Index::MAX;
