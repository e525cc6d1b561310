//! What the adapters of channels share.

use std::time::Duration;

use linmon::{Channel, Received, Sent, Tracked};

/// Short, so that calls often run out of time.
pub(super) const TIMEOUT: Duration = Duration::from_micros(20);

/// The most values of a batch.
pub(super) const BATCH: usize = 4;

/// A channel whose ends have the same types whether it is bounded or not. It has many senders.
pub(super) fn bounded_or_not<S: Clone + Send + 'static, R: Send + 'static>(
    capacity: Option<usize>,
    bounded: fn(usize) -> (S, R),
    unbounded: fn() -> (S, R),
) -> Channel<S, R> {
    let channel = match capacity {
        Some(capacity) => Channel::new(move || bounded(capacity)).capacity(capacity),
        None => Channel::new(unbounded),
    };
    channel.many_senders()
}

pub(super) fn sent<E>(result: Result<(), E>, is_closed: fn(&E) -> bool) -> Sent {
    match result {
        Ok(()) => Sent::Accepted,
        Err(error) if is_closed(&error) => Sent::Closed,
        Err(_) => Sent::Full,
    }
}

pub(super) fn received<E>(result: Result<Tracked, E>, is_closed: fn(&E) -> bool) -> Received {
    match result {
        Ok(item) => Received::Value(item.get()),
        Err(error) if is_closed(&error) => Received::Closed,
        Err(_) => Received::Empty,
    }
}

pub(super) fn number(item: Tracked) -> u64 {
    item.get()
}

pub(super) fn numbers(items: impl IntoIterator<Item = Tracked>) -> Vec<u64> {
    items.into_iter().map(number).collect()
}
