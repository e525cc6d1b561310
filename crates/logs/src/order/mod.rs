//! Brings operations into order of call, in little memory if they are nearly in order.
//!
//! Operations wait in a [`ReorderBuffer`] until the *horizon* passes them: a stamp before which no
//! more calls can come. The horizon trails the rows by a fixed count, or is known from a
//! [`Survey`]. Once operations are in order, `twins` tells apart the batches and scans that have
//! equal stamps.

pub(crate) mod twins;

use std::mem;

use linmon_history::{Operation, Stamp};

use crate::{
    interpret::batch::Batch,
    notes::{Note, Notes},
    pair::Pairing,
};

/// How many operations are held back at first for a log that is nearly sorted. They take 1.5 MB.
pub(crate) const WINDOW: usize = 1 << 15;
/// How many operations may be buffered until an earlier call's return is read. They take 12 MB.
const MOST_WAITING: usize = 1 << 18;
/// A straggler was called before every row of the piece that is this many pieces above its own.
const STRAGGLER_PIECES: usize = 16;
/// If more than one in this many operations of a piece would be stragglers, none counts as one. The
/// stamps have then restarted, as when the files of several threads are concatenated.
const STRAGGLER_SHARE: usize = 16;

/// Operations are passed on in order of call. Those with equal calls keep the order of the file,
/// which is the best guess where the clock is coarse. Among them, an operation that never returned
/// comes last, so that a reader of a converted log does not pair it with the next row.
pub(crate) fn sort_key(operation: &Operation) -> (Stamp, bool) {
    (operation.call, operation.is_pending())
}

/// What is known, or hoped, of the order of a log's rows.
pub(crate) enum Order {
    /// They are in order of call.
    Sorted,
    /// None is further than so many rows from its place, as when each is written at its return.
    NearlySorted(usize),
    /// It takes a survey to tell.
    Unknown,
    Surveyed(Survey),
}

/// Takes the batches of one pass, and gives their operations in order of call.
pub(crate) struct Sorter<'a> {
    order: &'a Order,
    buffer: ReorderBuffer,
    /// How many batches it has taken.
    count: usize,
    /// The last call so far, in a log that is sorted.
    latest: Stamp,
}

impl<'a> Sorter<'a> {
    pub(crate) fn new(order: &'a Order) -> Self {
        let mut buffer = ReorderBuffer::new();
        if let Order::Surveyed(survey) = order {
            buffer.hold(&survey.kept);
        }
        Self { order, buffer, count: 0, latest: Stamp(0) }
    }

    /// Takes the next batch, and gives the operations that need wait no longer. Gives `None` if the
    /// rows are less in order than was assumed. `pairing` is that of the batch's file.
    pub(crate) fn take<'b>(
        &'b mut self,
        batch: &'b mut Batch,
        pairing: &Pairing,
        notes: &mut Notes,
    ) -> Option<&'b [Operation]> {
        self.count += 1;
        let horizon = match self.order {
            Order::Sorted => {
                // A call that is logged apart from its return may never return, and batches or
                // scans with equal stamps may lie in different pieces. Both need the buffer.
                let mut calls = batch.operations.iter().map(|operation| operation.call);
                let is_sorted = !notes.has(Note::Half)
                    && !notes.has(Note::BatchOrScan)
                    && calls.all(|call| mem::replace(&mut self.latest, call) <= call);
                return is_sorted.then_some(&batch.operations);
            }
            Order::Unknown => return None,
            &Order::NearlySorted(window) => {
                self.buffer.hold(&batch.operations).then_some(())?;
                let trailing = self.buffer.horizon_keeping(window);
                let open = pairing.earliest_open_call(&mut batch.numberer);
                (open >= trailing || self.waiting().len() <= MOST_WAITING).then_some(())?;
                trailing.min(open)
            }
            Order::Surveyed(Survey { steps, .. }) => {
                let floor = steps.get(self.count - 1)?.floor;
                batch.operations.retain(|operation| operation.call >= floor);
                self.buffer.hold(&batch.operations).then_some(())?;
                steps.get(self.count).map_or(Stamp(0), |next| next.horizon)
            }
        };
        Some(self.release(horizon, notes))
    }

    /// Gives the waiting operations that were called before `horizon`.
    pub(crate) fn release(&mut self, horizon: Stamp, notes: &mut Notes) -> &[Operation] {
        let operations = self.buffer.release(horizon);
        twins::separate(operations, notes);
        operations
    }

    /// The window that would have been enough for the batches so far.
    pub(crate) fn needed_window(&self) -> usize {
        self.buffer.most_overtaken
    }

    pub(crate) fn waiting(&self) -> &[Operation] {
        &self.buffer.operations[self.buffer.released..]
    }
}

/// Operations that wait for earlier ones which may still come.
///
/// ```text
/// | released | sorted | as they came |
/// ```
struct ReorderBuffer {
    operations: Vec<Operation>,
    released: usize,
    sorted: usize,
    /// The least call among those that are not sorted.
    least_new: Stamp,
    /// Operations that were called before this may have been released, so no more may come.
    horizon: Stamp,
    /// No operation was called before more than so many of those that came in earlier batches.
    most_overtaken: usize,
}

impl ReorderBuffer {
    fn new() -> Self {
        Self {
            operations: Vec::new(),
            released: 0,
            sorted: 0,
            least_new: Stamp::NEVER,
            horizon: Stamp(0),
            most_overtaken: 0,
        }
    }

    /// Takes `operations`, and says whether none of them is before the horizon.
    fn hold(&mut self, operations: &[Operation]) -> bool {
        if 2 * self.released >= self.operations.len() {
            self.operations.drain(..self.released);
            self.sorted -= mem::take(&mut self.released);
        }
        self.least_new = operations.iter().map(|it| it.call).fold(self.least_new, Stamp::min);
        let earlier =
            self.operations[..self.sorted].partition_point(|it| it.call <= self.least_new);
        self.most_overtaken = self.most_overtaken.max(self.operations.len() - earlier);
        self.operations.extend_from_slice(operations);
        self.least_new >= self.horizon
    }

    /// A horizon at which at least `count` operations keep waiting.
    fn horizon_keeping(&self, count: usize) -> Stamp {
        let sorted = &self.operations[self.released..self.sorted];
        sorted.iter().nth_back(count).map_or(Stamp(0), |operation| operation.call)
    }

    /// Gives operations in order, given that none is still to come whose call is before `horizon`.
    /// With [`Stamp::NEVER`] it gives all.
    fn release(&mut self, horizon: Stamp) -> &mut [Operation] {
        let before =
            |operations: &[Operation], stamp| operations.partition_point(|it| it.call < stamp);
        let start = self.released;
        let undisturbed = start + before(&self.operations[start..self.sorted], self.least_new);
        // Sorting costs as much as there are operations out of place. It is put off until the new
        // ones are a good share of those, which keeps the total time linear.
        let (new, disturbed) = (self.operations.len() - self.sorted, self.sorted - undisturbed);
        if 4 * new >= disturbed || horizon == Stamp::NEVER {
            self.operations[undisturbed..].sort_by_key(sort_key);
            (self.sorted, self.least_new) = (self.operations.len(), Stamp::NEVER);
        }
        self.horizon = self.horizon.max(horizon.min(self.least_new));
        self.released += before(&self.operations[start..self.sorted], self.horizon);
        &mut self.operations[start..self.released]
    }
}

/// What one pass has learned of how far out of order a log is, so that the next can stream it.
///
/// For each piece it has the least call. A later pass may release all operations before the least
/// call of the pieces still to come, and reads the pieces of several files in that order. One
/// operation that is written long after its call would hold all others back until then, so such
/// *stragglers* are kept from the first pass.
#[derive(Default)]
pub(crate) struct Survey {
    /// A step for each piece. Once the survey is finished, they are in the order in which to read.
    steps: Vec<Step>,
    /// The stragglers, and the operations that never returned.
    pub(crate) kept: Vec<Operation>,
}

struct Step {
    file: usize,
    /// The operations of the piece that were called before this are stragglers.
    floor: Stamp,
    /// No other operation of this or a later step was called before this.
    horizon: Stamp,
}

impl Survey {
    /// Takes in the next piece of `file`.
    pub(crate) fn add(&mut self, file: usize, operations: &[Operation]) {
        let long_ago =
            self.steps.iter().nth_back(STRAGGLER_PIECES).filter(|step| step.file == file);
        let mut limit = long_ago.map_or(Stamp(0), |step| step.floor);
        let stragglers: Vec<_> = operations.iter().filter(|it| it.call < limit).copied().collect();
        if STRAGGLER_SHARE * stragglers.len() <= operations.len() {
            self.kept.extend(stragglers);
        } else {
            limit = Stamp(0);
        }
        let floor = operations.iter().map(|it| it.call).filter(|&call| call >= limit).min();
        self.steps.push(Step { file, floor: floor.unwrap_or(Stamp::NEVER), horizon: Stamp::NEVER });
    }

    /// Finds the horizon of each step, and sorts the steps by horizon.
    pub(crate) fn finish(&mut self) {
        for steps in self.steps.chunk_by_mut(|one, next| one.file == next.file) {
            let mut least = Stamp::NEVER;
            for step in steps.iter_mut().rev() {
                least = least.min(step.floor);
                step.horizon = least;
            }
        }
        self.steps.sort_by_key(|step| step.horizon);
    }

    /// The file of each piece, in the order in which to read them.
    pub(crate) fn turns(&self) -> Vec<usize> {
        self.steps.iter().map(|step| step.file).collect()
    }
}
