//! The waker of a task.
//!
//! A channel clones a waker just before it enlists it, and wakes one just after it has changed the
//! queue. Those are the moments at which wake-ups get lost, and a waker may take its time. So this
//! one sometimes stands still there.

#![allow(unsafe_code, reason = "a waker made of `Wake` does not hear of its clones")]

use std::{
    sync::{
        Arc,
        atomic::{
            AtomicBool,
            Ordering::{Acquire, Relaxed, Release},
        },
    },
    task::{RawWaker, RawWakerVTable, Waker},
    thread::{self, Thread},
};

use crate::os;

/// Long enough for a call of another thread, even one that must first be woken.
const PAUSE_MICROSECONDS: u32 = 15;

/// A `static`, because `Waker::will_wake` compares its address. The data is an `Arc<Bell>`.
static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

#[derive(Debug)]
pub(super) struct Bell {
    rung: AtomicBool,
    thread: Thread,
    /// Whether the next clone, and the next wake, stand still.
    slow_clone: AtomicBool,
    slow_wake: AtomicBool,
}

impl Bell {
    pub(super) fn of_this_thread() -> (Arc<Self>, Waker) {
        let (rung, slow_clone, slow_wake) = Default::default();
        let bell = Arc::new(Self { rung, thread: thread::current(), slow_clone, slow_wake });
        // SAFETY: the waker owns one count of the `Arc`, as the functions of the table expect, and a
        // bell can be shared between threads.
        let waker = unsafe { Waker::new(Arc::into_raw(Arc::clone(&bell)).cast(), &VTABLE) };
        (bell, waker)
    }

    pub(super) fn slow_down(&self, clone: bool, wake: bool) {
        self.slow_clone.store(clone, Relaxed);
        self.slow_wake.store(wake, Relaxed);
    }

    pub(super) fn is_rung(&self) -> bool {
        self.rung.load(Relaxed)
    }

    /// Call this before a poll, which then sees what was done before the last wake.
    pub(super) fn silence(&self) {
        self.rung.swap(false, Acquire);
    }
}

fn pause_once_if(slow: &AtomicBool) {
    if slow.load(Relaxed) {
        slow.store(false, Relaxed);
        os::nap(PAUSE_MICROSECONDS);
    }
}

unsafe fn clone(bell: *const ()) -> RawWaker {
    // SAFETY: the waker that is cloned keeps its bell alive, and the new one gets its own count.
    unsafe {
        pause_once_if(&(*bell.cast::<Bell>()).slow_clone);
        Arc::increment_strong_count(bell.cast::<Bell>());
    }
    RawWaker::new(bell, &VTABLE)
}

unsafe fn wake(bell: *const ()) {
    // SAFETY: the waker is used up, and its count is released last.
    unsafe {
        wake_by_ref(bell);
        release(bell);
    }
}

unsafe fn wake_by_ref(bell: *const ()) {
    // SAFETY: the waker keeps its bell alive.
    let bell = unsafe { &*bell.cast::<Bell>() };
    bell.rung.store(true, Release);
    bell.thread.unpark();
    pause_once_if(&bell.slow_wake);
}

unsafe fn release(bell: *const ()) {
    // SAFETY: this is the count that the waker owned.
    unsafe { Arc::decrement_strong_count(bell.cast::<Bell>()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clones_ring_the_same_bell_and_free_it() {
        let (bell, waker) = Bell::of_this_thread();
        bell.slow_down(true, true);
        let clone = waker.clone();
        assert!(clone.will_wake(&waker) && !bell.is_rung());
        clone.wake();
        assert!(bell.is_rung());
        drop(waker);
        assert_eq!(Arc::strong_count(&bell), 1);
    }
}
