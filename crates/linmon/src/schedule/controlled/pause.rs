//! How a thread is stopped inside a call.

use std::sync::Arc;

use super::{
    hooks::{self, Attached, Hooks},
    interleaving::PausePoint,
    thread::ControlledThread,
};
use crate::os::{Breakpoints, Stoppable};

/// The mechanism that pauses the running thread when it reaches a point.
pub(crate) enum PauseSource {
    /// Threads switch only between calls, or when a call waits.
    None,
    /// These work in unmodified code, and see nothing else of a thread.
    Breakpoints(Breakpoints),
    /// These need code that `cargo linmon` has built. They also see every access to memory, and end
    /// the turn of a thread that spins or sleeps.
    Hooks(Hooks),
}

/// Connects a thread to a [`PauseSource`], as long as it exists.
#[expect(dead_code, reason = "each acts until it is dropped")]
pub(super) enum Connection {
    None,
    Breakpoints(Stoppable),
    Hooks(Attached),
}

/// What each worker must call before its first turn.
pub(super) type Connect = fn(&Arc<ControlledThread>) -> Connection;

impl PauseSource {
    /// The best that this program and this system have.
    pub(crate) fn claim() -> Self {
        Hooks::claim().map_or_else(Self::claim_breakpoints, Self::Hooks)
    }

    /// Breakpoints if the system allows them, even in a program that has hooks.
    pub(crate) fn claim_breakpoints() -> Self {
        Breakpoints::claim().map_or(Self::None, Self::Breakpoints)
    }

    pub(crate) fn can_pause(&self) -> bool {
        !matches!(self, Self::None)
    }

    pub(crate) fn hooks(&self) -> Option<&Hooks> {
        if let Self::Hooks(hooks) = self { Some(hooks) } else { None }
    }

    pub(crate) fn has_hooks(&self) -> bool {
        self.hooks().is_some()
    }

    /// Makes the thread that runs next pause at `point`. `None` withdraws a point that was not
    /// reached. No thread is running.
    pub(super) fn arm(&self, point: Option<PausePoint>) {
        match (self, point) {
            (Self::None, _) => {}
            (Self::Breakpoints(breakpoints), Some(at)) => breakpoints.set(at.site, at.passes),
            (Self::Breakpoints(breakpoints), None) => breakpoints.clear(),
            (Self::Hooks(hooks), _) => hooks.arm(point),
        }
    }

    pub(super) fn connector(&self) -> Connect {
        match self {
            Self::None => |_| Connection::None,
            Self::Breakpoints(_) => |thread| {
                let (paused, stepped) = (Arc::clone(thread), Arc::clone(thread));
                let stoppable =
                    Stoppable::new(move |at| paused.pause(at), move |next| stepped.step(next));
                Connection::Breakpoints(stoppable)
            },
            Self::Hooks(_) => |thread| Connection::Hooks(hooks::attach(thread)),
        }
    }
}
