//! The channels of tokio for many senders. Its timeouts need its runtime, and are left out.

use linmon::{Channel, Tracked};
use tokio::sync::mpsc::{
    self, Receiver, Sender, UnboundedReceiver, UnboundedSender,
    error::{TryRecvError, TrySendError},
};

use super::parts::{BATCH, number, numbers, received, sent};

/// The two receivers have the same methods, and no trait for them.
macro_rules! receiving {
    ($channel:expr) => {
        $channel
            .recv(|rx| rx.blocking_recv().map(number))
            .recv_async(async |rx| rx.recv().await.map(number))
            .recv_batch(|rx| {
                let mut items = Vec::new();
                rx.blocking_recv_many(&mut items, BATCH);
                numbers(items)
            })
            .recv_batch_async(async |rx| {
                let mut items = Vec::new();
                rx.recv_many(&mut items, BATCH).await;
                numbers(items)
            })
            .try_recv(|rx| received(rx.try_recv(), |it| *it == TryRecvError::Disconnected))
            .len(|rx| rx.len())
            .is_empty(|rx| rx.is_empty())
    };
}

pub(super) fn unbounded() -> Channel<UnboundedSender<Tracked>, UnboundedReceiver<Tracked>> {
    receiving!(Channel::new(mpsc::unbounded_channel))
        .many_senders()
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
}

/// Only the sends that wait for room.
pub(super) fn waiting(capacity: usize) -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    receiving!(Channel::new(move || mpsc::channel(capacity)))
        .capacity(capacity)
        .many_senders()
        .send(|tx, value| tx.blocking_send(Tracked::new(value)).is_ok())
        .send_async(async |tx, value| tx.send(Tracked::new(value)).await.is_ok())
        .send_async(async |tx, value| {
            tx.reserve().await.map(|permit| permit.send(Tracked::new(value))).is_ok()
        })
}

pub(super) fn bounded(capacity: usize) -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    waiting(capacity)
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), is_closed))
        .try_send(|tx, value| {
            sent(tx.try_reserve().map(|permit| permit.send(Tracked::new(value))), is_closed)
        })
}

fn is_closed<T>(error: &TrySendError<T>) -> bool {
    matches!(error, TrySendError::Closed(_))
}
