//! Executes one thread's scripts, and keeps what they did.
//!
//! Recording must not disturb the threads. So room is reserved before the round, and no other thread
//! touches a journal while its owner makes progress. If the owner hangs or panics, another thread
//! can still read all of it, including the call in flight.

use std::sync::atomic::{
    AtomicBool, AtomicU64, AtomicUsize,
    Ordering::{Acquire, Relaxed, Release},
};

use linmon_history::{Operation, Stamp, Thread};
use parking_lot::{Mutex, MutexGuard};

use super::scheduler::{Stop, ThreadScheduler};
use crate::{
    call_notes::{CallNotes, Keeper},
    clock::{Stamper, Ticks},
    error::Error,
    handle::Perform,
    method::Call,
    os::{self, Interrupted, StackLog},
    stopwatch::Stopwatch,
    workload::{Inclusion, Script, Step},
};

/// How many pauses of one thread in one batch are kept, and how many words of its stack for each.
/// In a build without optimisation, that many lead out of an atomic operation or the allocator.
const MOST_PAUSES: usize = 1024;
const PAUSE_DEPTH: usize = 128;

#[repr(align(128))]
pub(crate) struct Journal {
    thread: Thread,
    records: Mutex<Records>,
    running: CallInFlight,
    /// Grows as long as the thread makes progress. The watchdog reads it.
    events: AtomicUsize,
    /// The index of the batch's round on whose structure the thread works.
    round: AtomicUsize,
    stop: Stop,
    /// The stacks at which the thread was paused. Each is tagged with the raw reading at the call
    /// of its operation.
    pauses: StackLog,
    notes: Mutex<CallNotes>,
}

/// The calls that have returned.
#[derive(Default)]
pub(super) struct Records {
    /// Their stamps are raw readings of the clock.
    operations: Vec<Operation>,
    /// In order of round.
    parts: Vec<Part>,
}

/// The thread's part in one round.
#[derive(Debug, Clone, Copy)]
struct Part {
    round: usize,
    /// The index of its first operation.
    start: usize,
    spurious: u64,
}

/// The call that has not returned. It is cleared only under the lock of the records, so it does not
/// change for a reader who holds that lock.
#[derive(Default)]
struct CallInFlight {
    is_set: AtomicBool,
    call: [AtomicU64; 4],
    /// Until the call is stamped, this is the start of the previous call.
    called: AtomicU64,
}

impl CallInFlight {
    #[inline]
    fn set(&self, Call { way, key, value, extra }: Call) {
        let words = [way as u64, key, value, extra];
        self.call.iter().zip(words).for_each(|(slot, word)| slot.store(word, Relaxed));
        self.is_set.store(true, Release);
    }

    fn get(&self) -> Option<(Call, Ticks)> {
        self.is_set.load(Acquire).then(|| {
            let [way, key, value, extra] = self.call.each_ref().map(|slot| slot.load(Relaxed));
            (Call { way: way as usize, key, value, extra }, Ticks(self.called.load(Relaxed)))
        })
    }
}

impl Journal {
    pub(super) fn new(thread: usize, stop: Stop, notes_pauses: bool) -> Self {
        let pauses = StackLog::new(if notes_pauses { MOST_PAUSES } else { 0 }, PAUSE_DEPTH);
        let (records, running, notes) = Default::default();
        Self {
            thread: Thread(thread as u32),
            records,
            running,
            events: 0.into(),
            round: 0.into(),
            stop,
            pauses,
            notes,
        }
    }

    /// Makes room for so many `operations`, in so many `rounds`.
    pub(super) fn reserve(&self, operations: usize, rounds: usize) -> Result<(), Error> {
        let mut records = self.records.lock();
        records.parts.reserve(rounds);
        records.operations.try_reserve_exact(operations).map_err(|_| Error::OutOfMemory)
    }

    pub(super) fn events(&self) -> usize {
        self.events.load(Relaxed)
    }

    /// Shows that the thread makes progress. Only the thread itself may call this.
    #[inline]
    pub(super) fn tick(&self) {
        self.events.store(self.events().wrapping_add(1), Relaxed);
    }

    /// Turns to the structure of `round`, unless the run is frozen. Only the thread itself may
    /// call this.
    pub(super) fn turn_to(&self, round: usize) -> bool {
        let may = !self.stop.is_frozen();
        if may {
            self.round.store(round, Relaxed);
        }
        may
    }

    pub(super) fn round(&self) -> usize {
        self.round.load(Relaxed)
    }

    /// Whether the thread is inside a call.
    pub(super) fn is_calling(&self) -> bool {
        self.running.is_set.load(Relaxed)
    }

    /// The raw reading at the start of the call that the thread is inside.
    fn present_call(&self) -> Option<Ticks> {
        self.is_calling().then(|| Ticks(self.running.called.load(Relaxed)))
    }

    /// Keeps where the thread is being paused. A signal handler may call this.
    pub(super) fn note_pause(&self, thread: &Interrupted) {
        if let Some(Ticks(call)) = self.present_call() {
            self.pauses.push(call, thread);
        }
    }

    /// `None` if they are in use, perhaps by a thread that has been stopped for good.
    pub(crate) fn notes(&self) -> Option<MutexGuard<'_, CallNotes>> {
        self.notes.try_lock()
    }

    pub(crate) fn pauses(&self) -> &StackLog {
        &self.pauses
    }

    pub(super) fn stopwatch<'a>(&'a self, stamper: &'a Stamper) -> Stopwatch<'a> {
        Stopwatch::new(self.thread, stamper, &self.running.called)
    }

    /// Runs `script` on `handle` as this thread's part in a `round`, as far as `scheduling` lets it.
    pub(super) fn record(
        &self,
        round: usize,
        script: &mut dyn Script,
        handle: &mut dyn Perform,
        stopwatch: &mut Stopwatch,
        scheduling: &mut dyn ThreadScheduler,
    ) {
        if !self.turn_to(round) {
            return;
        }
        self.records.lock().begin(round);
        scheduling.before_round(round);
        while let Some(step) = script.next() {
            let Step::Call(call) = step else {
                scheduling.give_way();
                continue;
            };
            if !scheduling.before_call() || !self.make_call(call, script, handle, stopwatch) {
                break;
            }
        }
        if !self.stop.is_frozen()
            && let Some(call) = script.last_call()
        {
            self.make_call(call, script, handle, stopwatch);
        }
    }

    /// Makes one call, and says whether it counts, which it does not once the run is frozen.
    #[inline]
    fn make_call(
        &self,
        call: Call,
        script: &mut dyn Script,
        handle: &mut dyn Perform,
        stopwatch: &mut Stopwatch,
    ) -> bool {
        self.running.set(call);
        handle.perform(call, stopwatch);
        if self.stop.is_frozen() {
            return false;
        }
        let inclusion = script.observe(stopwatch.actions());
        let mut records = self.records.lock();
        records.write(inclusion, stopwatch);
        self.running.is_set.store(false, Relaxed);
        self.tick();
        true
    }

    /// Keeps the thread from finishing any call, until the result is dropped.
    ///
    /// Journals that are all locked before any is read show one moment: no pop is in them whose push
    /// is not, at least as a running call.
    pub(super) fn lock(&self) -> LockedJournal<'_> {
        LockedJournal { records: self.records.lock(), running: &self.running }
    }

    /// Like [`lock`](Self::lock), but it never allocates, and gives up on a thread that has crashed
    /// while it wrote. The journals of a frozen run show one moment even if they are read one by one.
    pub(super) fn try_lock(&self) -> Option<LockedJournal<'_>> {
        let try_lock = |_| {
            self.records.try_lock().or_else(|| {
                os::nap(1000);
                None
            })
        };
        Some(LockedJournal { records: (0..500).find_map(try_lock)?, running: &self.running })
    }
}

impl Keeper for Journal {
    fn open(&self) -> Option<(MutexGuard<'_, CallNotes>, Ticks, usize)> {
        Some((self.notes()?, self.present_call()?, self.round()))
    }
}

impl Records {
    fn begin(&mut self, round: usize) {
        self.parts.push(Part { round, start: self.operations.len(), spurious: 0 });
    }

    #[inline]
    fn write(&mut self, inclusion: Inclusion, stopwatch: &Stopwatch) {
        let (Ticks(call), Ticks(returned)) = stopwatch.interval();
        let operation =
            |&action| Operation::new(stopwatch.thread(), action, Stamp(call), Stamp(returned));
        match (inclusion, self.parts.last_mut()) {
            (Inclusion::Kept, _) => {
                self.operations.extend(stopwatch.actions().iter().map(operation))
            }
            (Inclusion::Spurious, Some(part)) => part.spurious += 1,
            (Inclusion::Spurious | Inclusion::Omitted, _) => {}
        }
    }
}

/// A journal whose thread cannot finish any call for now.
pub(super) struct LockedJournal<'a> {
    records: MutexGuard<'a, Records>,
    running: &'a CallInFlight,
}

impl LockedJournal<'_> {
    /// The operations of `round` with raw stamps, and how many calls were left out as spurious.
    pub(super) fn part(&self, round: usize) -> Option<(&[Operation], u64)> {
        let Records { operations, parts } = &*self.records;
        let index = parts.binary_search_by_key(&round, |part| part.round).ok()?;
        let end = parts.get(index + 1).map_or(operations.len(), |next| next.start);
        Some((&operations[parts[index].start..end], parts[index].spurious))
    }

    /// The call that has not returned: its round, itself, and a moment no later than its start.
    pub(super) fn running(&self) -> Option<(usize, Call, Ticks)> {
        let (call, called) = self.running.get()?;
        let last_return = self.records.operations.last().map_or(0, |last| last.returned.0);
        Some((self.records.parts.last()?.round, call, called.max(Ticks(last_return))))
    }

    /// The operations of all rounds, in the order in which they were called.
    pub(super) fn operations(&self) -> &[Operation] {
        &self.records.operations
    }

    pub(super) fn clear(mut self) {
        self.records.operations.clear();
        self.records.parts.clear();
        self.running.is_set.store(false, Relaxed);
    }
}
