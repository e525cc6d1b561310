//! Brings operations that are nearly in order of call into that order.

use crate::{Operation, Stamp, error::Fault, loading};

/// The order in which operations are passed on. Among equals, that of the file stays: where the
/// clock is coarse, it is the best guess at what happened. One that never returned comes last, so
/// that if they are written it is not taken for the call of another.
pub(super) fn turn(operation: &Operation) -> (Stamp, bool) {
    (operation.call, operation.is_pending())
}

/// Operations that wait for earlier ones which may still come.
///
/// ```text
/// | released | sorted | as they came |
/// ```
pub(super) struct Reorder {
    operations: Vec<Operation>,
    released: usize,
    sorted: usize,
    /// The least call among those that are not sorted.
    least_new: Stamp,
    /// All with an earlier call may have been released.
    horizon: Stamp,
}

impl Reorder {
    pub(super) fn new() -> Self {
        Self {
            operations: Vec::new(),
            released: 0,
            sorted: 0,
            least_new: Stamp::NEVER,
            horizon: Stamp(0),
        }
    }

    /// Takes `operations`, and says whether they came in time.
    pub(super) fn hold(&mut self, operations: &[Operation]) -> Result<bool, Fault> {
        if 2 * self.released >= self.operations.len() {
            self.operations.drain(..self.released);
            self.sorted -= std::mem::take(&mut self.released);
        }
        self.least_new = operations.iter().map(|it| it.call).fold(self.least_new, Stamp::min);
        loading::gather(&mut self.operations, operations)?;
        Ok(self.least_new >= self.horizon)
    }

    pub(super) fn waiting(&self) -> &[Operation] {
        &self.operations[self.released..]
    }

    /// A horizon that leaves at least so many waiting.
    pub(super) fn horizon_keeping(&self, count: usize) -> Stamp {
        let sorted = &self.operations[self.released..self.sorted];
        sorted.iter().nth_back(count).map_or(Stamp(0), |operation| operation.call)
    }

    /// Gives operations in order, given that none is still to come whose call is before `horizon`.
    /// With [`Stamp::NEVER`] it gives all.
    pub(super) fn release(&mut self, horizon: Stamp) -> &[Operation] {
        let before =
            |operations: &[Operation], stamp| operations.partition_point(|it| it.call < stamp);
        let start = self.released;
        let undisturbed = start + before(&self.operations[start..self.sorted], self.least_new);
        // Waiting until the new are not far fewer than those they disturb keeps the time linear.
        let (new, disturbed) = (self.operations.len() - self.sorted, self.sorted - undisturbed);
        if 4 * new >= disturbed || horizon == Stamp::NEVER {
            self.operations[undisturbed..].sort_by_key(turn);
            (self.sorted, self.least_new) = (self.operations.len(), Stamp::NEVER);
        }
        self.horizon = self.horizon.max(horizon.min(self.least_new));
        self.released += before(&self.operations[start..self.sorted], self.horizon);
        &self.operations[start..self.released]
    }
}
