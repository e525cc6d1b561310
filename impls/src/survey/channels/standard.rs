//! The standard library's channels.

use std::sync::mpsc::{
    self, Receiver, RecvTimeoutError, Sender, SyncSender, TryRecvError, TrySendError,
};

use linmon::{Channel, Tracked};

use super::parts::{BATCH, TIMEOUT, number, numbers, received, sent};

pub(super) fn unbounded() -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    receiving(Channel::new(mpsc::channel))
        .many_senders()
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
}

pub(super) fn bounded(capacity: usize) -> Channel<SyncSender<Tracked>, Receiver<Tracked>> {
    receiving(Channel::new(move || mpsc::sync_channel(capacity)))
        .capacity(capacity)
        .many_senders()
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .try_send(|tx, value| {
            sent(tx.try_send(Tracked::new(value)), |it| matches!(it, TrySendError::Disconnected(_)))
        })
}

fn receiving<S: Send + 'static>(
    channel: Channel<S, Receiver<Tracked>>,
) -> Channel<S, Receiver<Tracked>> {
    channel
        .recv(|rx| rx.recv().ok().map(number))
        .recv_batch(|rx| numbers(rx.iter().take(1).chain(rx.try_iter()).take(BATCH)))
        .try_recv(|rx| received(rx.try_recv(), |it| *it == TryRecvError::Disconnected))
        .try_recv(|rx| {
            received(rx.recv_timeout(TIMEOUT), |it| *it == RecvTimeoutError::Disconnected)
        })
}
