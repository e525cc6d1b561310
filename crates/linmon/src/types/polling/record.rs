//! The steps of a round, each joined with its stamps, and the lost wake-ups that they show.

use std::{
    mem,
    sync::{Arc, atomic::Ordering::Relaxed},
};

use linmon_history::{Action, Operation, Value};
use linmon_monitor::{Cause, Violation};

use crate::{
    caller::{Act, Log, LoggedStep, Reply},
    error::Error,
    team::{Team, require},
};

const MOST_DRAWN: usize = 16;

/// The log of each handle of a team, unless it has only timed code.
pub(crate) struct Logs(Vec<Option<Arc<Log>>>);

impl Logs {
    /// Also introduces the handles to each other.
    pub(crate) fn of_team(team: &Team) -> Self {
        let logs = team.logs.iter().flatten();
        let all: Arc<[_]> = logs.clone().map(|log| Arc::clone(&log.awaited)).collect();
        logs.for_each(|log| _ = log.all_awaited.set(Arc::clone(&all)));
        Self(team.logs.clone())
    }

    pub(super) fn of(&self, thread: usize) -> Option<Arc<Log>> {
        self.0[thread].clone()
    }

    /// The threads that have opened their handles.
    pub(crate) fn opened(&self) -> Vec<usize> {
        let is_opened = |log: &Arc<Log>| log.is_opened.load(Relaxed);
        (0..self.0.len()).filter(|&it| self.0[it].as_ref().is_some_and(is_opened)).collect()
    }

    /// Empties the logs, and gives the step of each of `operations` that has one. Those are in
    /// order of call.
    pub(crate) fn take(
        &self,
        operations: &[Operation],
    ) -> Result<Vec<Option<RecordedStep>>, Error> {
        // Such a thread may be at work while all of ours rest.
        require(
            !self.0.iter().flatten().any(|log| log.has_met_outsider.load(Relaxed)),
            "a future was woken by a thread that is not one of the test's, such as a runtime's; \
             give it to `call` or `apply`, and block on it there",
        )?;
        let steps = |log: &Arc<Log>| mem::take(&mut *log.steps.lock()).into_iter().peekable();
        let mut steps: Vec<_> = self.0.iter().map(|log| log.as_ref().map(steps)).collect();
        let record = |(operation, is_alone): (&Operation, bool)| {
            let is_its =
                |it: &LoggedStep| Action::Custom(Value::new(it.call.value)) == operation.action;
            let mut step = steps[operation.thread.0 as usize].as_mut()?.next_if(is_its)?;
            if operation.is_pending() {
                (step.reply, step.is_quiet) = (None, false);
            }
            Some(RecordedStep { operation: *operation, step, is_alone })
        };
        Ok(operations.iter().zip(alone(operations)).map(record).collect())
    }
}

/// For each of `operations`, in order of call, whether it overlaps none of another thread.
fn alone(operations: &[Operation]) -> Vec<bool> {
    let mut alone = vec![true; operations.len()];
    let mut running = Vec::<usize>::new();
    for (index, operation) in operations.iter().enumerate() {
        running.retain(|&it| operations[it].returned >= operation.call);
        for &other in running.iter().filter(|&&it| operations[it].thread != operation.thread) {
            (alone[other], alone[index]) = (false, false);
        }
        running.push(index);
    }
    alone
}

/// A step that was made, with its stamps.
#[derive(Debug, Clone)]
pub(crate) struct RecordedStep {
    pub(crate) operation: Operation,
    pub(crate) step: LoggedStep,
    pub(crate) is_alone: bool,
}

impl RecordedStep {
    /// Whether it is a poll at which all threads could have stopped for good: no other step was
    /// running, and no wake-up was waiting for its poll.
    pub(crate) fn is_at_rest(&self) -> bool {
        self.is_alone && self.step.is_quiet
    }

    fn is_pending(&self) -> bool {
        self.step.reply == Some(Reply::Pending)
    }

    /// Its text in a history, given that of its `call`.
    pub(crate) fn label(&self, call: &str) -> String {
        let LoggedStep { resumes, reply, .. } = &self.step;
        let step = match Act::of(self.step.call) {
            _ if *reply == Some(Reply::Ignored) => format!("skip {call}"),
            Act::Cancel => format!("cancel {call}"),
            Act::ChangeWaker if *resumes => format!("poll {call} with a new waker"),
            Act::Advance if *resumes => format!("poll {call}"),
            Act::Advance | Act::ChangeWaker => call.to_owned(),
        };
        match reply {
            Some(Reply::Returned(text)) if text != "()" => step + " -> " + text,
            Some(Reply::Pending) => step + " -> pending",
            _ => step,
        }
    }
}

/// The first future of `steps` that was ready at rest, though nothing had woken it. The
/// `operations` are all of the round, in order of call.
pub(crate) fn lost_wake_up(steps: &[RecordedStep], operations: &[Operation]) -> Option<Violation> {
    let ready = steps.iter().position(|it| it.is_at_rest() && !it.is_pending())?;
    let (Operation { thread, call: end, .. }, earlier) = (steps[ready].operation, &steps[..ready]);
    let culprit = earlier.iter().rfind(|it| it.operation.thread == thread)?.operation;
    let witness: Vec<_> = operations.iter().copied().filter(|it| it.call <= end).collect();
    // Of the calls since the last poll, one that has done something is the likeliest to matter.
    let likelihood = |operation: &Operation| {
        let record = earlier.iter().find(|it| it.operation == *operation);
        let is_drop = record.is_some_and(|it| it.step.reply == Some(Reply::Dropped));
        let is_futile = record.is_some_and(RecordedStep::is_pending);
        (operation.returned >= culprit.call, !is_futile, !is_drop, operation.returned)
    };
    let rival = witness.iter().copied().filter(|it| it.thread != thread).max_by_key(likelihood);
    Some(Violation::new(Cause::NotWoken, culprit, rival, witness))
}

/// The operations of the witness that are worth drawing: the culprit, its rival, and those that
/// returned last.
pub(crate) fn focus(violation: &Violation) -> Vec<Operation> {
    let mut drawn = violation.witness.clone();
    drawn.sort_by_key(|it| it.returned);
    drawn.drain(..drawn.len().saturating_sub(MOST_DRAWN));
    drawn.extend(violation.rival.into_iter().chain([violation.culprit]));
    drawn.sort();
    drawn.dedup();
    drawn
}
