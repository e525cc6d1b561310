//! Linux: timers for single threads, the scheduler's controls, `/proc`, and unwinding.

mod procfs;
mod scheduler;
mod time;
mod unwind;

pub(crate) use procfs::{ThreadProbe, available_memory, mappings, thread_count};
pub(crate) use scheduler::{
    cores, current_core, demote, move_to, run_on, shorten_time_slices, sleep_on, wake,
    wake_politely,
};
pub(crate) use time::steady_time;
pub(super) use time::{KernelTimer, available_time, real_time_signals, sleep_precisely};
pub(crate) use unwind::Unwinder;
pub(super) use unwind::own_stack;
