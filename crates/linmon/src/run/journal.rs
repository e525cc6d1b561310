//! One thread's buffer of operations.
//!
//! It is allocated before the round, and only its thread writes to it: no lock, no allocation, no
//! shared cache line. It is made of atomics, whose relaxed stores cost what plain ones do, so that
//! the watchdog can read it while the thread is stuck in an operation.

use std::sync::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};

use crossbeam_utils::CachePadded;
use linmon_history::{Kind, Operation, Thread};

use crate::{
    Error,
    clock::{Stamper, Ticks},
    request::{Perform, Reply, Request, Verb},
    workload::Workload,
};

pub(super) struct Journal {
    thread: Thread,
    entries: Vec<Entry>,
    /// Calls and returns so far: odd while an operation is running.
    events: CachePadded<AtomicUsize>,
}

#[derive(Default)]
struct Entry {
    call: AtomicU64,
    returned: AtomicU64,
    /// The request's, until there is a reply.
    value: AtomicU64,
    key: AtomicU32,
    verb: AtomicU8,
    replied: AtomicBool,
    omitted: AtomicBool,
}

/// Stamps one operation into its entry.
pub(crate) struct Stopwatch<'a> {
    stamper: &'a Stamper,
    entry: &'a Entry,
    events: &'a AtomicUsize,
    /// The number of the call among the events.
    event: usize,
}

impl Stopwatch<'_> {
    #[inline]
    pub(crate) fn time(&self, operation: impl FnOnce() -> Reply) -> Reply {
        let Self { stamper, entry, events, event } = *self;
        entry.call.store(stamper.call().0, Relaxed);
        events.store(event, Release);
        let reply = operation();
        entry.returned.store(stamper.returned().0, Relaxed);
        reply
    }
}

impl Journal {
    pub(super) fn new(thread: usize, length: usize) -> Result<Self, Error> {
        let mut entries = Vec::new();
        entries.try_reserve_exact(length).map_err(|_| Error::OutOfMemory)?;
        entries.resize_with(length, Entry::default);
        Ok(Self { thread: Thread(thread as u32), entries, events: CachePadded::default() })
    }

    /// Forgets the last round.
    pub(super) fn clear(&self) {
        self.events.store(0, Relaxed);
    }

    /// A number that grows as long as the thread gets ahead.
    pub(super) fn events(&self) -> usize {
        self.events.load(Acquire)
    }

    /// Runs `workload` on `handle`, as long as `go_on` says so before each operation.
    pub(super) fn record(
        &self,
        workload: &mut impl Workload,
        handle: &mut dyn Perform,
        stamper: &Stamper,
        mut go_on: impl FnMut() -> bool,
    ) {
        for (index, entry) in self.entries.iter().enumerate() {
            let Some(request) = workload.next().filter(|_| go_on()) else { return };
            entry.value.store(request.value, Relaxed);
            entry.key.store(request.key, Relaxed);
            entry.verb.store(request.verb as u8, Relaxed);
            let stopwatch =
                Stopwatch { stamper, entry, events: &self.events, event: 2 * index + 1 };
            let reply = handle.perform(request, &stopwatch);
            entry.value.store(reply.unwrap_or(request.value), Relaxed);
            entry.replied.store(reply.is_some(), Relaxed);
            entry.omitted.store(!workload.keeps(request, reply), Relaxed);
            self.events.store(2 * index + 2, Release);
        }
    }

    /// The operations as they stood at the moment `cut`, which has passed.
    ///
    /// Threads that are still running are read one after another. Cutting them all at one moment
    /// keeps out a pop whose push came too late to be read.
    pub(super) fn operations<'a>(
        &'a self,
        kind: Kind,
        stamper: &'a Stamper,
        cut: Ticks,
    ) -> impl Iterator<Item = Operation> + 'a {
        let events = self.events();
        let called = self.entries[..events.div_ceil(2)].iter().enumerate();
        called.filter_map(move |(index, entry)| {
            let call = Ticks(entry.call.load(Relaxed));
            let returned = Ticks(entry.returned.load(Relaxed));
            let finished = index < events / 2 && returned <= cut;
            if call > cut || (finished && entry.omitted.load(Relaxed)) {
                return None;
            }
            let verb = [Verb::Put, Verb::Take, Verb::Look][usize::from(entry.verb.load(Relaxed))];
            let value = entry.value.load(Relaxed);
            let request = Request { verb, key: entry.key.load(Relaxed), value };
            let reply = entry.replied.load(Relaxed).then_some(value);
            let (action, call) = (request.action(kind, reply), stamper.stamp(call));
            Some(if finished {
                Operation::new(self.thread, action, call, stamper.stamp(returned))
            } else {
                Operation::pending(self.thread, action, call)
            })
        })
    }
}
