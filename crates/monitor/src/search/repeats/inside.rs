//! What a [sweep](super::sweep) needs to know of a container.

use linmon_history::Value;

use crate::search::interval::Interval;

/// The values whose pushes have returned and that are still inside. It may stand for several
/// alternatives, of which a pop keeps those that it fits. A copy is cheap.
pub(super) trait Inside: Clone {
    /// Whether it matters which of several equal values leaves.
    const KEEPS_ORDER: bool;

    /// Adds `value` at the return of its push, which ran during `interval`.
    fn add(&mut self, value: Value, interval: Interval);

    /// Whether `value` could be pushed now and popped at once.
    fn lets_pass(&self, value: Value) -> bool;

    /// What is left once `value` has left, if it can now.
    fn without(&self, value: Value) -> Option<Self>;

    /// What is left without the one that is most in the way of the others.
    fn without_foremost(&self) -> Option<Self>;

    /// The empty container, if it can be that.
    fn emptied(&self) -> Option<Self>;

    /// Whether a pop that gets `value` now rules out nothing that it would leave open by waiting.
    fn is_plainly_next(&self, value: Option<Value>) -> bool;

    /// Comes to stand for `other` as well, and says whether it could.
    fn absorb(&mut self, other: &Self) -> bool;

    /// A number that seldom is the same for two that differ. If it is, an order may be missed.
    fn fingerprint(&self) -> u64;
}
