//! Checks a round against a user's model. It turns the recorded steps into calls for the
//! linearizability search, and maps a violation back to those steps for the report.
//!
//! The history has a step for each poll. For the search, a future is one call from its first poll to
//! its last.

use std::{fmt::Debug, time::Duration};

use foldhash::HashMap;
use linmon_history::{Action, Header, History, Legend, Operation, Stamp, Thread, Token, Value};
use linmon_monitor::{Cause, Checker, Explanation, Model, Verdict, Violation};

use super::methods::Applied;
use crate::{caller::Reply, error::Error, types::polling::RecordedStep, workload::CheckedRound};

/// The time budget for minimising and explaining a violation. The check of each round has a small
/// budget, since most rounds pass, but the one that fails is worth more time.
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(2);

/// An operation, and its output if it has one.
type TableRow<M> = (<M as Model>::Op, Option<<M as Model>::Output>);

/// The calls of a round.
pub(super) struct Calls<M: Model> {
    /// The distinct calls. Equal calls share one index, so that the search need not try the orders
    /// that merely swap them.
    table: Vec<TableRow<WithClaims<M>>>,
    /// The index in `table` of each call. A model's operations need not implement `Eq`, so two
    /// count as equal if they were generated from the same random numbers and print alike.
    numbers: HashMap<(Claim, u64, Action), usize>,
    /// The calls for the search. Each has its index in `table` as its action, and comes with its
    /// first and last steps in the history.
    calls: Vec<(Operation, [Operation; 2])>,
    texts: HashMap<Box<str>, usize>,
    /// The operations of the history, each with the number of its text.
    pub(super) operations: Vec<Operation>,
    /// Those operations of the history that are steps of futures.
    pub(super) steps: Vec<RecordedStep>,
}

impl<M: Model<Op: Clone + Debug, Output: Debug>> Calls<M> {
    /// Each of `round` comes with its step, if it is one of a future.
    pub(super) fn new(
        applied: impl Iterator<Item = Applied<M>>,
        round: impl Iterator<Item = (Operation, Option<RecordedStep>)>,
    ) -> Self {
        let mut applied: HashMap<_, _> = applied.map(|it| ((it.thread, it.number), it)).collect();
        let (table, numbers, calls, texts, operations, steps) = Default::default();
        let mut new = Self { table, numbers, calls, texts, operations, steps };
        let mut first_polls = HashMap::<(Thread, Value), Operation>::default();
        for (operation, record) in round {
            let Action::Custom(number) = operation.action else { continue };
            let key = (operation.thread, number);
            match (applied.get_mut(&key), record) {
                (Some(applied), None) => new.add_call(operation, applied),
                (applied, Some(record)) => {
                    let first = first_polls.remove(&key);
                    let first = new.add_step(record, applied, first);
                    first_polls.extend(first.map(|first| (key, first)));
                }
                // The thread was stopped while it was still generating this operation.
                (None, None) => {}
            }
        }
        for (key, first) in first_polls {
            let unfinished = Operation::pending(first.thread, first.action, first.call);
            new.claim(Claim::Happens, unfinished, [first; 2], &applied[&key], None);
        }
        new
    }

    fn add_call(&mut self, operation: Operation, applied: &mut Applied<M>) {
        let output = applied.output.take().filter(|_| !operation.is_pending());
        let text = match &output {
            Some(output) => format!("{:?} -> {output:?}", applied.op),
            None => format!("{:?}", applied.op),
        };
        let operation = self.label(operation, text);
        self.claim(Claim::Happens, operation, [operation; 2], applied, output);
    }

    /// Adds one step of a future. `first` is the future's first poll, if that came earlier. Returns
    /// the first poll while the future is still pending, and `None` once it has ended.
    fn add_step(
        &mut self,
        mut record: RecordedStep,
        mut applied: Option<&mut Applied<M>>,
        first: Option<Operation>,
    ) -> Option<Operation> {
        let mut output = None;
        if let (Some(Reply::Returned(text)), Some(applied)) = (&mut record.step.reply, &mut applied)
        {
            output = applied.output.take().inspect(|output| *text = format!("{output:?}"));
        }
        let name = applied.as_ref().map_or("a future".to_owned(), |it| format!("{:?}", it.op));
        record.operation = self.label(record.operation, record.label(&name));
        self.steps.push(record.clone());
        let (applied, last) = (applied?, record.operation);
        let (ends, mut whole) = ([first.unwrap_or(last), last], last);
        whole.call = ends[0].call;
        match record.step.reply {
            Some(Reply::Ignored) => return first,
            Some(Reply::Pending) if record.is_at_rest() => {
                self.claim(Claim::Waits, last, ends, applied, None);
                return Some(ends[0]);
            }
            Some(Reply::Pending) => return Some(ends[0]),
            Some(Reply::Dropped) if M::is_cancel_safe(&applied.op) => {}
            Some(Reply::Dropped) => self.claim(Claim::MayHappen, whole, ends, applied, None),
            Some(Reply::Returned(_)) | None => {
                self.claim(Claim::Happens, whole, ends, applied, output);
            }
        }
        None
    }

    /// Puts `operation` into the history with this `text`.
    fn label(&mut self, mut operation: Operation, text: String) -> Operation {
        let next = self.texts.len();
        operation.action = numbered(*self.texts.entry(text.into()).or_insert(next));
        self.operations.push(operation);
        operation
    }

    /// Adds `call` to the calls for the search. Its action comes in as the number of its text, and
    /// is replaced by its index in `table`.
    fn claim(
        &mut self,
        claim: Claim,
        mut call: Operation,
        steps: [Operation; 2],
        applied: &Applied<M>,
        output: Option<M::Output>,
    ) {
        let next = self.table.len();
        let mut number = *self.numbers.entry((claim, applied.digest, call.action)).or_insert(next);
        if self.table.get(number).is_none_or(|(_, earlier)| *earlier != output) {
            number = next;
            self.table.push(((claim, applied.op.clone()), output));
        }
        call.action = numbered(number);
        self.calls.push((call, steps));
    }

    /// Replaces each call that never returned by a claim, placed after all other calls, that the
    /// model blocks it too. If the model would let it proceed, the search finds a violation.
    pub(super) fn claim_waits(&mut self) {
        let stamps = self.operations.iter().flat_map(|it| [it.call, it.returned]);
        let end = Stamp(stamps.filter(|&it| it != Stamp::NEVER).max().map_or(0, |it| it.0 + 1));
        for (call, _) in self.calls.iter_mut().filter(|(call, _)| call.is_pending()) {
            let Action::Custom(number) = call.action else { continue };
            let op = self.table[number.get() as usize].0.1.clone();
            *call = Operation::new(call.thread, numbered(self.table.len()), end, end);
            self.table.push(((Claim::Waits, op), None));
        }
    }

    pub(super) fn check(
        &self,
        checker: &Checker,
        initial: &M,
        mut header: Header,
    ) -> Result<CheckedRound, Error> {
        let searched = History::new(header.clone(), self.calls.iter().map(|it| it.0).collect())?;
        let mut texts: Vec<_> = self.texts.iter().collect();
        texts.sort_by_key(|&(_, number)| number);
        header.legend = Legend::of_values(texts.into_iter().map(|it| Token::Text(it.0.clone())));
        let history = History::new(header, self.operations.clone())?;

        let initial = &WithClaims(initial.clone());
        let mut violation = match checker.check_model(initial, &searched, &self.table) {
            Verdict::Violation(violation) => violation,
            verdict => return Ok(CheckedRound { history, verdict, remarks: vec![], focus: None }),
        };
        let checker = checker.clone().timeout(TIME_TO_EXPLAIN);
        if !violation.minimal
            && let Verdict::Violation(again) = checker.check_model(initial, &searched, &self.table)
            && again.witness.len() <= violation.witness.len()
        {
            violation = again;
        }
        let explanation = checker.explain_model(initial, &searched, &self.table, &violation);
        let remarks = answers(&explanation).into_iter().collect();
        let (violation, focus) = self.in_steps(violation, &explanation.focus);
        Ok(CheckedRound { history, verdict: Verdict::Violation(violation), remarks, focus })
    }

    /// Translates a `violation` and its `focus` from the search's whole calls to their steps in the
    /// history.
    fn in_steps(
        &self,
        mut violation: Violation,
        focus: &[Operation],
    ) -> (Violation, Option<Vec<Operation>>) {
        let steps: HashMap<_, _> = self.calls.iter().copied().collect();
        let steps_of = |calls: &[Operation]| {
            let mut found: Vec<_> = calls.iter().flat_map(|call| steps[call]).collect();
            found.sort();
            found.dedup();
            found
        };
        if let Action::Custom(number) = violation.culprit.action
            && self.table[number.get() as usize].0.0 == Claim::Waits
        {
            violation.cause = Cause::WaitsNeedlessly;
        }
        violation.culprit = steps[&violation.culprit][1];
        violation.witness = steps_of(&violation.witness);
        (violation, Some(steps_of(focus)))
    }
}

fn numbered(number: usize) -> Action {
    Action::Custom(Value::new(number as u64))
}

fn answers<Output: Debug>(explanation: &Explanation<Output>) -> Option<String> {
    let outputs: Vec<_> = explanation.outputs.iter().map(|it| format!("`{it:?}`")).collect();
    let outputs = (!outputs.is_empty()).then(|| outputs.join(" or "))?;
    Some(match explanation.complete {
        true => format!("the model would have answered {outputs}"),
        false => format!("the model could have answered {outputs}, and perhaps otherwise"),
    })
}

/// What the history says of an operation.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
enum Claim {
    Happens,
    /// It was cancelled, and is not cancel safe.
    MayHappen,
    /// It was still waiting when all threads rested.
    Waits,
}

/// A user's model, with what can be said of a call that has given no result.
#[derive(Clone, PartialEq, Eq, Hash)]
struct WithClaims<M>(pub(super) M);

impl<M: Model> Model for WithClaims<M> {
    type Op = (Claim, M::Op);
    type Output = M::Output;

    fn apply(&mut self, (_, op): &Self::Op) -> M::Output {
        self.0.apply(op)
    }

    fn successors(&self, (claim, op): &Self::Op, output: Option<&M::Output>) -> Vec<Self> {
        let mut states: Vec<_> = self.0.successors(op, output).into_iter().map(Self).collect();
        match claim {
            Claim::Happens => {}
            Claim::MayHappen => states.push(self.clone()),
            // It has an output only when the search asks what it could have returned instead.
            Claim::Waits if states.is_empty() == output.is_none() => states = vec![self.clone()],
            Claim::Waits => states.clear(),
        }
        states
    }

    fn key((_, op): &Self::Op) -> Option<u64> {
        M::key(op)
    }

    fn is_read_only((claim, op): &Self::Op) -> bool {
        *claim == Claim::Waits || M::is_read_only(op)
    }
}
