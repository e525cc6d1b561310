//! What linmon asks of the operating system. Everything here is optional: `portable` does without.

use std::time::Duration;

#[cfg(all(target_os = "linux", not(feature = "portable")))]
#[path = "linux/mod.rs"]
mod system;
#[cfg(not(all(target_os = "linux", not(feature = "portable"))))]
#[path = "portable.rs"]
mod system;

pub(crate) use system::{Alarm, ThreadProbe, available_memory, cores, demote, pin_to};

/// What a thread does when its [`Alarm`] interrupts it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pause {
    /// Lets another thread have the core, if one is waiting.
    Yield,
    /// Stands still, even if no other thread wants the core.
    Sleep(Duration),
}
