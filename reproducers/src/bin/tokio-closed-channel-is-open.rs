//! tokio 1.55.1: while the last sender of an mpsc channel is being dropped, `is_closed` is true, and
//! a later `try_recv` says that there are still senders.

use std::{
    thread,
    time::{Duration, Instant},
};

use tokio::sync::mpsc::{self, error::TryRecvError};

fn main() {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(20) {
        let (sender, mut receiver) = mpsc::channel::<()>(1);
        thread::spawn(move || drop(sender));
        while !receiver.is_closed() {}
        assert_eq!(receiver.try_recv(), Err(TryRecvError::Disconnected));
    }
}
