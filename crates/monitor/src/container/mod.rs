//! Stacks, queues, priority queues and bags.
//!
//! Nearly every history is linearizable, so the [`Acceptor`] comes first: one fast pass that is
//! never wrong when it accepts. Only what it doubts is examined:
//!
//! 1. [`generations`] tells apart the uses of a value that cannot be confused.
//! 2. [`ambiguous`] decides the order, and deals with the repeats and pending pops that are left.
//! 3. [`capacity`] counts the values in a bounded container.
//! 4. [`witness`] cuts the suspects down and names the cause.

mod acceptor;
mod ambiguous;
mod arena;
mod capacity;
mod generations;
mod kept;
mod part;
mod passes;
mod streaming;
mod table;
mod value_map;
mod watch;
mod witness;

use linmon_history::{Action, Header, History, Operation, Stamp, Value};

pub(crate) use acceptor::Doubt;
pub(crate) use passes::check_source;
pub(crate) use watch::Watch;

use crate::{Assurance, Undecided, Verdict, budget::Budget, search};
use acceptor::Acceptor;
use part::Part;

/// A bounded history of up to this many operations is searched, to prove what counting cannot.
const SEARCHED_IF_BOUNDED: usize = 4096;
const BOUNDED_SEARCH_STEPS: u64 = 100_000;

/// Decides the history of a container.
pub(crate) fn check(history: &History, budget: &Budget) -> Verdict {
    let (header, operations) = (history.header(), history.operations());
    match Acceptor::run(header, operations) {
        Some(assurance) if is_final(assurance, operations.len() as u64) => {
            Verdict::Linearizable(assurance)
        }
        _ => judge(header, operations, operations, budget),
    }
}

/// Whether the examination would add nothing to what the [`Acceptor`] says of a history.
fn is_final(assurance: Assurance, length: u64) -> bool {
    assurance == Assurance::Exact || length > SEARCHED_IF_BOUNDED as u64
}

/// Decides `operations`. A witness is taken from the same places of `shown`.
fn judge(
    header: &Header,
    operations: &[Operation],
    shown: &[Operation],
    budget: &Budget,
) -> Verdict {
    let named = generations::tell_apart(operations);
    match examine(header, &named, budget, None) {
        Ok(Finding::Holds(assurance)) => Verdict::Linearizable(assurance),
        Ok(Finding::Fails(suspects)) => {
            Verdict::Violation(witness::make(header, &named, shown, &suspects, budget))
        }
        Err(undecided) => Verdict::Unknown(undecided),
    }
}

enum Finding {
    Holds(Assurance),
    Fails(Part),
}

/// Decides `operations`, whose values name generations. No search for the order of values takes
/// more than `max_steps`.
fn examine(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Finding, Undecided> {
    let Some(capacity) = header.capacity else {
        let suspects = ambiguous::suspects(header, operations, budget, max_steps)?;
        return Ok(suspects.map_or(Finding::Holds(Assurance::Exact), Finding::Fails));
    };
    let mut accepted = operations.to_vec();
    accepted.retain(|operation| !matches!(operation.action, Action::Full(_)));
    let counted = capacity::count(capacity, header.ties, operations);
    // A wrong order is the plainer cause, but no reason to search long if the count has failed.
    let count_failed = matches!(counted, Finding::Fails(_));
    let max_steps = if count_failed { Some(BOUNDED_SEARCH_STEPS) } else { max_steps };
    match ambiguous::suspects(&unbounded(header), &accepted, budget, max_steps) {
        Ok(Some(suspects)) => return Ok(Finding::Fails(suspects.not_minimal())),
        Ok(None) => {}
        Err(undecided) => {
            return match counted {
                Finding::Fails(suspects) => Ok(Finding::Fails(suspects.not_minimal())),
                Finding::Holds(_) => Err(undecided),
            };
        }
    }
    let Finding::Holds(assurance) = counted else { return Ok(counted) };
    if is_final(assurance, operations.len() as u64) {
        return Ok(counted);
    }
    Ok(match search::linearize(header, operations, budget, Some(BOUNDED_SEARCH_STEPS)) {
        Ok(Some(_)) => Finding::Holds(Assurance::Exact),
        Ok(None) => Finding::Fails(Part::everything(operations)),
        Err(_) => counted,
    })
}

fn unbounded(header: &Header) -> Header {
    let mut unbounded = header.clone();
    unbounded.capacity = None;
    unbounded
}

/// The value that `operation` pushed, peeked or popped. A refused push has none.
fn subject(operation: &Operation) -> Option<Value> {
    operation.action.value().filter(|_| !matches!(operation.action, Action::Full(_)))
}

/// Whether `operation` is a pop that may have taken any value, or none.
fn is_pending_pop(operation: &Operation) -> bool {
    operation.is_pending() && operation.action == Action::Pop(None)
}

/// What is certain of `operation` while it runs, though its result is known: a push or a pop may
/// have had its effect, and what any other saw may yet be explained.
fn while_running(mut operation: Operation) -> Operation {
    operation.returned = Stamp::NEVER;
    if !matches!(operation.action, Action::Push(_) | Action::Pop(Some(_))) {
        operation.action = Action::Peek(None);
    }
    operation
}

fn is_peek_of_value(operation: &Operation) -> bool {
    matches!(operation.action, Action::Peek(Some(_)))
}

/// Gives the subject of `operation` another name.
fn rename(operation: &mut Operation, name: u64) {
    if let Action::Push(value) | Action::Pop(Some(value)) | Action::Peek(Some(value)) =
        &mut operation.action
    {
        *value = Value::new(name);
    }
}

fn pick(operations: &[Operation], indices: &[usize]) -> Vec<Operation> {
    indices.iter().map(|&index| operations[index]).collect()
}
