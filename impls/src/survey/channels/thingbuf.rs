//! The channels of thingbuf. A slot always holds a value, so they carry plain numbers.
//!
//! Its errors are matched by hand, since their `is_closed` is true of a full channel.

use linmon::{Channel, Received};
use thingbuf::mpsc::{
    self, blocking,
    errors::{RecvTimeoutError, SendTimeoutError, TryRecvError, TrySendError},
};

use super::parts::{TIMEOUT, sent};

pub(super) fn futures(capacity: usize) -> Channel<mpsc::Sender<u64>, mpsc::Receiver<u64>> {
    Channel::new(move || mpsc::channel(capacity))
        .capacity(capacity)
        .many_senders()
        .send_async(async |tx, value| tx.send(value).await.is_ok())
        .send_async(async |tx, value| tx.send_ref().await.map(|mut slot| *slot = value).is_ok())
        .try_send(|tx, value| sent(tx.try_send(value), |it| matches!(it, TrySendError::Closed(_))))
        .recv_async(async |rx| rx.recv().await)
        .recv_async(async |rx| rx.recv_ref().await.map(|slot| *slot))
        .try_recv(|rx| tried(rx.try_recv()))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
}

pub(super) fn blocking(capacity: usize) -> Channel<blocking::Sender<u64>, blocking::Receiver<u64>> {
    Channel::new(move || blocking::channel(capacity))
        .capacity(capacity)
        .many_senders()
        .send(|tx, value| tx.send(value).is_ok())
        .send(|tx, value| tx.send_ref().map(|mut slot| *slot = value).is_ok())
        .try_send(|tx, value| sent(tx.try_send(value), |it| matches!(it, TrySendError::Closed(_))))
        .recv(|rx| rx.recv())
        .recv(|rx| rx.recv_ref().map(|slot| *slot))
        .try_recv(|rx| tried(rx.try_recv()))
        .try_recv(|rx| match rx.recv_timeout(TIMEOUT) {
            Ok(value) => Received::Value(value),
            Err(RecvTimeoutError::Closed) => Received::Closed,
            Err(_) => Received::Empty,
        })
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
}

pub(super) fn timed(capacity: usize) -> Channel<blocking::Sender<u64>, blocking::Receiver<u64>> {
    blocking(capacity).try_send(|tx, value| {
        sent(tx.send_timeout(value, TIMEOUT), |it| matches!(it, SendTimeoutError::Closed(_)))
    })
}

fn tried(result: Result<u64, TryRecvError>) -> Received {
    match result {
        Ok(value) => Received::Value(value),
        Err(TryRecvError::Closed) => Received::Closed,
        Err(_) => Received::Empty,
    }
}
