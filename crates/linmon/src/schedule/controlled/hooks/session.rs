//! What the hooks of all threads share. One lock guards it, which only outsiders contend for.

#![allow(unsafe_code)]

use std::{
    cell::Cell,
    ffi::c_void,
    ptr,
    sync::{Mutex, PoisonError},
};

use rand::RngExt;

use super::sites::Sites;
use crate::{
    memory::{Memory, Trace},
    schedule::controlled::interleaving::PausePoint,
    workload::Random,
};

/// Not parking_lot's, whose table of waiters a paused thread may have locked.
static SESSION: Mutex<Option<Session>> = Mutex::new(None);

#[derive(Default)]
pub(super) struct Session {
    pub(super) sites: Sites,
    /// Whether the structure works with *outsiders*: threads that linmon does not control.
    pub(super) has_outsiders: bool,
    pub(super) round: Option<ObservedRound>,
}

impl Session {
    pub(super) fn replace(new: Option<Self>) {
        unobserved(|| *SESSION.lock().unwrap_or_else(PoisonError::into_inner) = new);
    }

    /// `work` must not wait, since any thread that frees memory needs the lock.
    pub(super) fn with<T>(work: impl FnOnce(&mut Self) -> T) -> Option<T> {
        unobserved(|| SESSION.lock().unwrap_or_else(PoisonError::into_inner).as_mut().map(work))
    }

    pub(super) fn has_outsiders() -> bool {
        Self::with(|session| session.has_outsiders) == Some(true)
    }

    pub(super) fn with_round<T>(work: impl FnOnce(&mut ObservedRound) -> T) -> Option<T> {
        Self::with(|session| session.round.as_mut().map(work)).flatten()
    }
}

/// What is done with the accesses of a round.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Watch {
    /// Whether loads may be stale, and data races count.
    pub(crate) checks_orderings: bool,
    /// Whether each keeps its call stack, which is slow.
    pub(crate) takes_stacks: bool,
}

/// Where threads are paused at random. Chances are in 256ths.
#[derive(Debug)]
pub(crate) struct Policy {
    /// The sites at which a thread is paused half of the time.
    pub(crate) held_sites: Vec<usize>,
    /// The chance of a pause at any other site.
    pub(crate) switch_chance: u8,
    /// The chance that a load is stale, if it may be.
    pub(crate) stale_chance: u8,
    pub(crate) random: Random,
}

pub(super) struct ObservedRound {
    pub(super) memory: Memory,
    pub(super) watch: Watch,
    pub(super) armed: Option<PausePoint>,
    pub(super) policy: Option<Policy>,
    /// The time that operations see, in nanoseconds. It moves only when they read it or sleep, so
    /// that the speed of the machine decides nothing. `None` until it is first read.
    pub(super) now: Option<u64>,
    /// The blocks that operations have freed. They are kept until the round is over, so that a use
    /// after a free is harmless and cannot be mistaken for a use of a new block.
    pub(super) quarantine: Vec<usize>,
    /// Whether all frees are seen. If not, an address says nothing of what is there.
    sees_frees: bool,
}

impl ObservedRound {
    pub(super) fn new(mut watch: Watch, sees_frees: bool) -> Self {
        // A replay may have been saved when the program had another allocator.
        watch.checks_orderings &= sees_frees;
        let (armed, policy, now, quarantine) = Default::default();
        let memory = Memory::new(watch.checks_orderings);
        Self { memory, watch, armed, policy, now, quarantine, sees_frees }
    }

    /// Whether a thread is to pause when it has passed `site` so many times in its call. If the
    /// access is a load, `older_stores` says how stale it may be.
    pub(super) fn pause(
        &mut self,
        site: usize,
        passes: u32,
        older_stores: impl FnOnce(&Memory) -> usize,
    ) -> Option<PausePoint> {
        if let Some(armed) = self.armed {
            return ((armed.site, armed.passes) == (site, passes)).then_some(armed);
        }
        let policy = self.policy.as_mut()?;
        let [switch, stale, age, hold] = policy.random.random::<u32>().to_le_bytes();
        let may_be_stale = stale < policy.stale_chance && self.watch.checks_orderings;
        let age = match if may_be_stale { older_stores(&self.memory) as u8 } else { 0 } {
            0 => 0,
            older => 1 + age % older,
        };
        let is_held = hold < 128 && policy.held_sites.contains(&site);
        (age > 0 || is_held || switch < policy.switch_chance).then_some(PausePoint {
            site,
            passes,
            age,
        })
    }

    /// Frees the quarantine, unless threads may still use it, and gives the trace.
    pub(super) fn end(mut self, has_stuck_threads: bool) -> Trace {
        unsafe extern "C" {
            fn free(block: *mut c_void);
        }
        self.memory.trace.conflict.take_if(|_| !self.sees_frees);
        for block in self.quarantine.into_iter().filter(|_| !has_stuck_threads) {
            // SAFETY: the structure has freed this block, and it is in the quarantine only once.
            unsafe { free(ptr::with_exposed_provenance_mut(block)) };
        }
        self.memory.trace
    }
}

thread_local! {
    /// Plain memory, which a signal handler or a thread that is ending may touch.
    static IS_UNOBSERVED: Cell<bool> = const { Cell::new(false) };
}

/// Whether this thread is inside [`unobserved`].
pub(crate) fn is_unobserved() -> bool {
    IS_UNOBSERVED.get()
}

/// Runs `work`, for which hooks do only what the code asks. That keeps their handler from seeing
/// linmon's own waits and frees, and so from calling itself.
#[inline]
pub(crate) fn unobserved<T>(work: impl FnOnce() -> T) -> T {
    let was = IS_UNOBSERVED.replace(true);
    let result = work();
    IS_UNOBSERVED.set(was);
    result
}
