//! What linmon asks of the operating system. All of it is optional.
//!
//! | part | gives | Linux | macOS | others |
//! |---|---|---|---|---|
//! | `signals` | alarms, crashes, where a thread is | `posix` | `posix` | `portable` |
//! | `kernel` | timers for threads, cores, `/proc`, callers | `linux` | `portable` | `portable` |

mod stack;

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

pub(crate) use kernel::{
    CpuClock, ThreadProbe, Unwinder, available_memory, cores, demote, move_to, pin_to, steady_time,
};
pub(crate) use signals::{
    Alarm, Child, Console, Timer, Timers, Watched, await_allocator, crash_has_spread, create_new,
    exit_at_once, make_folder, nap,
};
pub(crate) use stack::{Interrupted, Stack, StackLog};
