//! The operations of containers, and what each becomes in the history.

use linmon_history::{
    Action,
    Kind::{self, *},
    Position, Value,
};

use crate::{
    handle::Handle,
    method::{Call, Effect, Method},
};

const CONTAINERS: &[Kind] = &[Stack, Queue, PriorityQueue, MinPriorityQueue, Bag];

static PUSH: Method = Method {
    name: "push",
    kinds: CONTAINERS,
    effect: Effect::Put,
    pending: |call, actions| actions.push(Action::Push(Value::new(call.value))),
};

pub(super) static TRY_PUSH: Method = Method { name: "try_push", ..PUSH };

pub(super) static POP: Method = Method {
    name: "pop",
    kinds: CONTAINERS,
    effect: Effect::Take,
    pending: |_, actions| actions.push(Action::Pop(None)),
};

/// A call pushes `extra` consecutive values.
pub(super) static PUSH_BATCH: Method = Method {
    name: "push_batch",
    pending: |call, actions| actions.extend(batch_pushes(call)),
    ..PUSH
};

static POP_BATCH: Method = Method {
    name: "pop_batch",
    pending: |_, actions| actions.push(Action::BatchPop(0, None)),
    ..POP
};

fn batch_pushes(call: Call) -> impl Iterator<Item = Action> {
    (0..call.extra).map(move |at| Action::BatchPush(at as Position, Value::new(call.value + at)))
}

static PEEK: Method = Method {
    name: "peek",
    kinds: &[Stack, Queue, PriorityQueue, MinPriorityQueue],
    effect: Effect::Look,
    pending: |_, actions| actions.push(Action::Peek(None)),
};

/// # Stacks, queues, priority queues and bags
impl<S: 'static> Handle<S> {
    /// Lets the thread push or enqueue.
    pub fn push(self, mut push: impl FnMut(&mut S, u64) + Send + 'static) -> Self {
        self.with(&PUSH, move |state, call, stopwatch| {
            stopwatch.time(|| push(state, call.value));
            stopwatch.record(Action::Push(Value::new(call.value)));
        })
    }

    /// Lets the thread push to a container that has a [capacity](crate::Team::capacity). `push`
    /// returns `false` if it is full.
    pub fn try_push(self, mut push: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(&TRY_PUSH, move |state, call, stopwatch| {
            let pushed = stopwatch.time(|| push(state, call.value));
            let value = Value::new(call.value);
            stopwatch.record(if pushed { Action::Push(value) } else { Action::Full(value) });
        })
    }

    /// Lets the thread pop, dequeue or steal. `pop` returns `None` at once if there is nothing.
    pub fn pop(self, mut pop: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.with(&POP, move |state, _, stopwatch| {
            let found = stopwatch.time(|| pop(state));
            stopwatch.record(Action::Pop(found.map(Value::new)));
        })
    }

    /// Lets the thread push several values in one call. They must go in in the order given, though
    /// other threads' may come between.
    pub fn push_batch(self, mut push: impl FnMut(&mut S, &[u64]) + Send + 'static) -> Self {
        let mut values = Vec::new();
        self.with(&PUSH_BATCH, move |state, call, stopwatch| {
            values.clear();
            values.extend(call.value..call.value + call.extra);
            stopwatch.time(|| push(state, &values));
            batch_pushes(call).for_each(|action| stopwatch.record(action));
        })
    }

    /// Lets the thread pop or steal any number of values in one call. `pop` returns them in the
    /// order in which they left, and none only if there is nothing.
    pub fn pop_batch(self, mut pop: impl FnMut(&mut S) -> Vec<u64> + Send + 'static) -> Self {
        self.with(&POP_BATCH, move |state, _, stopwatch| {
            let values = stopwatch.time(|| pop(state));
            if values.is_empty() {
                stopwatch.record(Action::Pop(None));
            }
            for (position, value) in (0..).zip(values) {
                stopwatch.record(Action::BatchPop(position, Some(Value::new(value))));
            }
        })
    }

    /// Lets the thread see the value that would leave next.
    pub fn peek(self, mut peek: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.with(&PEEK, move |state, _, stopwatch| {
            let found = stopwatch.time(|| peek(state));
            stopwatch.record(Action::Peek(found.map(Value::new)));
        })
    }
}
