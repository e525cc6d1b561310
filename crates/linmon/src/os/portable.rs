//! The system that offers only what the standard library has.

use std::{
    convert::Infallible,
    thread::{self, JoinHandle},
    time::Duration,
};

use super::Interruption;

/// There are no timers, so there is no value of this type.
#[derive(Debug)]
pub(crate) struct Timer(Infallible);

impl Timer {
    pub(crate) fn for_this_thread() -> Option<Self> {
        None
    }

    pub(crate) fn alarm(&mut self, _interruption: Interruption) -> Alarm<'_> {
        Alarm(self)
    }
}

#[derive(Debug)]
pub(crate) struct Alarm<'a>(&'a Timer);

impl Alarm<'_> {
    pub(crate) fn is_set(&self) -> bool {
        match self.0.0 {}
    }

    pub(crate) fn set(&self, _delay: Duration) {
        match self.0.0 {}
    }
}

pub(crate) fn nap(microseconds: u32) {
    thread::sleep(Duration::from_micros(microseconds.into()));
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
}

pub(crate) fn available_memory() -> Option<u64> {
    None
}

/// At least two, so that the counter is tested when the number is not known.
pub(crate) fn cores() -> Vec<usize> {
    (0..thread::available_parallelism().map_or(2, usize::from)).collect()
}

pub(crate) fn pin_to(_core: usize) {}

pub(crate) fn move_to(_place: usize) {}

pub(crate) fn demote(_thread: &JoinHandle<()>) {}
