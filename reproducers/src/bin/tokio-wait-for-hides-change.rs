//! tokio 1.55.1: if a watch's `wait_for` had to wait for a new value, `Ref::has_changed` says that
//! the value is not new. One thread is enough.
//!
//! The wait marks the value as seen before the `Ref` is made. With no wait, the answer is right.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
};

use tokio::sync::watch;

fn main() {
    let (sender, mut receiver) = watch::channel(0);
    let mut context = Context::from_waker(Waker::noop());
    let mut wait = pin!(receiver.wait_for(|value| *value == 1));
    _ = wait.as_mut().poll(&mut context);
    sender.send_replace(1);
    if let Poll::Ready(Ok(value)) = wait.poll(&mut context) {
        assert!(value.has_changed(), "the value went from 0 to {}", *value);
    }
}
