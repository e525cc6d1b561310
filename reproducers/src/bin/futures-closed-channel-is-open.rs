//! futures-channel 0.3.34: after `close` has returned, `try_recv` says that the channel is empty and
//! not closed, while a send is under way.
//!
//! That send succeeds, so a receiver that closes and then drains until an error loses its message.

use std::{
    thread,
    time::{Duration, Instant},
};

use futures_channel::mpsc::{self, TryRecvError};

fn main() {
    let start = Instant::now();
    while start.elapsed() < Duration::from_secs(20) {
        let (sender, mut receiver) = mpsc::unbounded();
        thread::spawn(move || while sender.unbounded_send(()).is_ok() {});
        while receiver.try_recv().is_err() {}
        receiver.close();
        let error = std::iter::repeat_with(|| receiver.try_recv()).find_map(Result::err);
        assert_eq!(error, Some(TryRecvError::Closed));
    }
}
