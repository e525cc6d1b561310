//! The C++ memory model, which Rust has adopted, for one round in which one thread runs at a time.
//!
//! Every store reaches memory at once, so the modification order of an atomic is the order of
//! execution. On top of that, this module does two things:
//!
//! - It lets a load return an older store, where the model allows that (`atomics`).
//! - It finds data races and uses after a free (`races`).
//!
//! Both rest on the vector clocks of `clocks`. Each rule errs towards more order than C++ gives,
//! which can hide a fault but never invents one. In particular, a `SeqCst` write counts as a `SeqCst`
//! fence for what loads may see, because crossbeam-epoch relies on that on x86-64. A `SeqCst` load
//! counts as half of one: it does not keep an earlier, weaker store from being late.

mod atomics;
mod clocks;
mod races;
#[cfg(test)]
mod tests;
mod trace;

use std::ops::Range;

use linmon_hooks::{Operation, Order};

use atomics::Atomics;
pub(crate) use atomics::is_pointer;
use clocks::Clocks;
use races::{Mark, Shadow};
pub(crate) use trace::{
    Access, AccessKind, AtomicAccess, Conflict, Origin, Performed, Trace, acquires, releases,
};

#[derive(Default)]
pub(crate) struct Memory {
    clocks: Clocks,
    atomics: Atomics,
    shadow: Shadow,
    pub(crate) trace: Trace,
}

impl Memory {
    /// Unless it `finds_races`, its only conflicts are uses after a free.
    pub(crate) fn new(finds_races: bool) -> Self {
        Self { trace: Trace { ignores_races: !finds_races, ..Trace::default() }, ..Self::default() }
    }

    pub(crate) fn begin_call(&mut self, thread: usize) {
        self.clocks.begin_call(thread);
        self.trace.push(Origin { thread, return_address: 0 }, 0, AccessKind::Call);
    }

    pub(crate) fn end_call(&mut self, thread: usize) {
        self.clocks.end_call(thread);
    }

    /// Orders all that any thread has done before all that any will do. This is what code that we
    /// cannot see is taken to do.
    pub(crate) fn synchronise_all(&mut self) {
        self.clocks.synchronise_all();
    }

    /// Says that threads are being started together, so that nothing before concerns them.
    pub(crate) fn start_threads(&mut self) {
        self.synchronise_all();
        self.atomics.written_unseen.clear();
    }

    pub(crate) fn fence(&mut self, origin: Origin, order: Order) {
        self.clocks.fence(origin.thread, order);
        self.trace.push(origin, 0, AccessKind::Fence(order));
    }

    /// How many stores before the newest a load of `thread` may return.
    pub(crate) fn older_stores(&self, thread: usize, address: usize, order: Order) -> usize {
        self.atomics.older_stores(address, &self.clocks.visible(thread, order))
    }

    /// Records an atomic access, and returns the value that it reads. A load goes back by up to
    /// `age` stores.
    pub(crate) fn atomic(
        &mut self,
        origin: Origin,
        bytes: Range<usize>,
        access: Performed,
        age: usize,
    ) -> u64 {
        let (thread, index) = (origin.thread, self.trace.accesses.len());
        if self.atomics.was_written_unseen(&bytes, access.before, origin.return_address) {
            self.clocks.synchronise_all();
        }
        let is_seq_cst = access.order == Order::SeqCst;
        if is_seq_cst {
            self.clocks.follow_seq_cst(thread);
        }
        let (value, details) =
            self.atomics.access(bytes.start, self.clocks.of(thread), access, age, index);
        if is_seq_cst && access.operation != Operation::Load {
            self.clocks.lead_seq_cst(thread);
        }
        self.trace.push(origin, bytes.start, AccessKind::Atomic(details));
        self.check(thread, bytes, access.written.is_some(), true);
        self.clocks.of(thread).tick();
        value
    }

    pub(crate) fn plain(&mut self, origin: Origin, bytes: Range<usize>, writes: bool) {
        self.trace.push(
            origin,
            bytes.start,
            if writes { AccessKind::Write } else { AccessKind::Read },
        );
        self.check(origin.thread, bytes, writes, false);
    }

    /// A volatile access races with nothing, since seqlocks and work-stealing deques use those to
    /// race on purpose. But its memory must not have been freed.
    pub(crate) fn volatile(&mut self, origin: Origin, address: usize, writes: bool) {
        // A read gets the newest bytes, so the load that validates it must not be stale.
        if !writes {
            self.clocks.see_all(origin.thread);
        }
        self.trace.push(origin, address, if writes { AccessKind::Write } else { AccessKind::Read });
        self.trace.conflicts_with(self.shadow.free_of(address));
    }

    /// Records that `block` is freed, which counts as a write of all of it. The caller must keep it
    /// from being reused. `load` reads so many bytes of an atomic in it. Returns false if it was
    /// freed already.
    pub(crate) fn free(
        &mut self,
        origin: Origin,
        block: Range<usize>,
        load: impl Fn(usize, usize) -> u64,
    ) -> bool {
        let is_first = self.shadow.free_of(block.start).is_none();
        let (index, clocks) = (self.trace.accesses.len(), self.clocks.of(origin.thread));
        self.trace.push(origin, block.start, AccessKind::Free);
        let mark = Mark::new(clocks, index, true, false);
        let earlier = self.shadow.free(block.clone(), mark, clocks.happens_before());
        // Code without hooks may have taken the last reference of an `Arc`.
        if earlier.is_some() && is_first && self.atomics.has_changed_unseen(&block, load) {
            self.synchronise_all();
        } else {
            self.trace.conflicts_with(earlier);
        }
        is_first
    }

    /// Forgets `block`, which code outside any operation gives up. It may be reused at once.
    pub(crate) fn forget(&mut self, block: Range<usize>) {
        self.shadow.forget(block, |word| self.atomics.forget(word));
    }

    /// Notes that code outside any operation writes the atomic at `address`. That code may be an
    /// `outsider`: a thread that is not one of the round's.
    pub(crate) fn write_unseen(&mut self, address: usize, is_outsider: bool) {
        self.atomics.write_unseen(address, is_outsider);
    }

    /// Whether an operation has touched an atomic that an outsider had written.
    pub(crate) fn has_met_outsider(&self) -> bool {
        self.atomics.has_met_outsider
    }

    /// A hash of the values that atomics have now, which does not depend on their addresses.
    pub(crate) fn fingerprint(&self) -> u64 {
        self.atomics.fingerprint()
    }

    /// Looks for a conflict of the access that was just added to the trace.
    fn check(&mut self, thread: usize, bytes: Range<usize>, writes: bool, is_atomic: bool) {
        let clocks = self.clocks.of(thread);
        let mark = Mark::new(clocks, self.trace.accesses.len() - 1, writes, is_atomic);
        // A plain write makes a new atomic of an old one, without its stores.
        let overwrite = |word| self.atomics.forget(word);
        let earlier = self.shadow.access(bytes, mark, clocks.happens_before(), overwrite);
        self.trace.conflicts_with(earlier);
    }
}
