//! Living through a crash, or at least telling of it.
//!
//! The heap may be corrupt, and the thread that crashed may hold its lock for ever. So:
//!
//! 1. That thread stays in its signal handler, and stands [`Guard`].
//! 2. The thread that leads the run prints a [`Notice`] and saves the log, without allocating.
//! 3. It tries the allocator. If that works, the crash is reported like any other failure.
//! 4. If it gets stuck or crashes on the way, the guard ends the process with the exit code 1.

mod guard;
mod log;
mod notice;
mod noticed;

pub(super) use guard::Guard;
pub(super) use notice::{Notice, Scene};
pub(crate) use noticed::Noticed;
