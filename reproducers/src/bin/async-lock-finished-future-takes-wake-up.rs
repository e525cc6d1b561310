//! async-lock 3.5.0: a future of `RwLock::write` that has finished takes the wake-up of the next
//! writer, which then sleeps on a free lock. One thread is enough.
//!
//! The future keeps its listener until it is dropped, which is late if it was pinned for a `select`.
//! The crate's issue 91 looks alike, but there the future that is kept has not finished.

use std::{
    pin::pin,
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    task::{Context, Wake, Waker},
};

use async_lock::RwLock;

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

fn main() {
    let (lock, woken) = (RwLock::new(()), Arc::new(Flag(false.into())));
    let mut first = pin!(lock.write());
    if first.as_mut().poll(&mut Context::from_waker(Waker::noop())).is_pending() {
        return;
    }
    let reader = lock.try_read();
    let (mut second, waker) = (pin!(lock.write()), Waker::from(woken.clone()));
    let waits = second.as_mut().poll(&mut Context::from_waker(&waker)).is_pending();
    drop(reader);
    assert!(!waits || woken.0.load(SeqCst), "no guard is left, and the writer sleeps");
}
