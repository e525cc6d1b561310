//! The operations of a model: the dice that draw one, the ways to perform it, and the transcript of
//! its calls.

use std::{any::Any, panic::Location, sync::Arc};

use linmon_history::{Action, Kind, Thread, Value};
use linmon_monitor::Model;
use parking_lot::Mutex;
use rand::{RngExt, SeedableRng};

use crate::{
    call_notes,
    caller::Code,
    handle::Handle,
    method::{Call, Effect, Method, Way},
    workload::Random,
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

/// The seeded randomness that [`ConcurrentModel::choose`](crate::ConcurrentModel::choose) and
/// [`Handle::apply`](crate::Handle::apply) draw an operation with.
#[derive(Debug)]
pub struct Dice {
    random: Random,
    bias: Bias,
    thread: usize,
    next_value: u64,
    /// A hash of all numbers that it has given.
    digest: u64,
}

/// What the dice of one thread have in common throughout a round.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bias {
    /// Of 4 rolls, how many give a favourite number.
    pub(super) strength: u8,
    /// Chooses the two favourites for each bound.
    pub(super) favourites: u16,
    /// The operations of the round, and so the step from one fresh value to the next.
    pub(super) ops: u32,
}

impl Bias {
    /// Packs it into one word, which travels as the third argument of a call.
    pub(super) fn packed(self) -> u64 {
        u64::from(self.strength) << 48 | u64::from(self.favourites) << 32 | u64::from(self.ops)
    }

    fn unpacked(bits: u64) -> Self {
        Self { strength: (bits >> 48) as u8, favourites: (bits >> 32) as u16, ops: bits as u32 }
    }
}

impl Dice {
    /// The key of `call` is a seed, and its value is its number in the round.
    fn of(call: Call, thread: usize) -> Self {
        let (random, bias) = (Random::seed_from_u64(call.key), Bias::unpacked(call.extra));
        Self { random, bias, thread, next_value: call.value, digest: 0 }
    }

    /// A number from 0 to `bound - 1`, or 0 if `bound` is 0. Some rounds favour a few numbers, so
    /// that the mix of operations and keys varies.
    pub fn below(&mut self, bound: u64) -> u64 {
        let (bound, bits) = (bound.max(1), self.random.random::<u8>());
        let number = if bits % 4 < self.bias.strength {
            let favourite = u64::from(self.bias.favourites) << 1 | u64::from(bits >> 7);
            Random::seed_from_u64(favourite ^ bound << 20).random_range(0..bound)
        } else {
            self.random.random_range(0..bound)
        };
        self.noted(number)
    }

    /// A value that is not 0, and that no other operation of the round has. Distinct values make
    /// a history much cheaper to check.
    pub fn fresh_value(&mut self) -> u64 {
        let value = self.next_value;
        self.next_value += u64::from(self.bias.ops);
        self.noted(value)
    }

    /// The number of the thread that will run the operation, for structures with roles.
    pub fn thread(&self) -> usize {
        self.thread
    }

    /// The same for two dice that have given the same numbers.
    pub(super) fn digest(&self) -> u64 {
        self.digest
    }

    fn noted(&mut self, number: u64) -> u64 {
        self.digest =
            (self.digest.rotate_left(23) ^ number).wrapping_mul(0x9E37_79B9_7F4A_7C15) ^ 1;
        number
    }
}
