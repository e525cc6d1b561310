//! Recording a structure whose data type is the user's own.
//!
//! A round's operations are chosen before it starts, and a request's value is a place in that
//! table. So the runner and its buffers are the same as for the built-in types.

use std::{
    fmt::Debug,
    sync::{Arc, OnceLock},
};

use linmon_history::{Action, Header, History, Kind, Legend, Operation, Token, Value};
use linmon_monitor::{Checker, Model, Verdict};
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use crate::{Error, Handle, Team, request::Verb};

type Op<S> = <<S as ConcurrentModel>::Model as Model>::Op;
type Output<S> = <<S as ConcurrentModel>::Model as Model>::Output;

/// A structure that should behave like a sequential [`Model`]. Test it with
/// [`Stress::model`](crate::Stress::model).
///
/// ```
/// use std::sync::atomic::{AtomicU64, Ordering::SeqCst};
///
/// use linmon::{ConcurrentModel, Dice, Model, Stress};
///
/// #[derive(Clone, PartialEq, Eq, Hash)]
/// struct Count(u64);
///
/// #[derive(Debug, Clone)]
/// struct FetchAdd(u64);
///
/// impl Model for Count {
///     type Op = FetchAdd;
///     type Output = u64;
///
///     fn apply(&mut self, FetchAdd(amount): &FetchAdd) -> u64 {
///         self.0 += amount;
///         self.0 - amount
///     }
/// }
///
/// #[derive(Default)]
/// struct Counter(AtomicU64);
///
/// impl ConcurrentModel for Counter {
///     type Model = Count;
///
///     fn choose(dice: &mut Dice) -> FetchAdd {
///         FetchAdd(1 + dice.below(3))
///     }
///
///     fn apply(&self, FetchAdd(amount): &FetchAdd) -> u64 {
///         self.0.fetch_add(*amount, SeqCst)
///     }
/// }
///
/// let stress = Stress::new().threads(4).ops(1000).rounds(3);
/// stress.model(Count(0), Counter::default).assert_linearizable();
/// ```
pub trait ConcurrentModel: Send + Sync + 'static {
    /// The sequential data type. Messages show its operations and outputs by their `Debug`.
    type Model: Model<Op: Clone + Debug + Send + Sync, Output: Clone + Debug + Send + Sync>
        + Send
        + 'static;

    /// Draws one operation of the workload.
    fn choose(dice: &mut Dice) -> <Self::Model as Model>::Op;

    /// Performs `op` on the structure.
    fn apply(&self, op: &<Self::Model as Model>::Op) -> <Self::Model as Model>::Output;
}

/// The seeded randomness that [`ConcurrentModel::choose`] draws an operation with.
#[derive(Debug)]
pub struct Dice {
    random: Xoshiro256PlusPlus,
    thread: usize,
    last_value: u64,
}

impl Dice {
    /// A number from 0 to `bound - 1`, or 0 if `bound` is 0.
    pub fn below(&mut self, bound: u64) -> u64 {
        self.random.random_range(0..bound.max(1))
    }

    /// A value that is not 0, and that no other operation of the round has. Distinct values make
    /// a history much cheaper to check.
    pub fn fresh_value(&mut self) -> u64 {
        self.last_value += 1;
        self.last_value
    }

    /// The number of the thread that will run the operation, for structures with roles.
    pub fn thread(&self) -> usize {
        self.thread
    }
}

/// Knows what the numbers of a round's [`Action::Custom`] operations stand for.
pub(crate) trait Interpreter: Send {
    /// Spells out `operations`, and checks them against the model.
    fn judge(
        &self,
        checker: &Checker,
        header: Header,
        operations: Vec<Operation>,
    ) -> Result<(History, Verdict), Error>;
}

struct Call<S: ConcurrentModel> {
    op: Op<S>,
    output: OnceLock<Output<S>>,
}

struct Round<S: ConcurrentModel> {
    initial: S::Model,
    calls: Arc<[Call<S>]>,
}

/// Fills `team` for one round of `ops` operations on `structure`, which behaves like `initial`.
pub(crate) fn staff<S: ConcurrentModel>(
    team: &mut Team,
    structure: S,
    initial: S::Model,
    ops: usize,
    seed: u64,
) {
    let mut dice = Dice { random: SeedableRng::seed_from_u64(seed), thread: 0, last_value: 0 };
    let choose = |index| {
        dice.thread = index % team.threads();
        Call { op: S::choose(&mut dice), output: OnceLock::new() }
    };
    let calls: Arc<[Call<S>]> = (0..ops).map(choose).collect();
    team.share(structure, |handle: Handle<Arc<S>>| {
        let calls = Arc::clone(&calls);
        handle.with(Verb::Put, "apply", &[Kind::Model], move |structure, request| {
            let call = &calls[place(request.value)];
            call.output.get_or_init(|| structure.apply(&call.op));
            request.reply(true)
        })
    });
    team.interpreter = Some(Box::new(Round { initial, calls }));
}

/// The values of a structure's first round are `1..=ops`, dealt to the threads in turn.
fn place(value: u64) -> usize {
    value as usize - 1
}

impl<S: ConcurrentModel> Interpreter for Round<S> {
    fn judge(
        &self,
        checker: &Checker,
        mut header: Header,
        mut operations: Vec<Operation>,
    ) -> Result<(History, Verdict), Error> {
        let mut calls = Vec::with_capacity(operations.len());
        for operation in &mut operations {
            let Action::Custom(value) = operation.action else { continue };
            let Call { op, output } = &self.calls[place(value.get())];
            operation.action = Action::Custom(Value::new(calls.len() as u64));
            calls.push((op.clone(), output.get().filter(|_| !operation.is_pending()).cloned()));
        }
        header.legend = Legend::of_values(calls.iter().map(|call| match call {
            (op, Some(output)) => Token::Text(format!("{op:?} -> {output:?}").into()),
            (op, None) => Token::Text(format!("{op:?}").into()),
        }));
        let history = History::new(header, operations)?;
        let verdict = checker.check_model(&self.initial, &history, &calls);
        Ok((history, verdict))
    }
}
