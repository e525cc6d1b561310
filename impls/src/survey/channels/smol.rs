//! The crate async-channel.

use async_channel::{Receiver, Sender, bounded, unbounded};
use linmon::{Channel, Tracked};

use super::parts::{bounded_or_not, number, received, sent};

pub(super) fn channel(capacity: Option<usize>) -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    bounded_or_not(capacity, bounded, unbounded)
        .many_receivers()
        .send(|tx, value| tx.send_blocking(Tracked::new(value)).is_ok())
        .send_async(async |tx, value| tx.send(Tracked::new(value)).await.is_ok())
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), |it| it.is_closed()))
        .recv(|rx| rx.recv_blocking().ok().map(number))
        .recv_async(async |rx| rx.recv().await.ok().map(number))
        .try_recv(|rx| received(rx.try_recv(), |it| it.is_closed()))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}
