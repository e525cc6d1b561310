//! The latest stores to each atomic, and which of them a load may return.
//!
//! C++ has four rules of *coherence*. Stores are ordered as they are executed, which satisfies the
//! two that concern writes. The two others say the same thing: a load must not return a store that
//! is older than one which was written (write-read) or read (read-read) before that load. So each
//! store notes when each thread first wrote or read it, as in Lidbury and Donaldson, *Dynamic Race
//! Detection for C++11* (POPL 2017).
//!
//! A read-modify-write always reads the newest store.

use std::{collections::VecDeque, hash::BuildHasher, ops::Range};

use foldhash::{HashMap, quality::FixedState};
use linmon_hooks::{Operation, Order};

use super::{
    clocks::{SLOTS, ThreadClocks, VectorClock, View},
    trace::{AtomicAccess, Performed},
};

/// How many stores each atomic keeps.
const MOST_STORES: usize = 6;

#[derive(Debug)]
struct Store {
    value: u64,
    /// The view of a thread that acquires it.
    released: View,
    /// For each thread's slot, the epoch in which it first wrote or read this store.
    seen_at: [u32; SLOTS],
    /// The writer's slot, and its index in the trace. `None` if no hook has seen it.
    writer: Option<(usize, usize)>,
}

impl Store {
    fn new(value: u64, released: View, writer: Option<(usize, usize)>) -> Self {
        Self { value, released, seen_at: [u32::MAX; SLOTS], writer }
    }

    /// Whether it hides all older stores from a load to which this much is `visible`.
    fn is_known_to(&self, visible: &VectorClock) -> bool {
        self.seen_at.iter().zip(visible.0).any(|(&seen, epoch)| seen <= epoch)
    }

    fn see(&mut self, thread: &ThreadClocks) {
        self.seen_at[thread.slot] = self.seen_at[thread.slot].min(thread.epoch());
    }
}

#[derive(Debug)]
struct StoreHistory {
    /// The newest is first. There is at least one.
    stores: VecDeque<Store>,
    size: usize,
    /// A name that is the same in other rounds: the return address of its first access, and how many
    /// atomics were first accessed from there before.
    name: (usize, usize),
    /// Its value at that first access.
    initial: u64,
}

impl StoreHistory {
    fn older_stores(&self, visible: &VectorClock) -> usize {
        self.stores.iter().position(|it| it.is_known_to(visible)).unwrap_or(self.stores.len() - 1)
    }
}

#[derive(Debug, Default)]
pub(super) struct Atomics {
    histories: HashMap<usize, StoreHistory>,
    /// For each return address, how many atomics were first accessed from there.
    first_accesses: HashMap<usize, usize>,
    /// The atomics that were written outside any operation since one last touched them, each with
    /// whether an outsider did so.
    pub(super) written_unseen: HashMap<usize, bool>,
    pub(super) has_met_outsider: bool,
}

impl Atomics {
    pub(super) fn older_stores(&self, address: usize, visible: &VectorClock) -> usize {
        self.histories.get(&address).map_or(0, |history| history.older_stores(visible))
    }

    pub(super) fn write_unseen(&mut self, address: usize, is_outsider: bool) {
        *self.written_unseen.entry(address).or_default() |= is_outsider;
    }

    /// Whether code without hooks has written the atomic, which now has this `value`. If so, that
    /// is its only store from now on.
    pub(super) fn was_written_unseen(
        &mut self,
        bytes: &Range<usize>,
        value: u64,
        return_address: usize,
    ) -> bool {
        let (address, size) = (bytes.start, bytes.len());
        let announced = self.written_unseen.remove(&address);
        self.has_met_outsider |= announced == Some(true);
        let unseen = || VecDeque::from([Store::new(value, View::default(), None)]);
        let history = self.histories.entry(address).or_insert_with(|| {
            let earlier =
                self.first_accesses.entry(return_address).and_modify(|it| *it += 1).or_default();
            StoreHistory {
                stores: unseen(),
                size,
                name: (return_address, *earlier),
                initial: value,
            }
        });
        let was_written = announced.is_some() || history.stores[0].value != value;
        if was_written {
            history.stores = unseen();
        }
        was_written
    }

    /// Whether code without hooks has written any atomic in `block`, as `load` finds them now.
    pub(super) fn has_changed_unseen(
        &self,
        block: &Range<usize>,
        load: impl Fn(usize, usize) -> u64,
    ) -> bool {
        let mut inside = self.histories.iter().filter(|(address, _)| block.contains(address));
        inside.any(|(address, it)| {
            self.written_unseen.contains_key(address)
                || load(*address, it.size) != it.stores[0].value
        })
    }

    /// Records an `access`, which has this `index` in the trace, and returns the value that it reads.
    /// Ask [`was_written_unseen`](Self::was_written_unseen) first.
    pub(super) fn access(
        &mut self,
        address: usize,
        thread: &mut ThreadClocks,
        access: Performed,
        age: usize,
        index: usize,
    ) -> (u64, AtomicAccess) {
        let Performed { operation, order, before, written, is_of_lock } = access;
        let mut details = AtomicAccess {
            operation,
            order,
            read: before,
            written,
            is_of_lock,
            source: None,
            missed: None,
        };
        let Some(history) = self.histories.get_mut(&address) else { return (before, details) };
        let is_load = operation == Operation::Load;
        let age = if is_load { age.min(history.older_stores(thread.visible())) } else { 0 };
        let index_of = |store: &Store| store.writer.map(|(_, index)| index);
        details.missed = age.checked_sub(1).and_then(|next| index_of(&history.stores[next]));

        let source = &mut history.stores[age];
        if operation != Operation::Store {
            source.see(thread);
            // All threads agree on the order of `SeqCst` loads, so none may now read an older store.
            if order == Order::SeqCst {
                source.seen_at.fill(0);
            }
            thread.read(&source.released, order);
            (details.read, details.source) = (source.value, index_of(source));
        }
        if let Some(value) = written {
            // A *release sequence* goes on through read-modify-writes. Before C++20 it also went on
            // through later stores of the same thread, as it does on all processors.
            let mut released = thread.released_by(order);
            if operation != Operation::Store || source.writer.is_some_and(|it| it.0 == thread.slot)
            {
                released.join(&source.released);
            }
            history.stores.truncate(MOST_STORES - 1);
            history.stores.push_front(Store::new(value, released, Some((thread.slot, index))));
            history.stores[0].see(thread);
        }
        (details.read, details)
    }

    pub(super) fn forget(&mut self, addresses: Range<usize>) {
        addresses.for_each(|address| drop(self.histories.remove(&address)));
    }

    pub(super) fn fingerprint(&self) -> u64 {
        // A pointer differs from round to round, but for the tag in its lowest bits.
        let coarse = |value: u64| if is_pointer(value) { !(value % 8) } else { value };
        let changed = self.histories.values().filter(|it| it.stores[0].value != it.initial);
        let hash = |it: &StoreHistory| {
            FixedState::default().hash_one((it.name, coarse(it.stores[0].value)))
        };
        changed.map(hash).fold(0, u64::wrapping_add)
    }
}

/// Whether `value` is in the range in which systems put the heap and the stacks.
pub(crate) fn is_pointer(value: u64) -> bool {
    (1 << 36..1 << 48).contains(&value)
}
