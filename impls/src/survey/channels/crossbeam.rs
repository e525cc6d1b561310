//! The crate crossbeam-channel.

use crossbeam_channel::{Receiver, Select, Sender, bounded, never, select, unbounded};
use linmon::{Channel, Tracked};

use super::parts::{BATCH, TIMEOUT, bounded_or_not, number, numbers, received, sent};

pub(super) fn channel(capacity: Option<usize>) -> Channel<Sender<Tracked>, Receiver<Tracked>> {
    bounded_or_not(capacity, bounded, unbounded)
        .many_receivers()
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .send(|tx, value| {
            let mut select = Select::new();
            select.send(tx);
            select.select().send(tx, Tracked::new(value)).is_ok()
        })
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), |it| it.is_disconnected()))
        .try_send(|tx, value| {
            sent(tx.send_timeout(Tracked::new(value), TIMEOUT), |it| it.is_disconnected())
        })
        .recv(|rx| rx.recv().ok().map(number))
        // With one arm, the macro would call `recv`.
        .recv(|rx| {
            select! {
                recv(rx) -> item => item.ok().map(number),
                recv(never::<()>()) -> _ => None,
            }
        })
        .recv_batch(|rx| numbers(rx.iter().take(1).chain(rx.try_iter()).take(BATCH)))
        .try_recv(|rx| received(rx.try_recv(), |it| it.is_disconnected()))
        .try_recv(|rx| received(rx.recv_timeout(TIMEOUT), |it| it.is_disconnected()))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}
