//! The one operation of a model, and the transcript of its calls.

use std::sync::Arc;

use linmon_history::{Action, Kind, Value};
use linmon_monitor::Model;
use parking_lot::Mutex;

use super::dice::Dice;
use crate::{
    handle::Handle,
    method::{Effect, Method},
};

static APPLY: Method = Method {
    name: "apply",
    kinds: &[Kind::Model],
    effect: Effect::Other,
    pending: |call, actions| actions.push(Action::Custom(Value::new(call.value))),
};

/// The calls of one way of one handle.
pub(super) type Transcript<M> = Mutex<Vec<Applied<M>>>;

pub(super) struct Applied<M: Model> {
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
    /// it. Give it once for each group of operations, and some rounds will leave groups out.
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
    pub fn apply<M>(
        self,
        mut choose: impl FnMut(&mut Dice) -> M::Op + Send + 'static,
        mut apply: impl FnMut(&mut S, &M::Op) -> M::Output + Send + 'static,
    ) -> Self
    where
        M: Model<Op: Clone + Send, Output: Send> + 'static,
    {
        let transcript = Arc::new(Transcript::<M>::default());
        self.attach(transcript.clone()).with(&APPLY, move |state, call, stopwatch| {
            let mut dice = Dice::of(call, stopwatch.thread().0 as usize);
            let (op, number) = (choose(&mut dice), Value::new(call.value));
            let applied = Applied { number, digest: dice.digest(), op: op.clone(), output: None };
            transcript.lock().push(applied);
            let output = stopwatch.time(|| apply(state, &op));
            if let Some(applied) = transcript.lock().last_mut() {
                applied.output = Some(output);
            }
            stopwatch.record(Action::Custom(number));
        })
    }
}
