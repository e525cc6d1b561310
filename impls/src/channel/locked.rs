//! A channel for many senders and receivers: a queue under a lock, and a list of wakers for each side.
//!
//! A call that cannot go on puts its waker on its side's list, and then tries once more. Whoever
//! changes the queue or closes the channel wakes the other side afterwards. So either the second
//! try sees the change, or the change finds the waker:
//!
//! ```text
//! receiver   |-try: empty-|            |-enlist-|  |-try: 1-|
//! sender                    |-push 1-|  |-wake-|
//! ```

#![allow(unsafe_code, reason = "the channel drops its values by hand, as one on raw slots must")]

use std::{
    collections::VecDeque,
    future::poll_fn,
    mem::ManuallyDrop,
    sync::{
        Arc,
        atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst},
    },
    task::Poll,
};

use linmon::{Received, Sent, Tracked};
use parking_lot::Mutex;

use super::waiters::Waiters;

/// The one step that is taken differently.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    None,
    /// A call does not try again after it has enlisted.
    NoSecondTry,
    /// A future that is still on the list only replaces its waker, in a second step.
    ReplaceWakerLate,
    /// A receive unlocks the empty queue before it asks whether the senders are gone.
    AskClosedLate,
    /// A future keeps the result of its second try for the next poll.
    KeepResult,
    /// Whichever side finds the other gone drops the values, though both may.
    BothCleanUp,
}

struct Shared {
    queue: Mutex<VecDeque<ManuallyDrop<Tracked>>>,
    capacity: usize,
    senders: Side,
    receivers: Side,
    has_one_side_left: AtomicBool,
    fault: Fault,
}

struct Side {
    ends: AtomicUsize,
    waiters: Waiters,
}

impl Side {
    fn is_gone(&self) -> bool {
        self.ends.load(SeqCst) == 0
    }
}

pub(super) struct Sender(Arc<Shared>);
pub(super) struct Receiver(Arc<Shared>);

/// `capacity` is at least 1.
pub(super) fn channel(capacity: usize, fault: Fault) -> (Sender, Receiver) {
    let side = || Side { ends: 1.into(), waiters: Waiters::default() };
    let (queue, has_one_side_left) = Default::default();
    let (senders, receivers) = (side(), side());
    let shared = Arc::new(Shared { queue, capacity, senders, receivers, has_one_side_left, fault });
    (Sender(Arc::clone(&shared)), Receiver(shared))
}

impl Shared {
    /// Waits on `side` until `attempt` has a result.
    async fn wait<T>(&self, side: &Side, mut attempt: impl FnMut() -> Option<T>) -> T {
        let (waiter, mut kept) = (side.waiters.waiter(), None);
        poll_fn(|context| {
            if self.fault == Fault::ReplaceWakerLate && waiter.is_listed() {
                waiter.replace_waker(context.waker());
                return Poll::Pending;
            }
            if let Some(result) = kept.take().or_else(&mut attempt) {
                return Poll::Ready(result);
            }
            waiter.enlist(context.waker());
            match (self.fault != Fault::NoSecondTry).then(&mut attempt).flatten() {
                Some(result) if self.fault == Fault::KeepResult => {
                    kept = Some(result);
                    context.waker().wake_by_ref();
                    Poll::Pending
                }
                Some(result) => Poll::Ready(result),
                None => Poll::Pending,
            }
        })
        .await
    }

    /// Drops one end of `side`. The side that goes last drops the values.
    fn leave(&self, side: &Side, other: &Side) {
        if side.ends.fetch_sub(1, SeqCst) > 1 {
            return;
        }
        other.waiters.wake();
        let is_last = match self.fault {
            Fault::BothCleanUp => other.is_gone(),
            _ => self.has_one_side_left.swap(true, SeqCst),
        };
        if is_last {
            // SAFETY: no end is left to take a value. Only the fault comes here twice, and a
            // `Tracked` holds no pointer, so its second drop is noticed and does no harm.
            self.queue.lock().iter_mut().for_each(|value| unsafe { ManuallyDrop::drop(value) });
        }
    }
}

impl Sender {
    pub(super) fn try_send(&self, value: u64) -> Sent {
        let Shared { queue, capacity, receivers, .. } = &*self.0;
        let mut queue = queue.lock();
        if receivers.is_gone() {
            return Sent::Closed;
        } else if queue.len() == *capacity {
            return Sent::Full;
        }
        queue.push_back(ManuallyDrop::new(Tracked::new(value)));
        drop(queue);
        receivers.waiters.wake();
        Sent::Accepted
    }

    pub(super) async fn send(&self, value: u64) -> Sent {
        let attempt = || Some(self.try_send(value)).filter(|&it| it != Sent::Full);
        self.0.wait(&self.0.senders, attempt).await
    }
}

impl Receiver {
    pub(super) fn try_recv(&self) -> Received {
        let Shared { queue, senders, fault, .. } = &*self.0;
        let mut queue = queue.lock();
        let Some(value) = queue.pop_front() else {
            if *fault == Fault::AskClosedLate {
                drop(queue);
            }
            return if senders.is_gone() { Received::Closed } else { Received::Empty };
        };
        drop(queue);
        senders.waiters.wake();
        Received::Value(ManuallyDrop::into_inner(value).get())
    }

    pub(super) async fn recv(&self) -> Received {
        let attempt = || Some(self.try_recv()).filter(|&it| it != Received::Empty);
        self.0.wait(&self.0.receivers, attempt).await
    }

    pub(super) fn len(&self) -> usize {
        self.0.queue.lock().len()
    }
}

impl Clone for Sender {
    fn clone(&self) -> Self {
        self.0.senders.ends.fetch_add(1, SeqCst);
        Self(Arc::clone(&self.0))
    }
}

impl Clone for Receiver {
    fn clone(&self) -> Self {
        self.0.receivers.ends.fetch_add(1, SeqCst);
        Self(Arc::clone(&self.0))
    }
}

impl Drop for Sender {
    fn drop(&mut self) {
        self.0.leave(&self.0.senders, &self.0.receivers);
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.0.leave(&self.0.receivers, &self.0.senders);
    }
}
