//! The crate flume.

use std::{future::poll_fn, pin::pin};

use flume::{
    Receiver, RecvTimeoutError, Selector, SendTimeoutError, Sender, TryRecvError, TrySendError,
};
use futures_core::Stream;
use linmon::{Channel, Tracked};

use super::parts::{TIMEOUT, bounded_or_not, number, numbers, received, sent};

type Flume = Channel<Sender<Tracked>, Receiver<Tracked>>;

pub(super) fn blocking(capacity: Option<usize>) -> Flume {
    sending(capacity).many_receivers().recv(|rx| rx.recv().ok().map(number))
}

pub(super) fn timed(capacity: Option<usize>) -> Flume {
    blocking(capacity).try_recv(|rx| {
        received(rx.recv_timeout(TIMEOUT), |it| *it == RecvTimeoutError::Disconnected)
    })
}

pub(super) fn draining(capacity: Option<usize>) -> Flume {
    blocking(capacity).recv_batch(|rx| numbers(rx.recv().ok().into_iter().chain(rx.drain())))
}

/// It has one receiver.
pub(super) fn futures(capacity: Option<usize>) -> Flume {
    sending(capacity).recv_async(async |rx| rx.recv_async().await.ok().map(number)).recv_async(
        async |rx| {
            let mut stream = pin!(rx.stream());
            poll_fn(|context| stream.as_mut().poll_next(context)).await.map(number)
        },
    )
}

pub(super) fn mixed(capacity: Option<usize>) -> Flume {
    blocking(capacity).recv_async(async |rx| rx.recv_async().await.ok().map(number))
}

pub(super) fn selecting(capacity: Option<usize>) -> Flume {
    sending(capacity)
        .many_receivers()
        .recv(|rx| Selector::new().recv(rx, Result::ok).wait().map(number))
}

/// Every way to send, and the calls of a receiver that never wait.
fn sending(capacity: Option<usize>) -> Flume {
    bounded_or_not(capacity, flume::bounded, flume::unbounded)
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .send(|tx, value| Selector::new().send(tx, Tracked::new(value), |it| it.is_ok()).wait())
        .send_async(async |tx, value| tx.send_async(Tracked::new(value)).await.is_ok())
        .try_send(|tx, value| {
            sent(tx.try_send(Tracked::new(value)), |it| matches!(it, TrySendError::Disconnected(_)))
        })
        .try_send(|tx, value| {
            let result = tx.send_timeout(Tracked::new(value), TIMEOUT);
            sent(result, |it| matches!(it, SendTimeoutError::Disconnected(_)))
        })
        .try_recv(|rx| received(rx.try_recv(), |it| *it == TryRecvError::Disconnected))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}
