//! The system that offers only what the standard library has.

use std::{
    convert::Infallible,
    thread::{self, JoinHandle},
    time::Duration,
};

use super::Pause;

/// There are no alarms, so there is no value of this type.
#[derive(Debug)]
pub(crate) struct Alarm(Infallible);

impl Alarm {
    pub(crate) fn for_this_thread() -> Option<Self> {
        None
    }

    pub(crate) fn is_set(&self) -> bool {
        match self.0 {}
    }

    pub(crate) fn set(&self, _delay: Duration, _pause: Pause) {
        match self.0 {}
    }

    pub(crate) fn cancel(&self) {
        match self.0 {}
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
}

pub(crate) fn available_memory() -> Option<u64> {
    None
}

/// At least two, so that the counter is tested when the number is not known.
pub(crate) fn cores() -> Vec<usize> {
    (0..thread::available_parallelism().map_or(2, usize::from)).collect()
}

pub(crate) fn pin_to(_core: usize) {}

pub(crate) fn demote(_thread: &JoinHandle<()>) {}
