//! What POSIX makes possible: alarms that stop a thread, a look at a thread that is stuck,
//! surviving a crash, and an isolated child process. Only the registers in `signal` differ between
//! systems.

mod alarm;
mod crash;
mod process;
mod raw;
mod signal;

pub(crate) use alarm::{Alarm, Timer, Timers};
pub(crate) use crash::{Watched, crash_has_spread};
pub(crate) use process::{is_writing_a_file, isolate, kill_group};
pub(crate) use raw::{Console, await_allocator, create_new, exit_at_once, make_folder, nap};
pub(crate) use signal::with_own_stack;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub(super) use signal::{Handler, action_of, claim, interrupted, keeping_errno};
