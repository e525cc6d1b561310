//! Linux: timers for single threads, the scheduler's controls, and `/proc`.

mod alarm;
mod procfs;
mod scheduler;

pub(crate) use alarm::{Alarm, Timer, nap};
pub(crate) use procfs::{ThreadProbe, available_memory};
pub(crate) use scheduler::{cores, demote, move_to, pin_to};
