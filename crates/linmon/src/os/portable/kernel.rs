//! The portable stand-in for the `kernel` module. It uses only the standard library.

#![allow(dead_code, reason = "only systems with signals ask for timers and stacks")]

use std::{
    convert::Infallible,
    ffi::c_int,
    iter,
    ops::Range,
    sync::{LazyLock, atomic::AtomicU32},
    thread::{self, JoinHandle},
    time::{Duration, Instant},
};

use super::{Usage, stack::Stack};

/// There are no timers for single threads, so there is no value of this type.
#[derive(Debug)]
pub(super) struct KernelTimer(Infallible);

impl KernelTimer {
    pub(super) fn for_this_thread(_signal: c_int) -> Option<Self> {
        None
    }

    pub(super) fn set(&self, _delay: Option<Duration>) {
        match self.0 {}
    }
}

pub(super) fn real_time_signals() -> impl Iterator<Item = c_int> {
    iter::empty()
}

pub(super) fn sleep_precisely() {}

pub(super) fn own_stack() -> Range<usize> {
    0..0
}

/// Cannot unwind, so it gives only the address of the interrupted instruction.
#[derive(Debug, Default)]
pub(crate) struct Unwinder {}

impl Unwinder {
    pub(crate) fn addresses(&mut self, stack: &Stack) -> Vec<usize> {
        vec![stack.pc()]
    }
}

/// Threads cannot be inspected, so there is no value of this type.
#[derive(Debug)]
pub(crate) struct ThreadProbe(Infallible);

impl ThreadProbe {
    pub(crate) fn of_this_thread() -> Option<Self> {
        None
    }

    pub(crate) fn time_on_core(&self) -> Option<Duration> {
        match self.0 {}
    }

    pub(crate) fn waits_for_machine(&self) -> bool {
        match self.0 {}
    }

    pub(crate) fn spins(&self) -> bool {
        match self.0 {}
    }
}

pub(crate) fn steady_time() -> Duration {
    static ORIGIN: LazyLock<Instant> = LazyLock::new(Instant::now);
    ORIGIN.elapsed()
}

impl Usage {
    /// As if a thread never slept, and always had a core.
    pub(crate) fn of_this_thread() -> Self {
        Self { time: steady_time(), sleeps: 0 }
    }
}

/// `wake` does nothing on this system, so this sleeps only briefly and the caller polls.
pub(crate) fn sleep_on(_word: &AtomicU32, _value: u32, _time: Option<Duration>) {
    thread::sleep(Duration::from_micros(20));
}

pub(crate) fn wake(_word: &AtomicU32) {}

pub(crate) fn current_core() -> usize {
    0
}

pub(crate) fn run_on(_cores: &[usize]) {}

pub(crate) fn mappings() -> Vec<(Range<usize>, String)> {
    Vec::new()
}

pub(crate) fn thread_count() -> Option<usize> {
    None
}

pub(super) fn available_time(_process: u32, _cores: &[usize]) -> Option<Duration> {
    None
}

pub(crate) fn available_memory() -> Option<u64> {
    None
}

/// Assumes two cores if their number is unknown, so that the clock's counter is still tested.
pub(crate) fn cores() -> Vec<usize> {
    (0..thread::available_parallelism().map_or(2, usize::from)).collect()
}

pub(crate) fn move_to(_place: usize) {}

pub(crate) fn wake_politely(_is_polite: bool) {}

pub(crate) fn shorten_time_slices() {}

pub(crate) fn demote(_thread: &JoinHandle<()>) {}
