//! Handles the events of a controlled thread: it offers a pause before each atomic access, shows
//! every access to the memory model, and ends the turn of a thread that waits.

#![allow(unsafe_code)]

use std::{
    cell::{Cell, RefCell},
    ptr,
    rc::Rc,
    sync::Arc,
    thread,
    time::Duration,
};

use foldhash::{HashMap, HashSet};
use linmon_hooks::{Atomic, Event, IS_LINKED, Order, Reply};

use super::{
    futex,
    session::{ObservedRound, Session, unobserved},
    sites::{Part, Resolved, return_after},
};
use crate::{
    memory::{Memory, Origin, Performed},
    schedule::controlled::thread::{ControlledThread, State},
    source,
};

/// A thread is taken to spin once it has made so many accesses in a row to atomics that its call
/// had touched before. That is more than locks and channels make before they go to sleep.
const SPINNING: u32 = 200;

/// A yield counts as so many of those accesses.
const WEIGHT_OF_YIELD: u32 = 8;

/// So many plain accesses count as one of those, so that a loop without atomics ends its turn too.
const PLAIN_PER_REPEAT: u32 = 256;

/// A call that has touched so many atomics makes no progress by touching more.
const MOST_TOUCHED: usize = 100_000;

/// A thread that reads stale values for ever would never finish, which C++ does not allow.
const MOST_STALE_LOADS: u32 = 3;

/// A timeout up to this long may fire at any moment. A test may rely on a longer one not to.
const LONGEST_EARLY_TIMEOUT: Duration = Duration::from_millis(100);

/// How far each reading moves the clock of a round, in nanoseconds.
const CLOCK_STEP: u64 = 1000;

/// In the identifier of a site, this stands for a volatile read, and the next number for a write.
const VOLATILE: u32 = 100;

thread_local! {
    /// Null unless the thread is attached. Plain memory, which is there even while a thread ends.
    static OWN: Cell<*const Observed> = const { Cell::new(ptr::null()) };
}

pub(super) struct Observed {
    thread: Arc<ControlledThread>,
    is_in_call: Cell<bool>,
    call: RefCell<CallState>,
}

/// What is known of the present call.
#[derive(Default)]
struct CallState {
    /// How often it has passed each site.
    passes: HashMap<usize, u32>,
    /// The site of its last atomic access, and the index of that in the trace.
    last: Option<(usize, usize)>,
    touched: HashSet<usize>,
    /// Its accesses since it last touched a new atomic or waited.
    repeats: u32,
    plain_accesses: u32,
    stale_loads: u32,
}

/// Keeps the thread attached.
pub(crate) struct Attached(#[expect(dead_code, reason = "`OWN` points to it")] Rc<Observed>);

pub(crate) fn attach(thread: &Arc<ControlledThread>) -> Attached {
    let (is_in_call, call) = Default::default();
    let observed = Rc::new(Observed { thread: Arc::clone(thread), is_in_call, call });
    Session::with_round(|round| round.memory.start_threads());
    OWN.set(Rc::as_ptr(&observed));
    Attached(observed)
}

impl Drop for Attached {
    fn drop(&mut self) {
        OWN.set(ptr::null());
    }
}

/// Marks the start and the end of the structure's code in a call. Only between them are accesses
/// followed. Both lie between the call's two stamps.
pub(crate) struct CallBounds;

impl CallBounds {
    #[inline]
    pub(crate) fn begin() {
        if IS_LINKED {
            Observed::with_own(|own| unobserved(|| own.begin_call()));
        }
    }

    #[inline]
    pub(crate) fn end() {
        if IS_LINKED {
            Observed::with_own(|own| unobserved(|| own.end_call()));
        }
    }
}

impl Observed {
    pub(super) fn with_own<T>(work: impl FnOnce(&Self) -> T) -> Option<T> {
        // SAFETY: what is not null is kept alive by an `Attached` further up this thread's stack.
        unsafe { OWN.get().as_ref() }.map(work)
    }

    fn begin_call(&self) {
        let mut call = self.call.borrow_mut();
        call.passes.clear();
        call.touched.clear();
        (call.last, call.repeats, call.plain_accesses, call.stale_loads) = (None, 0, 0, 0);
        self.is_in_call.set(true);
        self.with_round(|round| round.memory.begin_call(self.thread.number));
    }

    fn end_call(&self) {
        let last = self.call.borrow().last;
        if let Some((site, index)) = last {
            let stack =
                |round: &mut ObservedRound| Some(round.memory.trace.accesses.get(index)?.calls());
            let stack = || self.with_round(stack).flatten().unwrap_or_default();
            self.offer_pause(return_after(site), |_| 0, stack);
        }
        self.with_round(|round| round.memory.end_call(self.thread.number));
        self.is_in_call.set(false);
    }

    /// `None` if the event counts as unseen.
    ///
    /// # Safety
    ///
    /// This thread may do what `event` says.
    pub(super) unsafe fn handle(&self, event: &Event, return_address: usize) -> Option<Reply> {
        if self.thread.is_released() {
            return None;
        }
        let origin = Origin { thread: self.thread.number, return_address };
        match *event {
            Event::Wait { address, expected, nanoseconds } => {
                // SAFETY: the caller vouches for the futex.
                let is_unchanged =
                    || unsafe { Atomic::load(address, 4).perform() } == u64::from(expected);
                let time = Duration::from_nanos(nanoseconds);
                return Some(Reply::Done(self.wait(address, is_unchanged, time).into()));
            }
            Event::Yield if self.is_in_call.get() => self.count_repeats(WEIGHT_OF_YIELD),
            Event::Yield => self.give_way(),
            Event::Sleep(nanoseconds) => {
                self.give_way();
                self.advance_clock(nanoseconds);
            }
            _ if !self.is_in_call.get() => return None,
            Event::Atomic(access) => {
                // SAFETY: the caller vouches for the access.
                return unsafe { self.atomic(access, origin) }.map(Reply::Done);
            }
            Event::Fence(order) => {
                self.record(origin, |round| round.memory.fence(origin, order))?
            }
            Event::Plain { address, size, writes } => {
                self.count_plain_access();
                let bytes = address..address.saturating_add(size);
                self.record(origin, |round| round.memory.plain(origin, bytes, writes))?;
            }
            Event::Volatile { address, writes, .. } => {
                let (site, _) = site(return_address, VOLATILE + u32::from(writes))?;
                self.before_access(site, address, |_| 0, return_address);
                self.record(origin, |round| round.memory.volatile(origin, address, writes))?;
            }
            Event::Free { address, size } => {
                // SAFETY: the block is still allocated, and the model reads only atomics inside it.
                let load = |address, size| unsafe { Atomic::load(address, size).perform() };
                return self.record(origin, |round| {
                    let is_first = round.memory.free(origin, address..address + size, load);
                    round.quarantine.extend(is_first.then_some(address));
                    Reply::Done(0)
                });
            }
            Event::Now(real) if !Session::has_outsiders() => {
                return self.with_round(|round| {
                    Reply::Done(*round.now.insert(round.now.unwrap_or(real) + CLOCK_STEP))
                });
            }
            Event::Synchronised => self.with_round(|round| round.memory.synchronise_all())?,
            Event::Now(_) | Event::Unmap { .. } | Event::Wake { .. } => return None,
        }
        // An outsider needs real time to get on.
        let is_skipped =
            matches!(event, Event::Yield | Event::Sleep(_)) && !Session::has_outsiders();
        Some(if is_skipped { Reply::Done(0) } else { Reply::Pass })
    }

    /// Makes `access`, and returns the value that it reads. `None` if it has not made it.
    ///
    /// # Safety
    ///
    /// This thread may make the access.
    unsafe fn atomic(&self, access: Atomic, origin: Origin) -> Option<u64> {
        use linmon_hooks::Operation::{CompareExchange, Load, Store};
        let Atomic { operation, address, size, .. } = access;
        let (site, part) = site(origin.return_address, operation as u32)?;
        if part == Part::Poisoning {
            return None;
        }
        let may_be_stale = operation == Load && part == Part::Ordinary;
        let older_stores = |memory: &Memory| match self.call.borrow().stale_loads {
            ..MOST_STALE_LOADS if may_be_stale => {
                memory.older_stores(origin.thread, address, access.order)
            }
            _ => 0,
        };
        let age = self.before_access(site, address, older_stores, origin.return_address);
        // SAFETY: the caller vouches for the address.
        let load = || unsafe { Atomic::load(address, size).perform() };
        // A bad address must crash here, while no lock is held.
        load();
        let (value, index) = self.record(origin, |round| {
            let replaced = load();
            // SAFETY: the caller vouches for the access.
            let old = unsafe { access.perform() };
            let has_failed = operation == CompareExchange && old != access.expected;
            let order = match part {
                Part::Ordinary if has_failed => access.failure,
                Part::Ordinary => access.order,
                // The unseen code that follows may acquire, whatever this access does.
                _ => Order::AcqRel,
            };
            let before = if operation == Store { replaced } else { old };
            let written = (operation != Load && !has_failed).then(load);
            let age = if may_be_stale && round.watch.checks_orderings { age } else { 0 };
            let performed =
                Performed { operation, order, before, written, is_of_lock: part != Part::Ordinary };
            let value = round.memory.atomic(origin, address..address + size, performed, age.into());
            if part == Part::Unpark {
                round.memory.synchronise_all();
            }
            (value, round.memory.trace.accesses.len() - 1)
        })?;
        self.call.borrow_mut().last = Some((site, index));
        Some(value)
    }

    /// The thread is about to access `address` at `site`, and may first wait or pause. Returns how
    /// stale its load is to be.
    fn before_access(
        &self,
        site: usize,
        address: usize,
        older_stores: impl FnOnce(&Memory) -> usize,
        return_address: usize,
    ) -> u8 {
        let mut call = self.call.borrow_mut();
        if call.touched.len() < MOST_TOUCHED && call.touched.insert(address) {
            call.repeats = 0;
            self.thread.advance();
        }
        drop(call);
        self.thread.note_event();
        self.count_repeats(1);
        self.offer_pause(site, older_stores, || calls_from(return_address))
    }

    fn offer_pause(
        &self,
        site: usize,
        older_stores: impl FnOnce(&Memory) -> usize,
        stack: impl FnOnce() -> Vec<usize>,
    ) -> u8 {
        let passes =
            *self.call.borrow_mut().passes.entry(site).and_modify(|it| *it += 1).or_default();
        if self.thread.is_tracing() {
            _ = self.thread.step(site) && self.thread.step(passes as usize);
        }
        let pause = Session::with(|session| {
            let round = session.round.as_mut().filter(|_| !self.thread.is_released())?;
            session.has_outsiders |= round.memory.has_met_outsider();
            let site = session.sites.note_reached(site);
            let point = round.pause(site.id, passes, older_stores)?;
            site.has_paused = true;
            Some((point, round.watch.takes_stacks))
        });
        let Some((point, takes_stacks)) = pause.flatten() else { return 0 };
        self.call.borrow_mut().stale_loads += u32::from(point.age > 0);
        self.thread.pause_at(point, if takes_stacks { stack() } else { Vec::new() });
        point.age
    }

    fn count_plain_access(&self) {
        let count = self.call.borrow().plain_accesses.wrapping_add(1);
        self.call.borrow_mut().plain_accesses = count;
        if count.is_multiple_of(PLAIN_PER_REPEAT) {
            self.thread.note_event();
            self.count_repeats(1);
        }
    }

    fn count_repeats(&self, count: u32) {
        self.call.borrow_mut().repeats += count;
        if self.call.borrow().repeats > SPINNING {
            self.give_way();
        }
    }

    fn give_way(&self) {
        self.call.borrow_mut().repeats = 0;
        self.thread.end_turn(State::Waiting);
        if Session::has_outsiders() {
            thread::yield_now();
        }
    }

    /// Sleeps on a futex for at most `time`, and says whether it was woken or never slept.
    fn wait(&self, address: usize, is_unchanged: impl FnOnce() -> bool, time: Duration) -> bool {
        // The code before and after a futex is often precompiled, and so unseen.
        let synchronise = || {
            self.is_in_call.get().then(|| self.with_round(|round| round.memory.synchronise_all()))
        };
        synchronise();
        let mut was_woken = true;
        if futex::enqueue(&self.thread, address, is_unchanged) {
            let fires_early =
                time <= LONGEST_EARLY_TIMEOUT && self.is_in_call.get() && !Session::has_outsiders();
            self.thread.sleep(time, fires_early);
            was_woken = futex::dequeue(&self.thread);
        }
        if !was_woken {
            self.advance_clock(time.as_nanos() as u64);
        }
        synchronise();
        was_woken
    }

    fn advance_clock(&self, nanoseconds: u64) {
        self.with_round(|round| round.now = round.now.map(|now| now.saturating_add(nanoseconds)));
    }

    /// Runs `step`, which adds one access to the trace, and adds the call stack if it is wanted.
    fn record<T>(&self, origin: Origin, step: impl FnOnce(&mut ObservedRound) -> T) -> Option<T> {
        let (result, wants_stack) = self.with_round(|round| {
            let (index, result) = (round.memory.trace.accesses.len(), step(round));
            let conflicts = round.memory.trace.conflict.is_some_and(|it| it.later == index);
            (result, (round.watch.takes_stacks || conflicts).then_some(index))
        })?;
        if let Some(index) = wants_stack {
            let stack = calls_from(origin.return_address).into();
            self.thread.note_event();
            self.with_round(|round| round.memory.trace.accesses[index].stack = Some(stack));
        }
        Some(result)
    }

    /// `None` once the thread runs free, when the round that is open may be another's.
    fn with_round<T>(&self, work: impl FnOnce(&mut ObservedRound) -> T) -> Option<T> {
        if self.thread.is_released() { None } else { Session::with_round(work) }
    }
}

/// The identifier and the part of the site of this `kind` whose hook returns to `return_address`.
fn site(return_address: usize, kind: u32) -> Option<(usize, Part)> {
    Session::with(|session| session.sites.get(return_address))?.or_else(|| {
        // The debug information has a lock of its own, which must not be taken under the session's.
        let resolved = Resolved::of(return_address, kind);
        Session::with(|session| session.sites.add(return_address, resolved))
    })
}

/// The call stack of this thread, without the hook that returns to `return_address` and its callees.
fn calls_from(return_address: usize) -> Vec<usize> {
    source::own_calls().into_iter().skip_while(|&call| call != return_address - 1).collect()
}
