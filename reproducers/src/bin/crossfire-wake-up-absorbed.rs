//! crossfire 2.0.13, an old version: a receive that is polled without a wake takes a value before it
//! withdraws its waker. The wake-up for the next value can go to that waker, and is lost.
//!
//! A `select!` makes such polls. A slow waker holds the receive between its two steps.

use std::{
    pin::{Pin, pin},
    sync::{
        Arc, Barrier,
        atomic::{AtomicBool, Ordering::SeqCst},
    },
    task::{Context, Wake, Waker},
    thread,
};

struct Flag(AtomicBool);

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.0.store(true, SeqCst);
    }
}

struct Slow(Barrier);

impl Wake for Slow {
    fn wake(self: Arc<Self>) {
        self.0.wait();
        self.0.wait();
    }
}

fn is_ready(future: Pin<&mut impl Future>, waker: &Waker) -> bool {
    future.poll(&mut Context::from_waker(waker)).is_ready()
}

fn main() {
    let (tx, rx) = crossfire::mpmc::bounded_async(1);
    let (woken, slow) = (Arc::new(Flag(false.into())), Arc::new(Slow(Barrier::new(2))));
    let (mut sleeper, mut eager, mut send) = (pin!(rx.recv()), pin!(rx.recv()), pin!(tx.send(2)));
    is_ready(sleeper.as_mut(), &woken.clone().into());
    is_ready(eager.as_mut(), Waker::noop());
    _ = tx.try_send(1);
    is_ready(send.as_mut(), &slow.clone().into());
    thread::scope(|scope| {
        // It takes 1, and stands still while it wakes the sender.
        scope.spawn(|| is_ready(eager, Waker::noop()));
        slow.0.wait();
        woken.0.store(false, SeqCst);
        is_ready(sleeper.as_mut(), &woken.clone().into());
        is_ready(send, Waker::noop());
        slow.0.wait();
    });
    assert!(rx.is_empty() || woken.0.load(SeqCst), "2 is inside, and a receive sleeps");
}
