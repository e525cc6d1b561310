//! What linmon asks of the operating system. Each part has a portable stand-in, which does less.
//!
//! | part | gives | Linux | macOS | others |
//! |---|---|---|---|---|
//! | `signals` | alarms, crashes, stacks, child processes | `posix` | `posix` | `portable` |
//! | `breakpoint` | a stop at a chosen instruction | on x86-64 | `portable` | `portable` |
//! | `kernel` | timers for threads, cores, `/proc`, callers | `linux` | `portable` | `portable` |

mod busy_machine;
mod exit;
mod stack;

#[cfg(all(target_os = "linux", target_arch = "x86_64", not(feature = "portable")))]
mod breakpoint;
#[cfg(not(all(target_os = "linux", target_arch = "x86_64", not(feature = "portable"))))]
#[path = "portable/breakpoint.rs"]
mod breakpoint;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
#[path = "linux/mod.rs"]
mod kernel;
#[cfg(not(all(target_os = "linux", not(feature = "portable"))))]
#[path = "portable/kernel.rs"]
mod kernel;

#[cfg(all(any(target_os = "linux", target_os = "macos"), not(feature = "portable")))]
#[path = "posix/mod.rs"]
mod signals;
#[cfg(not(all(any(target_os = "linux", target_os = "macos"), not(feature = "portable"))))]
#[path = "portable/signals.rs"]
mod signals;

pub(crate) use breakpoint::{Breakpoints, MachineCode, NoYields, Stoppable};
pub(crate) use busy_machine::UnloadedClock;
pub(crate) use busy_machine::{is_machine_busy, sample_load, yield_core};
pub(crate) use exit::fail_at_exit;
pub(crate) use kernel::{
    ThreadProbe, Unwinder, available_memory, cores, current_core, demote, mappings, move_to,
    run_on, shorten_time_slices, sleep_on, steady_time, thread_count, wake, wake_politely,
};
pub(crate) use signals::{
    Alarm, Console, Timer, Timers, Watched, await_allocator, crash_has_spread, create_new,
    exit_at_once, is_writing_a_file, isolate, kill_group, make_folder, nap, with_own_stack,
};
pub(crate) use stack::{Interrupted, Stack, StackLog};

/// How long a thread has run, and how often it has gone to sleep.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Usage {
    pub(crate) time: std::time::Duration,
    pub(crate) sleeps: u64,
}
