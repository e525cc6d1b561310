//! The crate flume.

use std::{future::poll_fn, pin::pin};

use flume::{
    Receiver, RecvTimeoutError, Selector, SendTimeoutError, Sender, TryRecvError, TrySendError,
};
use futures_core::Stream;
use linmon::{Channel, Tracked};

use super::parts::{TIMEOUT, many_to_many, number, numbers, received, sent};

type Flume = Channel<Sender<Tracked>, Receiver<Tracked>>;

pub(super) fn blocking(capacity: Option<usize>) -> Flume {
    never_waiting(capacity)
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .try_send(|tx, value| {
            let result = tx.send_timeout(Tracked::new(value), TIMEOUT);
            sent(result, |it| matches!(it, SendTimeoutError::Disconnected(_)))
        })
        .recv(|rx| rx.recv().ok().map(number))
        .recv_batch(|rx| numbers(rx.recv().ok().into_iter().chain(rx.drain())))
        .try_recv(|rx| {
            received(rx.recv_timeout(TIMEOUT), |it| *it == RecvTimeoutError::Disconnected)
        })
}

pub(super) fn futures(capacity: Option<usize>) -> Flume {
    with_futures(never_waiting(capacity))
}

pub(super) fn everything(capacity: Option<usize>) -> Flume {
    with_futures(blocking(capacity))
        .send(|tx, value| Selector::new().send(tx, Tracked::new(value), |it| it.is_ok()).wait())
        .recv(|rx| Selector::new().recv(rx, Result::ok).wait().map(number))
        .recv_async(async |rx| {
            let mut stream = pin!(rx.stream());
            poll_fn(|context| stream.as_mut().poll_next(context)).await.map(number)
        })
}

fn with_futures(channel: Flume) -> Flume {
    channel
        .send_async(async |tx, value| tx.send_async(Tracked::new(value)).await.is_ok())
        .recv_async(async |rx| rx.recv_async().await.ok().map(number))
}

fn never_waiting(capacity: Option<usize>) -> Flume {
    many_to_many(capacity, flume::bounded, flume::unbounded)
        .try_send(|tx, value| {
            sent(tx.try_send(Tracked::new(value)), |it| matches!(it, TrySendError::Disconnected(_)))
        })
        .try_recv(|rx| received(rx.try_recv(), |it| *it == TryRecvError::Disconnected))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}
