//! Parts of a history that are a violation by themselves.
//!
//! Taking a whole value, an empty result or a peek out of a linearizable history leaves it
//! linearizable, as long as every pending pop stays. So such a part proves the whole a violation.

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Ties, Value};

use super::{
    streaming::{Alarm, StackOrder, Tracker},
    table::{Conflict, Lives, Refusal, shortest_chain},
};
use crate::{
    Undecided,
    actions::{is_in_batch, is_peek_of_value, is_pending_pop, subject},
    budget::Budget,
    sequencer::{Sequencer, operation_at},
};

/// Some values, some empty or full results, and every pending pop.
#[derive(Debug, Default)]
pub(super) struct Part {
    values: HashSet<Value>,
    results: HashSet<Operation>,
    /// Whether the part is known to be a minimal witness, once the peeks of its values are left
    /// out.
    minimal: bool,
    /// The first operation whose return no order gets past, if the part is too hard to shrink.
    pub(super) obstacle: Option<Operation>,
}

impl Part {
    pub(super) fn new(
        values: impl IntoIterator<Item = Value>,
        results: impl IntoIterator<Item = Operation>,
    ) -> Self {
        let (values, results) = (values.into_iter().collect(), results.into_iter().collect());
        Self { values, results, minimal: false, obstacle: None }
    }

    pub(super) fn everything(operations: &[Operation]) -> Self {
        let results = operations.iter().filter(|one| subject(one).is_none() && !one.is_pending());
        Self::new(operations.iter().filter_map(subject), results.copied())
    }

    /// A failing part of an unbounded history of distinct values, in which pending pops did
    /// nothing.
    pub(super) fn among(
        header: &Header,
        operations: &[Operation],
        budget: &Budget,
    ) -> Result<Option<Self>, Undecided> {
        let Header { kind, ties, .. } = *header;
        let mut lives = match Sequencer::run(ties, Lives::default(), operations) {
            Ok(lives) => lives,
            Err(Refusal::Inconsistent(value) | Refusal::Repeat(value)) => {
                return Ok(Some(Self::new([value], [])));
            }
            Err(Refusal::Unsupported(what)) => return Err(Undecided::Unsupported(what)),
        };
        let is_single = !operations.iter().any(is_in_batch);
        let of = |conflict: Conflict, minimal| {
            let empty = conflict.empty.and_then(|gap| operation_at(gap.into(), ties, operations));
            Self { minimal, ..Self::new(conflict.lives.iter().map(|life| life.value), empty) }
        };
        if let Some(chain) =
            (kind == Kind::Stack && is_single).then(|| chain(ties, operations)).flatten()
        {
            return Ok(Some(of(chain, true)));
        }
        Ok(lives.conflict(kind, budget)?.map(|conflict| {
            // The fewest stays that cover an operation are minimal, unless peeks made them longer.
            let is_cover = conflict.empty.is_some() || !matches!(kind, Kind::Stack | Kind::Queue);
            let mut part = of(conflict, is_cover && is_single);
            let mut peeks = operations.iter().filter(|operation| is_peek_of_value(operation));
            part.minimal &= !peeks.any(|peek| part.has_value_of(peek));
            part
        }))
    }

    pub(super) fn is_minimal(&self) -> bool {
        self.minimal
    }

    pub(super) fn minimal_if(self, minimal: bool) -> Self {
        Self { minimal, ..self }
    }

    pub(super) fn not_minimal(self) -> Self {
        self.minimal_if(false)
    }

    pub(super) fn failing_at(self, obstacle: Option<Operation>) -> Self {
        Self { obstacle, ..self }
    }

    /// The same part under other names.
    pub(super) fn renamed(self, name: impl Fn(Value) -> Value) -> Self {
        Self::new(self.values.into_iter().map(name), self.results)
    }

    /// Adds `more`, and says whether it had any new value or result.
    pub(super) fn absorb(&mut self, more: Self) -> bool {
        let before = self.values.len() + self.results.len();
        self.values.extend(more.values);
        self.results.extend(more.results);
        self.minimal = false;
        self.values.len() + self.results.len() > before
    }

    /// The indices of the part's operations in a history.
    pub(super) fn select(&self, operations: &[Operation]) -> Vec<usize> {
        let mut results = self.results.clone();
        let mut belongs = |operation: &Operation| match subject(operation) {
            Some(_) => {
                self.has_value_of(operation) && !(self.minimal && is_peek_of_value(operation))
            }
            None => is_pending_pop(operation) || results.remove(operation),
        };
        (0..operations.len()).filter(|&index| belongs(&operations[index])).collect()
    }

    fn has_value_of(&self, operation: &Operation) -> bool {
        subject(operation).is_some_and(|value| self.values.contains(&value))
    }
}

/// The minimal violation of the stack rule among the pushes and pops alone.
fn chain(ties: Ties, operations: &[Operation]) -> Option<Conflict> {
    let mut plain = operations.to_vec();
    plain.retain(|operation| matches!(operation.action, Action::Push(_) | Action::Pop(Some(_))));
    let alarm = Sequencer::run(ties, Tracker::<StackOrder>::default(), &plain).err()?;
    let Alarm::StillInside(buried, tick) = alarm else { return None };
    let lives = Sequencer::run(ties, Lives::default(), &plain).ok()?;
    Some(Conflict { lives: shortest_chain(&lives, buried, tick)?, empty: None })
}
