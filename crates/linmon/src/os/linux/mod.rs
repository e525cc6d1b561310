//! Linux: timers for single threads, the scheduler's controls, `/proc`, and unwinding.

mod procfs;
mod scheduler;
mod time;
mod unwind;

pub(crate) use procfs::{ThreadProbe, available_memory};
pub(crate) use scheduler::{cores, demote, move_to, pin_to};
pub(crate) use time::{CpuClock, steady_time};
pub(super) use time::{KernelTimer, real_time_signals, sleep_precisely};
pub(crate) use unwind::Unwinder;
pub(super) use unwind::own_stack;
