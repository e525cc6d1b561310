//! The waker of a task: it sets a flag, and unparks the task's thread.
//!
//! A structure clones a waker just before it registers it, and wakes one just after it has changed its
//! state. Those are the moments at which wake-ups get lost. A waker is allowed to be slow, so this
//! one sometimes sleeps there, which widens the race.

#![allow(unsafe_code, reason = "a waker made of `Wake` cannot run code when it is cloned")]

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

use crate::{
    call_notes::{self, WakerEvent},
    os,
    schedule::controlled::hooks,
};

/// Long enough for a call of another thread, even one that must first be woken.
const PAUSE_MICROSECONDS: u32 = 15;

/// A `static`, because `Waker::will_wake` compares its address. The data is an `Arc<WakeFlag>`.
static VTABLE: RawWakerVTable = RawWakerVTable::new(clone, wake, wake_by_ref, release);

#[derive(Debug)]
pub(crate) struct WakeFlag {
    is_set: AtomicBool,
    /// Whether it has ever been set by a thread that is not a worker.
    was_set_by_outsider: AtomicBool,
    thread: Thread,
    /// Whether the next clone, and the next wake, sleep for a moment.
    slow_clone: AtomicBool,
    slow_wake: AtomicBool,
}

impl WakeFlag {
    pub(super) fn of_this_thread() -> (Arc<Self>, Waker) {
        let ((is_set, was_set_by_outsider, slow_clone, slow_wake), thread) =
            (Default::default(), thread::current());
        let flag = Arc::new(Self { is_set, was_set_by_outsider, thread, slow_clone, slow_wake });
        // SAFETY: the waker owns one count of the `Arc`, as the functions of the table expect, and a
        // flag can be shared between threads.
        let waker = unsafe { Waker::new(Arc::into_raw(Arc::clone(&flag)).cast(), &VTABLE) };
        (flag, waker)
    }

    pub(crate) fn slow_down(&self, clone: bool, wake: bool) {
        self.slow_clone.store(clone, Relaxed);
        self.slow_wake.store(wake, Relaxed);
    }

    pub(crate) fn is_set(&self) -> bool {
        self.is_set.load(Relaxed)
    }

    pub(crate) fn was_set_by_outsider(&self) -> bool {
        self.was_set_by_outsider.load(Relaxed)
    }

    /// Call this before a poll, which then sees what was done before the last wake.
    pub(super) fn reset(&self) {
        self.is_set.swap(false, Acquire);
    }
}

fn pause_once_if(slow: &AtomicBool) {
    if slow.load(Relaxed) {
        slow.store(false, Relaxed);
        os::nap(PAUSE_MICROSECONDS);
    }
}

unsafe fn clone(flag: *const ()) -> RawWaker {
    os::with_own_stack(&|thread| call_notes::note_waker(WakerEvent::Cloned, thread));
    // SAFETY: the waker that is cloned keeps its flag alive, and the new one gets its own count.
    unsafe {
        pause_once_if(&(*flag.cast::<WakeFlag>()).slow_clone);
        Arc::increment_strong_count(flag.cast::<WakeFlag>());
    }
    RawWaker::new(flag, &VTABLE)
}

unsafe fn wake(flag: *const ()) {
    // SAFETY: the waker is used up, and its count is released last.
    unsafe {
        wake_by_ref(flag);
        release(flag);
    }
}

unsafe fn wake_by_ref(flag: *const ()) {
    // SAFETY: the waker keeps its flag alive.
    let flag = unsafe { &*flag.cast::<WakeFlag>() };
    if !call_notes::is_worker() {
        flag.was_set_by_outsider.store(true, Relaxed);
    }
    flag.is_set.store(true, Release);
    flag.thread.unpark();
    os::with_own_stack(&|thread| call_notes::note_waker(WakerEvent::Woken, thread));
    hooks::synchronise_all();
    pause_once_if(&flag.slow_wake);
}

unsafe fn release(flag: *const ()) {
    // The last of these frees the flag, which the model must not take for a race.
    hooks::synchronise_all();
    // SAFETY: this is the count that the waker owned.
    unsafe { Arc::decrement_strong_count(flag.cast::<WakeFlag>()) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn clones_set_the_same_flag_and_free_it() {
        let (flag, waker) = WakeFlag::of_this_thread();
        flag.slow_down(true, true);
        let clone = waker.clone();
        assert!(clone.will_wake(&waker) && !flag.is_set());
        clone.wake();
        assert!(flag.is_set());
        drop(waker);
        assert_eq!(Arc::strong_count(&flag), 1);
    }
}
