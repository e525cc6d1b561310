//! The crate kanal.

use kanal::{ReceiveErrorTimeout, Receiver, SendErrorTimeout, Sender};
use linmon::{Channel, Received, Sent, Tracked};

use super::parts::{TIMEOUT, bounded_or_not, number, numbers, received, sent};

type Kanal = Channel<Sender<Tracked>, Receiver<Tracked>>;

pub(super) fn blocking(capacity: Option<usize>) -> Kanal {
    bounded_or_not(capacity, kanal::bounded, kanal::unbounded)
        .many_receivers()
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .try_send(|tx, value| match tx.try_send(Tracked::new(value)) {
            Ok(true) => Sent::Accepted,
            Ok(false) => Sent::Full,
            Err(_) => Sent::Closed,
        })
        .try_send(|tx, value| {
            let result = tx.send_timeout(Tracked::new(value), TIMEOUT);
            sent(result, |it| *it != SendErrorTimeout::Timeout)
        })
        .recv(|rx| rx.recv().ok().map(number))
        .recv_batch(|rx| {
            let mut items = Vec::from_iter(rx.recv().ok());
            // It fails only if the receivers are gone.
            let _ = rx.drain_into(&mut items);
            numbers(items)
        })
        .try_recv(|rx| match rx.try_recv() {
            Ok(Some(item)) => Received::Value(item.get()),
            Ok(None) => Received::Empty,
            Err(_) => Received::Closed,
        })
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}

pub(super) fn timed(capacity: Option<usize>) -> Kanal {
    blocking(capacity)
        .try_recv(|rx| received(rx.recv_timeout(TIMEOUT), |it| *it != ReceiveErrorTimeout::Timeout))
}

pub(super) fn optional(capacity: Option<usize>) -> Kanal {
    blocking(capacity).try_send(|tx, value| {
        let result = tx.send_option_timeout(&mut Some(Tracked::new(value)), TIMEOUT);
        sent(result, |it| *it != SendErrorTimeout::Timeout)
    })
}

pub(super) fn async_sends(capacity: Option<usize>) -> Kanal {
    blocking(capacity)
        .send_async(async |tx, value| tx.as_async().send(Tracked::new(value)).await.is_ok())
}

/// Its documentation says that a cancelled receive can lose a value.
pub(super) fn async_receives(capacity: Option<usize>) -> Kanal {
    blocking(capacity)
        .cancel(false)
        .recv_async(async |rx| rx.as_async().recv().await.ok().map(number))
}
