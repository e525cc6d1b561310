//! The one operation of a model, and the transcript of its calls.

use std::{any::Any, panic::Location, sync::Arc};

use linmon_history::{Action, Kind, Thread, Value};
use linmon_monitor::Model;
use parking_lot::Mutex;

use super::dice::Dice;
use crate::{
    call_notes,
    caller::Code,
    handle::Handle,
    method::{Call, Effect, Method, Way},
};

pub(super) static APPLY: Method = Method {
    name: "apply",
    kinds: &[Kind::Model],
    effect: Effect::Other,
    pending: |call, actions| actions.push(Action::Custom(Value::new(call.value))),
};
pub(super) static APPLY_ASYNC: Method = Method { name: "apply_async", ..APPLY };
/// Only ways with the effect `Other` are drawn.
pub(super) static APPLY_LAST: Method = Method { name: "apply_last", effect: Effect::Take, ..APPLY };

/// The calls of one way of one handle.
pub(super) struct Transcript<M: Model>(pub(super) Mutex<Vec<Applied<M>>>);

impl<M: Model<Op: Clone>> Transcript<M> {
    fn new() -> Arc<Self> {
        Arc::new(Self(Mutex::default()))
    }

    /// Draws the operation of `call`, and notes it.
    fn begin(&self, call: Call, thread: Thread, choose: impl FnOnce(&mut Dice) -> M::Op) -> M::Op {
        let mut dice = Dice::of(call, thread.0 as usize);
        let (op, number) = (choose(&mut dice), Value::new(call.value));
        let digest = dice.digest();
        self.0.lock().push(Applied { thread, number, digest, op: op.clone(), output: None });
        op
    }

    fn end(&self, output: M::Output) {
        if let Some(applied) = self.0.lock().last_mut() {
            applied.output = Some(output);
        }
    }
}

pub(super) struct Applied<M: Model> {
    pub(super) thread: Thread,
    /// Its number in the round, which its [`Action::Custom`] has too.
    pub(super) number: Value,
    /// Of the dice that drew it.
    pub(super) digest: u64,
    pub(super) op: M::Op,
    /// `None` until it returns.
    pub(super) output: Option<M::Output>,
}

/// # Models
impl<S: 'static> Handle<S> {
    /// Lets the thread call operations of the model `M`: `choose` draws one, and `apply` performs
    /// it. Give it once for each group of operations, and some rounds will leave groups out. If an
    /// operation may wait, see [`apply_last`](Self::apply_last).
    ///
    /// ```
    /// use std::sync::{Arc, atomic::{AtomicU64, Ordering::SeqCst}};
    ///
    /// use linmon::{Handle, Model, Stress};
    ///
    /// #[derive(Clone, PartialEq, Eq, Hash)]
    /// struct Count(u64);
    ///
    /// impl Model for Count {
    ///     type Op = u64;
    ///     type Output = u64;
    ///
    ///     fn apply(&mut self, amount: &u64) -> u64 {
    ///         self.0 += amount;
    ///         self.0 - amount
    ///     }
    /// }
    ///
    /// // One writer, which therefore needs no atomic addition, and many readers.
    /// let outcome = Stress::new().rounds(5).model_handles(Count(0), |team| {
    ///     let count = Arc::new(AtomicU64::new(0));
    ///     team.add(Handle::new(count.clone()).apply::<Count>(
    ///         |dice| 1 + dice.below(3),
    ///         |count, amount| count.swap(count.load(SeqCst) + amount, SeqCst),
    ///     ));
    ///     team.fill(|| Handle::new(count.clone()).apply::<Count>(|_| 0, |it, _| it.load(SeqCst)));
    /// });
    /// outcome.assert_linearizable();
    /// ```
    #[track_caller]
    pub fn apply<M>(
        self,
        choose: impl FnMut(&mut Dice) -> M::Op + Send + 'static,
        apply: impl FnMut(&mut S, &M::Op) -> M::Output + Send + 'static,
    ) -> Self
    where
        M: Model<Op: Clone + Send, Output: Send> + 'static,
    {
        self.applying::<M>(&APPLY, choose, apply)
    }

    /// Makes `op` the thread's last operation in every round. It should give back or close whatever
    /// other threads may be blocked on, since a round cannot end while they are.
    #[track_caller]
    pub fn apply_last<M>(
        self,
        op: M::Op,
        apply: impl FnMut(&mut S, &M::Op) -> M::Output + Send + 'static,
    ) -> Self
    where
        M: Model<Op: Clone + Send, Output: Send> + 'static,
    {
        self.applying::<M>(&APPLY_LAST, move |_| op.clone(), apply)
    }

    /// [`apply`](Self::apply) as a future. linmon polls it with no runtime, gives it new wakers, and
    /// [cancels](Model::is_cancel_safe) it. If it is pending when all threads rest, the model must
    /// make it [wait](Model::successors) too.
    #[allow(
        clippy::await_holding_lock,
        clippy::await_holding_refcell_ref,
        reason = "one at a time"
    )]
    pub fn apply_async<M>(
        self,
        choose: impl FnMut(&mut Dice) -> M::Op + Send + 'static,
        apply: impl AsyncFnMut(&mut S, &M::Op) -> M::Output + Send + 'static,
    ) -> Self
    where
        M: Model<Op: Clone + Send, Output: Send> + 'static,
    {
        let (transcript, closures) =
            (Transcript::<M>::new(), Arc::new(Mutex::new((choose, apply))));
        let way = Way { method: &APPLY_ASYNC, name: APPLY_ASYNC.name, code: closures.type_id() };
        let handle = self.attach(transcript.clone());
        let code = Code::Async(Box::new(move |state, call, thread| {
            let (transcript, closures) = (Arc::clone(&transcript), Arc::clone(&closures));
            Box::pin(async move {
                let (mut closures, mut state) = (closures.lock(), state.borrow_mut());
                let state = state.as_mut().expect("no operation of a model uses up its handle");
                let op = transcript.begin(call, thread, &mut closures.0);
                transcript.end(closures.1(state, &op).await);
                String::new()
            })
        }));
        handle.with_code(way, code)
    }

    #[track_caller]
    fn applying<M>(
        self,
        method: &'static Method,
        mut choose: impl FnMut(&mut Dice) -> M::Op + Send + 'static,
        mut apply: impl FnMut(&mut S, &M::Op) -> M::Output + Send + 'static,
    ) -> Self
    where
        M: Model<Op: Clone + Send, Output: Send> + 'static,
    {
        let (transcript, line) = (Transcript::<M>::new(), Location::caller());
        self.attach(transcript.clone()).with(method, move |state, call, stopwatch| {
            let op = transcript.begin(call, stopwatch.thread(), &mut choose);
            transcript.end(stopwatch.time(|| apply(state, &op)));
            call_notes::note_line(line);
            stopwatch.record(Action::Custom(Value::new(call.value)));
        })
    }
}
