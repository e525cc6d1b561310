//! The crate futures-channel.

use std::future::poll_fn;

use futures_channel::mpsc::{self, Receiver, Sender, UnboundedReceiver, UnboundedSender};
use linmon::{Channel, Tracked};

use super::parts::{number, received, sent};

pub(super) fn unbounded() -> Channel<UnboundedSender<Tracked>, UnboundedReceiver<Tracked>> {
    Channel::new(mpsc::unbounded)
        .many_senders()
        .send(|tx, value| tx.unbounded_send(Tracked::new(value)).is_ok())
        .recv_async(async |rx| rx.recv().await.ok().map(number))
        .try_recv(|rx| received(rx.try_recv(), |it| it.is_closed()))
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}

/// It has no one capacity: each sender has a place of its own beyond the `buffer`, and is full while
/// it waits for its turn. So a test must allow it to be full at any time.
pub(super) fn bounded(buffer: usize) -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    Channel::new(move || mpsc::channel(buffer))
        .many_senders()
        .send_async(async |tx, value| {
            let ready = poll_fn(|context| tx.poll_ready(context)).await;
            ready.and_then(|()| tx.start_send(Tracked::new(value))).is_ok()
        })
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), |it| it.is_disconnected()))
        .recv_async(async |rx| rx.recv().await.ok().map(number))
        .try_recv(|rx| received(rx.try_recv(), |it| it.is_closed()))
}
