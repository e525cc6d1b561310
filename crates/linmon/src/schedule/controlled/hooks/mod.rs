//! Pauses threads at atomic accesses, and runs those on the [memory model](crate::memory). This
//! works only in a program that `cargo linmon` has built, whose code calls hooks.
//!
//! The model follows only the code of operations that has hooks. All other code is *unseen*, and is
//! taken to synchronise. An *outsider* is a thread that linmon does not control, such as one that the
//! structure has started. The handler's own work is *unobserved*: its hooks do nothing.
//!
//! | module | job |
//! |---|---|
//! | `observed` | handles the events of a controlled thread |
//! | `session` | the state that all threads share: the round's memory, its clock and its policy |
//! | `sites` | names each access by its place in the source |
//! | `futex` | lets threads sleep and wake without the kernel's choice of who runs |

#![allow(unsafe_code)]

mod futex;
mod observed;
pub(super) mod session;
mod sites;

use std::{cell::Cell, hint::black_box};

use linmon_hooks::{Atomic, Event, IS_LINKED, Operation, Reply};

use super::interleaving::PausePoint;
use crate::{memory::Trace, source::Locator};
use observed::Observed;
use session::{ObservedRound, Session, is_unobserved, unobserved};

pub(crate) use observed::CallBounds;
pub(super) use observed::{Attached, attach};
pub(super) use session::{Policy, Watch};
pub(crate) use sites::Site;

/// The hooks are in use as long as this exists. There is at most one at a time, since hooks know
/// nothing of runs.
pub(crate) struct Hooks {
    pub(crate) allocator: Allocator,
}

impl Hooks {
    /// `None` if the program has no hooks.
    pub(crate) fn claim() -> Option<Self> {
        if !IS_LINKED {
            return None;
        }
        // Reading the debug information for the first time would look like a hang inside a call.
        Locator::default().knows_lines();
        let allocator = Allocator::probe();
        Session::replace(Some(Session::default()));
        linmon_hooks::set_handler(Some(handle));
        Some(Self { allocator })
    }

    /// The sites that operations have reached, in the order in which they first did.
    pub(crate) fn sites(&self) -> Vec<Site> {
        Session::with(|session| session.sites.reached().to_vec()).unwrap_or_default()
    }

    /// The identifier of the reached site that `choose` picks by its index, given their number.
    pub(super) fn pick_site(&self, choose: impl FnOnce(usize) -> usize) -> Option<usize> {
        let pick = |session: &mut Session| {
            let sites = Some(session.sites.reached()).filter(|it| !it.is_empty())?;
            Some(sites[choose(sites.len())].id)
        };
        Session::with(pick).flatten()
    }

    /// Lets `policy` pause threads, whenever no point is armed.
    pub(super) fn set_policy(&self, policy: Option<Policy>) {
        Session::with_round(|round| round.policy = policy);
    }

    pub(super) fn arm(&self, point: Option<PausePoint>) {
        Session::with_round(|round| round.armed = point);
    }

    /// Whether the structure is known to have threads of its own, which may wake ours.
    pub(super) fn has_outsiders(&self) -> bool {
        Session::has_outsiders()
    }

    pub(super) fn begin_round(&self, watch: Watch) {
        let round = ObservedRound::new(watch, self.allocator == Allocator::Seen);
        Session::with(|session| session.round = Some(round));
    }

    pub(super) fn end_round(&self, has_stuck_threads: bool) -> Option<Trace> {
        Some(Session::with(|session| session.round.take())??.end(has_stuck_threads))
    }

    /// A hash of the values of the round's atomics.
    pub(super) fn fingerprint(&self) -> u64 {
        Session::with_round(|round| round.memory.fingerprint()).unwrap_or_default()
    }
}

impl Drop for Hooks {
    fn drop(&mut self) {
        linmon_hooks::set_handler(None);
        Session::replace(None);
    }
}

/// Receives the events of all threads.
///
/// # Safety
///
/// The calling thread may do what `event` says.
unsafe extern "C" fn handle(event: &Event, return_address: usize) -> Reply {
    if is_unobserved() {
        return Reply::Pass;
    }
    // SAFETY: the caller vouches for the event.
    unobserved(|| unsafe {
        let own = Observed::with_own(|own| own.handle(event, return_address));
        own.flatten()
            .unwrap_or_else(|| handle_unseen(event, own.is_none()).map_or(Reply::Pass, Reply::Done))
    })
}

/// Handles an event from outside any operation. The model needs to know only which atomics such code
/// writes, as that may synchronise, and which memory it frees.
///
/// # Safety
///
/// As for [`handle`].
unsafe fn handle_unseen(event: &Event, is_outsider: bool) -> Option<u64> {
    match *event {
        Event::Atomic(access) if access.operation != Operation::Load => {
            // SAFETY: the caller vouches for the access. A bad address crashes in the load, while
            // no lock is held.
            unsafe {
                Atomic::load(access.address, access.size).perform();
                Session::with_round(|round| {
                    round.memory.write_unseen(access.address, is_outsider);
                    access.perform()
                })
            }
        }
        Event::Free { address, size } | Event::Unmap { address, size } => {
            Session::with_round(|round| round.memory.forget(address..address.saturating_add(size)));
            None
        }
        Event::Wake { address, count } => {
            let woken = futex::wake(address, count);
            if woken > 0 && is_outsider {
                Session::with(|session| session.has_outsiders = true);
            }
            // The kernel has any others that sleep there.
            (woken == count).then_some(woken.into())
        }
        _ => None,
    }
}

/// Tells the memory model that linmon's own code, which has no hooks, synchronises here.
#[inline]
pub(crate) fn synchronise_all() {
    if IS_LINKED {
        Session::with_round(|round| round.memory.synchronise_all());
    }
}

/// Announces a plain read or write of `place`, before which the thread may be paused. None is made.
#[inline(always)]
pub(crate) fn pretend_access<T>(place: &T, writes: bool) {
    unsafe extern "C" {
        safe fn __tsan_volatile_write1(address: usize);
        safe fn __tsan_read1(address: usize);
        safe fn __tsan_write1(address: usize);
    }
    if IS_LINKED {
        let address = std::ptr::from_ref(place).addr();
        __tsan_volatile_write1(address);
        if writes { __tsan_write1(address) } else { __tsan_read1(address) }
    }
}

/// Whether the hooks see what the program's global allocator frees.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Allocator {
    /// It frees through the C library.
    Seen,
    /// It does not. A block that it reuses would look like a data race.
    Unseen,
    /// It seems to take a lock that has hooks. The handler allocates, and so could deadlock.
    Locking,
}

thread_local! {
    static LAST_FREED: Cell<usize> = const { Cell::new(0) };
    /// Whether the allocator has written any atomic, and whether it has swapped one.
    static WRITES: Cell<(bool, bool)> = const { Cell::new((false, false)) };
}

impl Allocator {
    /// No other handler may be set.
    fn probe() -> Self {
        WRITES.set((false, false));
        linmon_hooks::set_handler(Some(note_allocator_event));
        // So many blocks of so many sizes also reach the slow path of an allocator with a cache.
        let blocks: Vec<_> =
            (0..2000).map(|index| Vec::<u8>::with_capacity(8 << (index % 12))).collect();
        drop(black_box(blocks));
        let block = black_box(Box::new(0_u64));
        let address = (&raw const *block).addr();
        drop(block);
        linmon_hooks::set_handler(None);
        // An allocator that only counts may wrap the system's, but then it swaps nothing.
        match (LAST_FREED.take() == address, WRITES.get()) {
            (true, (_, false)) => Self::Seen,
            (false, (false, _)) => Self::Unseen,
            _ => Self::Locking,
        }
    }
}

extern "C" fn note_allocator_event(event: &Event, _: usize) -> Reply {
    match *event {
        Event::Free { address, .. } => LAST_FREED.set(address),
        Event::Atomic(it) if it.operation != Operation::Load => {
            let swaps = matches!(it.operation, Operation::Swap | Operation::CompareExchange);
            WRITES.set((true, WRITES.get().1 || swaps));
        }
        _ => {}
    }
    Reply::Pass
}
