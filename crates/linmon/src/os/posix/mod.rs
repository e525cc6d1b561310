//! What signals make possible: alarms that stop a thread, a look at a thread that is stuck, and
//! living through a crash. All of it needs only POSIX, but for the registers in `context`.

mod alarm;
mod child;
mod context;
mod crash;
mod raw;
mod signal;
mod signaller;
mod watched;

pub(crate) use alarm::{Alarm, Timer, Timers};
pub(crate) use child::Child;
pub(crate) use crash::crash_has_spread;
pub(crate) use raw::{Console, await_allocator, create_new, exit_at_once, make_folder, nap};
pub(crate) use watched::Watched;
#[cfg(all(target_os = "linux", target_arch = "x86_64"))]
pub(super) use {
    context::interrupted,
    signal::{Handler, claim, keeping_errno},
};
