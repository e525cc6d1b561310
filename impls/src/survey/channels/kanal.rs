//! The crate kanal.

use kanal::{ReceiveErrorTimeout, Receiver, SendErrorTimeout, Sender};
use linmon::{Channel, Received, Sent, Tracked};

use super::parts::{TIMEOUT, many_to_many, number, numbers, received, sent};

type Kanal = Channel<Sender<Tracked>, Receiver<Tracked>>;

pub(super) fn blocking(capacity: Option<usize>) -> Kanal {
    many_to_many(capacity, kanal::bounded, kanal::unbounded)
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .try_send(|tx, value| match tx.try_send(Tracked::new(value)) {
            Ok(true) => Sent::Accepted,
            Ok(false) => Sent::Full,
            Err(_) => Sent::Closed,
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
        .try_send(|tx, value| {
            sent(tx.send_timeout(Tracked::new(value), TIMEOUT), |it| {
                *it != SendErrorTimeout::Timeout
            })
        })
        .try_send(|tx, value| {
            let result = tx.send_option_timeout(&mut Some(Tracked::new(value)), TIMEOUT);
            sent(result, |it| *it != SendErrorTimeout::Timeout)
        })
        .try_recv(|rx| received(rx.recv_timeout(TIMEOUT), |it| *it != ReceiveErrorTimeout::Timeout))
}

/// Its documentation says that a cancelled receive can lose a value.
pub(super) fn futures(capacity: Option<usize>) -> Kanal {
    blocking(capacity)
        .cancel(false)
        .send_async(async |tx, value| tx.as_async().send(Tracked::new(value)).await.is_ok())
        .recv_async(async |rx| rx.as_async().recv().await.ok().map(number))
}
