//! What linmon asks of the operating system. Everything here is optional: `portable` does without.

#[cfg(all(target_os = "linux", not(feature = "portable")))]
#[path = "linux/mod.rs"]
mod system;
#[cfg(not(all(target_os = "linux", not(feature = "portable"))))]
#[path = "portable.rs"]
mod system;

use std::time::Duration;

pub(crate) use system::{
    Alarm, ThreadProbe, Timer, available_memory, cores, demote, move_to, nap, pin_to,
};

/// What a thread does when its [`Alarm`] goes off. It runs in a signal handler, so it must not
/// allocate, lock or panic. It may return a delay after which the alarm goes off again.
pub(crate) type Interruption = Box<dyn Fn() -> Option<Duration> + Sync>;
