//! What a type of container adds to the rules that all share.

use crate::sequencer::Tick;

/// Names a value for as long as it is inside or one of its operations runs. Then it is reused.
pub(super) type Slot = u32;

/// The rule on which value may leave next.
///
/// A value is *inside* from the return of its push to the call of its pop. One whose push and pop
/// overlap is never inside.
pub(in crate::container) trait Order: Default {
    /// The push of a value has returned, and its pop has not been called.
    fn entered(&mut self, slot: Slot, push_call: Tick, now: Tick);

    /// The pop of a value that is inside has been called.
    fn leaving(&mut self, slot: Slot, now: Tick);

    /// The pop of a value has returned. Fails with a value inside that should have left before.
    fn left(&mut self, slot: Slot, push_call: Tick, was_inside: bool) -> Result<(), Slot>;
}

/// The order of a bag: none.
#[derive(Debug, Default)]
pub(in crate::container) struct BagOrder;

impl Order for BagOrder {
    fn entered(&mut self, _: Slot, _: Tick, _: Tick) {}

    fn leaving(&mut self, _: Slot, _: Tick) {}

    fn left(&mut self, _: Slot, _: Tick, _: bool) -> Result<(), Slot> {
        Ok(())
    }
}

/// Writes `table[slot]`, growing the table if it is too short.
#[inline(always)]
pub(super) fn store<T: Copy>(table: &mut Vec<T>, slot: Slot, entry: T) {
    match table.get_mut(slot as usize) {
        Some(place) => *place = entry,
        None => table.resize(slot as usize + 1, entry),
    }
}
