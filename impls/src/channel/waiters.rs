//! The tasks that wait on one side of a channel.

use std::{
    mem,
    sync::atomic::{AtomicU64, Ordering::Relaxed},
    task::Waker,
};

use parking_lot::Mutex;

#[derive(Default)]
pub(super) struct Waiters {
    listed: Mutex<Vec<(u64, Waker)>>,
    tickets: AtomicU64,
}

impl Waiters {
    /// A place for one call, which is not yet on the list.
    pub(super) fn waiter(&self) -> Waiter<'_> {
        Waiter { waiters: self, ticket: self.tickets.fetch_add(1, Relaxed) }
    }

    /// Wakes them all, so that one which is cancelled has no wake-up to pass on.
    pub(super) fn wake(&self) {
        let listed = mem::take(&mut *self.listed.lock());
        listed.into_iter().for_each(|(_, waker)| waker.wake());
    }
}

/// It leaves the list when it is woken or dropped.
pub(super) struct Waiter<'a> {
    waiters: &'a Waiters,
    ticket: u64,
}

impl Waiter<'_> {
    pub(super) fn enlist(&self, waker: &Waker) {
        let mut listed = self.waiters.listed.lock();
        listed.retain(|&(ticket, _)| ticket != self.ticket);
        listed.push((self.ticket, waker.clone()));
    }

    pub(super) fn is_listed(&self) -> bool {
        self.waiters.listed.lock().iter().any(|&(ticket, _)| ticket == self.ticket)
    }

    /// Does nothing if it is not on the list.
    pub(super) fn replace_waker(&self, waker: &Waker) {
        let mut listed = self.waiters.listed.lock();
        if let Some((_, old)) = listed.iter_mut().find(|(ticket, _)| *ticket == self.ticket) {
            old.clone_from(waker);
        }
    }
}

impl Drop for Waiter<'_> {
    fn drop(&mut self) {
        self.waiters.listed.lock().retain(|&(ticket, _)| ticket != self.ticket);
    }
}
