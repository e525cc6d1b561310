//! The crate crossfire, in which each end either blocks or is async. The timeouts of its futures need
//! a runtime, and are left out. With many receivers, `try_recv` has a fault, and an entry of its own.

use crossfire::{AsyncRxTrait, AsyncTxTrait, BlockingRxTrait, BlockingTxTrait, mpmc, mpsc, spsc};
use linmon::{Channel, Outcome, Stress, Tracked};

use super::parts::{TIMEOUT, number, received, sent};

pub(super) fn futures(stress: &Stress, capacity: usize) -> Outcome {
    let channel = Channel::new(move || mpmc::bounded_async(capacity)).capacity(capacity);
    stress.channel(async_sender(async_receiver(channel.many_senders().many_receivers())))
}

pub(super) fn blocking(stress: &Stress, capacity: usize) -> Outcome {
    let channel = Channel::new(move || mpmc::bounded_blocking(capacity)).capacity(capacity);
    stress.channel(sender(receiver(channel.many_senders().many_receivers())))
}

pub(super) fn unbounded(stress: &Stress) -> Outcome {
    let channel = Channel::new(mpmc::unbounded_async);
    stress.channel(sender(async_receiver(channel.many_senders().many_receivers())))
}

pub(super) fn polled(stress: &Stress) -> Outcome {
    let channel = sender(Channel::new(mpmc::unbounded_blocking).many_receivers());
    stress.channel(channel.try_recv(|rx| received(rx.try_recv(), |it| it.is_disconnected())))
}

pub(super) fn one_receiver(stress: &Stress, capacity: usize) -> Outcome {
    let channel = Channel::new(move || mpsc::bounded_blocking_async(capacity)).capacity(capacity);
    let channel = sender(async_receiver(channel.many_senders()));
    stress.channel(channel.try_recv(|rx| received(rx.try_recv(), |it| it.is_disconnected())))
}

pub(super) fn one_of_each(stress: &Stress, capacity: usize) -> Outcome {
    let channel = Channel::new(move || spsc::bounded_async_blocking(capacity)).capacity(capacity);
    let channel = async_sender(receiver(channel));
    stress.channel(channel.try_recv(|rx| received(rx.try_recv(), |it| it.is_disconnected())))
}

fn sender<S, R>(channel: Channel<S, R>) -> Channel<S, R>
where
    S: BlockingTxTrait<Tracked> + Send + 'static,
    R: Send + 'static,
{
    channel
        .send(|tx, value| tx.send(Tracked::new(value)).is_ok())
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), |it| it.is_disconnected()))
        .try_send(|tx, value| {
            sent(tx.send_timeout(Tracked::new(value), TIMEOUT), |it| it.is_disconnected())
        })
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}

fn async_sender<S, R>(channel: Channel<S, R>) -> Channel<S, R>
where
    S: AsyncTxTrait<Tracked> + Send + 'static,
    R: Send + 'static,
{
    channel
        .send_async(async |tx, value| tx.send(Tracked::new(value)).await.is_ok())
        .try_send(|tx, value| sent(tx.try_send(Tracked::new(value)), |it| it.is_disconnected()))
        .sender_len(|tx| tx.len())
        .sender_is_empty(|tx| tx.is_empty())
}

fn receiver<S, R>(channel: Channel<S, R>) -> Channel<S, R>
where
    S: Send + 'static,
    R: BlockingRxTrait<Tracked> + Send + 'static,
{
    channel
        .recv(|rx| rx.recv().ok().map(number))
        .try_recv(|rx| received(rx.recv_timeout(TIMEOUT), |it| it.is_disconnected()))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
}

fn async_receiver<S, R>(channel: Channel<S, R>) -> Channel<S, R>
where
    S: Send + 'static,
    R: AsyncRxTrait<Tracked> + Send + 'static,
{
    channel
        .recv_async(async |rx| rx.recv().await.ok().map(number))
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty())
}
