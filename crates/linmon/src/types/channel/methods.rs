//! The operations of a channel's ends, and what each becomes in the history.

use linmon_history::{Action, Kind, Value};

use crate::{
    handle::Handle,
    method::{Call, Effect, Method},
    stopwatch::Stopwatch,
    task::Task,
};

/// The result of a send that does not wait, or waits only for a while.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sent {
    /// The channel took the value.
    Accepted,
    /// There was no room, or the time ran out.
    Full,
    /// The receivers are gone.
    Closed,
}

/// The result of a receive that does not wait, or waits only for a while.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Received {
    /// The next value.
    Value(u64),
    /// There was none, or the time ran out.
    Empty,
    /// There was none, and the senders are gone.
    Closed,
}

pub(super) static SEND: Method = Method {
    name: "send",
    kinds: &[Kind::Channel],
    effect: Effect::Put,
    pending: |call, actions| actions.push(Action::Push(Value::new(call.value))),
};
pub(super) static TRY_SEND: Method = Method { name: "try_send", ..SEND };

pub(super) static RECV: Method = Method {
    name: "recv",
    kinds: &[Kind::Channel],
    effect: Effect::Take,
    pending: |_, actions| actions.push(Action::Pop(None)),
};
pub(super) static TRY_RECV: Method = Method { name: "try_recv", ..RECV };

pub(super) static RECV_BATCH: Method = Method {
    name: "recv_batch",
    pending: |_, actions| actions.push(Action::BatchPop(0, None)),
    ..RECV
};

static DROP_SENDER: Method = Method {
    name: "drop",
    kinds: &[Kind::Channel],
    effect: Effect::Other,
    pending: |_, actions| actions.push(Action::DropSender),
};
static DROP_RECEIVER: Method =
    Method { pending: |_, actions| actions.push(Action::DropReceiver), ..DROP_SENDER };

pub(super) fn is_drop(method: &Method) -> bool {
    *method == DROP_SENDER
}

/// What a call that still waits becomes in the history, once all threads have come to rest.
pub(super) fn blocked(method: &Method, call: Call) -> Option<Action> {
    [&SEND, &RECV, &RECV_BATCH].contains(&method).then(|| match method.effect {
        Effect::Put => Action::SendBlocked(Value::new(call.value)),
        _ => Action::ReceiveBlocked,
    })
}

/// One thread's sender or receiver, and the task that polls its futures.
pub(super) struct End<T> {
    /// `None` once it has been dropped.
    end: Option<T>,
    task: Task,
}

impl<T> End<T> {
    pub(super) fn parts(&mut self) -> (&mut T, &mut Task) {
        (self.end.as_mut().expect("a drop is the last call of its script"), &mut self.task)
    }

    pub(super) fn get(&mut self) -> &mut T {
        self.parts().0
    }
}

impl<T: Send + 'static> Handle<End<T>> {
    pub(super) fn of_sender(sender: T) -> Self {
        Self::of_end(sender, &DROP_SENDER, Action::DropSender)
    }

    pub(super) fn of_receiver(receiver: T) -> Self {
        Self::of_end(receiver, &DROP_RECEIVER, Action::DropReceiver)
    }

    fn of_end(end: T, method: &'static Method, dropped: Action) -> Self {
        let handle = Self::local(|| End { end: Some(end), task: Task::of_this_thread() });
        handle.with(method, move |it, _, stopwatch| {
            stopwatch.time(|| drop(it.end.take()));
            stopwatch.record(dropped);
        })
    }
}

/// The result of an operation on an end.
pub(super) trait Recorded: Sized {
    /// Records the `result` of `call`, which is `None` if that was cancelled.
    fn record(result: Option<Self>, call: Call, stopwatch: &mut Stopwatch);
}

impl Recorded for Sent {
    fn record(result: Option<Self>, call: Call, stopwatch: &mut Stopwatch) {
        let value = Value::new(call.value);
        stopwatch.record(match result {
            Some(Self::Accepted) => Action::Push(value),
            Some(Self::Full) => Action::Full(value),
            Some(Self::Closed) => Action::SendClosed(value),
            None => Action::SendCancelled(value),
        });
    }
}

impl Recorded for Received {
    fn record(result: Option<Self>, _call: Call, stopwatch: &mut Stopwatch) {
        stopwatch.record(match result {
            Some(Self::Value(value)) => Action::Pop(Some(Value::new(value))),
            Some(Self::Empty) => Action::Pop(None),
            Some(Self::Closed) => Action::ReceiveClosed,
            None => Action::ReceiveCancelled,
        });
    }
}

/// A batch that was received.
impl Recorded for Vec<u64> {
    fn record(result: Option<Self>, _call: Call, stopwatch: &mut Stopwatch) {
        let Some(values) = result else { return stopwatch.record(Action::ReceiveCancelled) };
        if values.is_empty() {
            stopwatch.record(Action::ReceiveClosed);
        }
        for (position, value) in (0..).zip(values) {
            stopwatch.record(Action::BatchPop(position, Some(Value::new(value))));
        }
    }
}
