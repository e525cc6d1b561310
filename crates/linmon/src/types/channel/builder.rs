//! A channel as a test describes it: how to make one, and the ways to use its ends.

use std::{fmt, panic::Location, sync::Arc};

use super::{
    Channels, count_ends,
    methods::{End, RECV, RECV_BATCH, Received, Recorded, SEND, Sent, TRY_RECV, TRY_SEND},
};
use crate::{
    call_notes::note_line,
    handle::Handle,
    method::Method,
    task::{Moves, Task},
    team::{Make, Team},
    workload::DataType,
};

/// A channel to test with [`Stress::channel`](crate::Stress::channel), whose ends are `S` and `R`.
///
/// Each thread has one end, calls what is given here in any mix, and drops the end at some moment.
/// One way to send and one to receive are enough, and each may be given more than once.
///
/// ```
/// use std::sync::mpsc::{self, TryRecvError};
///
/// use linmon::{Channel, Received, Stress};
///
/// let channel = Channel::new(|| mpsc::sync_channel(2))
///     .capacity(2)
///     .many_senders()
///     .send(|tx, value| tx.send(value).is_ok())
///     .recv(|rx| rx.recv().ok())
///     .try_recv(|rx| match rx.try_recv() {
///         Ok(value) => Received::Value(value),
///         Err(TryRecvError::Empty) => Received::Empty,
///         Err(TryRecvError::Disconnected) => Received::Closed,
///     });
/// Stress::new().rounds(10).channel(channel).assert_linearizable();
/// ```
#[must_use = "pass it to `Stress::channel`"]
pub struct Channel<S, R> {
    make: Box<dyn FnMut() -> (S, R) + Send>,
    capacity: Option<usize>,
    cancel: bool,
    senders: Ends<S>,
    receivers: Ends<R>,
}

/// Gives the handle of an end one operation.
type AddOperation<T> = Box<dyn Fn(Handle<End<T>>) -> Handle<End<T>> + Send>;

/// What is known of the ends of one side.
struct Ends<T> {
    /// `None` if there is only one.
    clone: Option<fn(&T) -> T>,
    operations: Vec<AddOperation<T>>,
}

impl<T: Send + 'static> Ends<T> {
    fn new() -> Self {
        Self { clone: None, operations: Vec::new() }
    }

    /// Lets every end call `code`, in the way that `give` says.
    fn add<F: Send + Sync + 'static>(
        &mut self,
        code: F,
        give: impl Fn(Handle<End<T>>, Arc<F>) -> Handle<End<T>> + Send + 'static,
    ) {
        let code = Arc::new(code);
        self.operations.push(Box::new(move |handle| give(handle, Arc::clone(&code))));
    }

    /// Adds a way to do `method`. `perform` gets the value to send, the thread's task, and what
    /// that is to do with a pending future. It gives `None` if it was cancelled.
    #[track_caller]
    fn add_way<R: Recorded>(
        &mut self,
        method: &'static Method,
        perform: impl Fn(&mut T, u64, &mut Task, Moves) -> Option<R> + Send + Sync + 'static,
    ) {
        let line = Location::caller();
        self.add(perform, move |handle, perform| {
            handle.with(method, move |it, call, stopwatch| {
                let (end, task) = it.parts();
                let result = stopwatch.time(|| {
                    note_line(line);
                    perform(end, call.value, task, Moves(call.extra))
                });
                R::record(result, call, stopwatch);
            })
        });
    }

    /// Adds `count` threads to `team`, with `first` and its clones.
    fn join(&self, team: &mut Team, first: T, count: usize, open: fn(T) -> Handle<End<T>>) {
        let clones: Vec<_> = (1..count).filter_map(|_| Some(self.clone?(&first))).collect();
        for end in [first].into_iter().chain(clones) {
            team.add(self.operations.iter().fold(open(end), |handle, give| give(handle)));
        }
    }
}

impl<S: Send + 'static, R: Send + 'static> Channel<S, R> {
    /// `make` gives the sender and the receiver of a new channel, once for each round.
    pub fn new(make: impl FnMut() -> (S, R) + Send + 'static) -> Self {
        let (senders, receivers) = (Ends::new(), Ends::new());
        Self { make: Box::new(make), capacity: None, cancel: true, senders, receivers }
    }

    /// How many values the channel holds; 0 for a rendezvous. Leave it out if it is unbounded.
    pub fn capacity(self, capacity: usize) -> Self {
        Self { capacity: Some(capacity), ..self }
    }

    /// Lets several threads send, each through a clone. Otherwise there is one sender.
    pub fn many_senders(mut self) -> Self
    where
        S: Clone,
    {
        self.senders.clone = Some(S::clone);
        self
    }

    /// Lets several threads receive, each through a clone. Otherwise there is one receiver.
    pub fn many_receivers(mut self) -> Self
    where
        R: Clone,
    {
        self.receivers.clone = Some(R::clone);
        self
    }

    /// Whether futures may be dropped half-way, which is the default. A cancelled receive must
    /// take nothing, and a cancelled send must have happened by then or never.
    pub fn cancel(self, cancel: bool) -> Self {
        Self { cancel, ..self }
    }

    /// A way to send that may wait. It returns `false` if the channel is closed.
    #[track_caller]
    pub fn send(mut self, send: impl Fn(&mut S, u64) -> bool + Send + Sync + 'static) -> Self {
        self.senders
            .add_way(&SEND, move |end, value, _, _| Some(accepted_or_closed(send(end, value))));
        self
    }

    /// The same as a future. linmon polls it, and needs no runtime.
    #[track_caller]
    pub fn send_async(
        mut self,
        send: impl AsyncFn(&mut S, u64) -> bool + Send + Sync + 'static,
    ) -> Self {
        self.senders.add_way(&SEND, move |end, value, task, moves| {
            task.run(send(end, value), moves).map(accepted_or_closed)
        });
        self
    }

    /// A way to send that does not wait, or has a timeout.
    #[track_caller]
    pub fn try_send(mut self, send: impl Fn(&mut S, u64) -> Sent + Send + Sync + 'static) -> Self {
        self.senders.add_way(&TRY_SEND, move |end, value, _, _| Some(send(end, value)));
        self
    }

    /// A way to receive that may wait. It returns `None` if the channel is closed.
    #[track_caller]
    pub fn recv(mut self, recv: impl Fn(&mut R) -> Option<u64> + Send + Sync + 'static) -> Self {
        self.receivers.add_way(&RECV, move |end, _, _, _| Some(value_or_closed(recv(end))));
        self
    }

    /// The same as a future. linmon polls it, and needs no runtime.
    #[track_caller]
    pub fn recv_async(
        mut self,
        recv: impl AsyncFn(&mut R) -> Option<u64> + Send + Sync + 'static,
    ) -> Self {
        self.receivers.add_way(&RECV, move |end, _, task, moves| {
            task.run(recv(end), moves).map(value_or_closed)
        });
        self
    }

    /// A way to receive that does not wait, or has a timeout.
    #[track_caller]
    pub fn try_recv(mut self, recv: impl Fn(&mut R) -> Received + Send + Sync + 'static) -> Self {
        self.receivers.add_way(&TRY_RECV, move |end, _, _, _| Some(recv(end)));
        self
    }

    /// A way to receive several values in order, which may wait for the first. It returns none if
    /// the channel is closed.
    #[track_caller]
    pub fn recv_batch(mut self, recv: impl Fn(&mut R) -> Vec<u64> + Send + Sync + 'static) -> Self {
        self.receivers.add_way(&RECV_BATCH, move |end, _, _, _| Some(recv(end)));
        self
    }

    /// The same as a future.
    #[track_caller]
    pub fn recv_batch_async(
        mut self,
        recv: impl AsyncFn(&mut R) -> Vec<u64> + Send + Sync + 'static,
    ) -> Self {
        self.receivers.add_way(&RECV_BATCH, move |end, _, task, moves| task.run(recv(end), moves));
        self
    }

    /// Lets a receiver count the values, with the weak promise of [`Handle::len`].
    pub fn len(mut self, len: impl Fn(&mut R) -> usize + Send + Sync + 'static) -> Self {
        self.receivers.add(len, |handle, len| handle.len(move |it| len(it.get())));
        self
    }

    /// Lets a receiver ask whether the [length](Self::len) is 0.
    pub fn is_empty(mut self, ask: impl Fn(&mut R) -> bool + Send + Sync + 'static) -> Self {
        self.receivers.add(ask, |handle, ask| handle.is_empty(move |it| ask(it.get())));
        self
    }

    /// [`len`](Self::len) on a sender.
    pub fn sender_len(mut self, len: impl Fn(&mut S) -> usize + Send + Sync + 'static) -> Self {
        self.senders.add(len, |handle, len| handle.len(move |it| len(it.get())));
        self
    }

    /// [`is_empty`](Self::is_empty) on a sender.
    pub fn sender_is_empty(mut self, ask: impl Fn(&mut S) -> bool + Send + Sync + 'static) -> Self {
        self.senders.add(ask, |handle, ask| handle.is_empty(move |it| ask(it.get())));
        self
    }

    /// What the runner needs.
    pub(crate) fn into_parts(self) -> (Arc<dyn DataType>, Make) {
        let Self { mut make, capacity, cancel, senders, receivers } = self;
        let make_team = move |team: &mut Team| {
            let counts = count_ends(team, senders.clone.is_some(), receivers.clone.is_some());
            let (sender, receiver) = make();
            senders.join(team, sender, counts.senders, Handle::of_sender);
            receivers.join(team, receiver, counts.receivers, Handle::of_receiver);
            capacity.into_iter().for_each(|capacity| team.capacity(capacity));
        };
        (Arc::new(Channels { cancel }), Box::new(make_team))
    }
}

fn accepted_or_closed(accepted: bool) -> Sent {
    if accepted { Sent::Accepted } else { Sent::Closed }
}

fn value_or_closed(value: Option<u64>) -> Received {
    value.map_or(Received::Closed, Received::Value)
}

impl<S, R> fmt::Debug for Channel<S, R> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Channel").field("capacity", &self.capacity).finish_non_exhaustive()
    }
}
