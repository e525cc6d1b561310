//! Who runs when. A scheduler sees neither the calls nor their results.

use std::time::Instant;

use crate::os::Timer;

/// What the threads of one batch share.
pub(super) trait Scheduler: Send + Sync {
    /// Called once on each thread, before its first round.
    fn enter<'a>(&'a self, thread: usize, timer: Option<&'a mut Timer>) -> Box<dyn Turns + 'a>;
}

/// One thread's side of a [`Scheduler`]. Any of these may wait. It is dropped after the thread's
/// last call.
pub(super) trait Turns {
    /// The thread is about to begin the batch's round with this index.
    fn before_round(&mut self, _round: usize) {}

    /// Whether the thread should make its next call, or end its script here.
    fn before_call(&mut self) -> bool {
        true
    }

    /// The thread has little to do until others have got ahead.
    fn give_way(&mut self) {}
}

/// Lets every script run undisturbed, as a drain must, up to its end or the deadline.
#[derive(Clone, Copy)]
pub(super) struct Undisturbed {
    pub(super) deadline: Option<Instant>,
}

impl Scheduler for Undisturbed {
    fn enter<'a>(&'a self, _thread: usize, _timer: Option<&'a mut Timer>) -> Box<dyn Turns + 'a> {
        Box::new(*self)
    }
}

impl Turns for Undisturbed {
    fn before_call(&mut self) -> bool {
        self.deadline.is_none_or(|deadline| Instant::now() < deadline)
    }
}
