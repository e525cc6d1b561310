//! Finds the simplest rule that a witness breaks, and the operations to blame.

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Value};

use crate::{
    Cause,
    budget::Budget,
    container::{
        capacity::Occupancy,
        is_pending_pop,
        streaming::{Alarm, StackOrder, Tracker},
        subject, unbounded, while_running,
    },
    sequencer::{Sequencer, operation_at},
    span::Span,
};

/// Rules that try pairs of operations serve witnesses up to this length.
const SMALL: usize = 200;

/// A cause, with the places in the witness of its culprit and its rival.
pub(super) struct Blame {
    pub(super) cause: Cause,
    pub(super) culprit: usize,
    pub(super) rival: Option<usize>,
}

pub(super) fn blame(
    header: &Header,
    operations: &[Operation],
    minimal: bool,
    budget: &Budget,
) -> Blame {
    let values = operations.iter().filter_map(subject).collect();
    let witness = Witness { header, operations, values, minimal, budget };
    let simple = witness.own_life().or_else(|| witness.capacity()).or_else(|| witness.order());
    let no_order = || Blame { cause: Cause::NoOrder, culprit: witness.last_straw(), rival: None };
    simple.unwrap_or_else(no_order)
}

struct Witness<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    values: HashSet<Value>,
    minimal: bool,
    budget: &'a Budget,
}

impl Witness<'_> {
    /// The rules that the operations on one value can break by themselves.
    fn own_life(&self) -> Option<Blame> {
        let &value = self.values.iter().next().filter(|_| self.values.len() == 1)?;
        let pushes: Vec<_> = self.all(Action::Push(value)).collect();
        let pops: Vec<_> = self.all(Action::Pop(Some(value))).collect();
        let mut peeks = self.all(Action::Peek(Some(value)));
        let blame = |cause, culprit, rival| Some(Blame { cause, culprit, rival });
        let Some(&push) = pushes.first() else {
            return blame(Cause::NeverAdded, self.results().next()?, None);
        };
        let is_early = |&result: &usize| pushes.iter().all(|&push| self.precedes(result, push));
        if let Some(early) = self.results().find(is_early) {
            return blame(Cause::BeforeAdded, early, Some(push));
        }
        match (&pushes[..], &pops[..]) {
            ([_], &[first, second, ..]) => blame(Cause::RemovedTwice, second, Some(first)),
            ([_], &[pop]) => {
                blame(Cause::AfterRemoved, peeks.find(|&peek| self.precedes(pop, peek))?, Some(pop))
            }
            _ => None,
        }
    }

    fn capacity(&self) -> Option<Blame> {
        let occupancy = Occupancy::new(self.header.capacity?);
        let broken = Sequencer::run(self.header.ties, occupancy, self.operations).err()?;
        let is_refusal = matches!(broken.action, Action::Full(_));
        let cause = if is_refusal { Cause::NotFull } else { Cause::OverCapacity };
        Some(Blame { cause, culprit: self.places(|one| *one == broken).next()?, rival: None })
    }

    fn order(&self) -> Option<Blame> {
        let pushes: Vec<_> = self.places(|one| matches!(one.action, Action::Push(_))).collect();
        let has_full = self.operations.iter().any(|one| matches!(one.action, Action::Full(_)));
        let needs_capacity = self.header.capacity.is_some()
            && (has_full || !self.fails(&unbounded(self.header), self.operations));
        let empties: Vec<_> =
            self.places(|one| subject(one).is_none() && !one.is_pending()).collect();
        match (&empties[..], self.header.kind) {
            _ if needs_capacity => None,
            (&[culprit], _) if self.minimal || self.needs(culprit) => {
                let rival = pushes.first().copied().filter(|_| pushes.len() == 1);
                Some(Blame { cause: Cause::NotEmpty, culprit, rival })
            }
            ([], Kind::Stack | Kind::Queue) if self.operations.len() <= SMALL => {
                self.results().find_map(|culprit| self.out_of_turn(culprit, &pushes))
            }
            ([], Kind::PriorityQueue | Kind::MinPriorityQueue) if self.minimal => {
                self.outranked(&pushes)
            }
            _ => None,
        }
    }

    /// Whether some value was certainly inside when `culprit` took effect, and due before it.
    fn out_of_turn(&self, culprit: usize, pushes: &[usize]) -> Option<Blame> {
        let own = self.only(Action::Push(subject(&self.operations[culprit])?))?;
        let is_stack = self.header.kind == Kind::Stack;
        let is_due = |rival: usize| {
            let Action::Push(value) = self.operations[rival].action else { return false };
            let entered_before = |place| {
                self.places(|one| subject(one) == Some(value)).any(|one| self.precedes(one, place))
            };
            let may_take =
                |one: &Operation| one.action == Action::Pop(Some(value)) || is_pending_pop(one);
            let in_order = if is_stack {
                self.precedes(own, rival) && entered_before(culprit)
            } else {
                entered_before(own)
            };
            in_order
                && self.only(Action::Push(value)).is_some()
                && self.places(may_take).all(|pop| self.precedes(culprit, pop))
        };
        let rival = pushes.iter().copied().find(|&rival| is_due(rival))?;
        let cause = if is_stack { Cause::Buried } else { Cause::Overtaken };
        Some(Blame { cause, culprit, rival: Some(rival) })
    }

    /// In a minimal witness of distinct values, the lowest is the one that was not due.
    fn outranked(&self, pushes: &[usize]) -> Option<Blame> {
        let values = self.values.iter().copied();
        let lowest =
            if self.header.kind == Kind::PriorityQueue { values.min() } else { values.max() }?;
        let own = self.only(Action::Push(lowest)).filter(|_| pushes.len() == self.values.len())?;
        let peek = self.all(Action::Peek(Some(lowest))).last();
        let culprit = peek.or_else(|| self.only(Action::Pop(Some(lowest))))?;
        let rival = pushes.iter().copied().find(|&push| push != own).filter(|_| pushes.len() == 2);
        Some(Blame { cause: Cause::Outranked, culprit, rival })
    }

    /// The operation at whose return the witness becomes a violation.
    fn last_straw(&self) -> usize {
        if let Some(place) = self.burial() {
            return place;
        }
        let mut returns: Vec<_> = self.places(|one| !one.is_pending()).collect();
        returns.sort_by_key(|&place| self.span(place).returned);
        let holds = |&place: &usize| !self.fails(self.header, &self.as_known_at(place));
        let straw = returns.get(returns.partition_point(holds));
        straw.or(returns.last()).copied().unwrap_or(self.operations.len() - 1)
    }

    /// Where the online monitor of a stack can tell, it does so in one pass. A chain of 200,000
    /// values took ten times as long by bisection.
    fn burial(&self) -> Option<usize> {
        let pushes = self.places(|one| matches!(one.action, Action::Push(_))).count();
        let is_plain = self.header.kind == Kind::Stack
            && self.header.capacity.is_none()
            && pushes == self.values.len()
            && !self.operations.iter().any(is_pending_pop);
        let (ties, monitor) = (self.header.ties, is_plain.then(Tracker::<StackOrder>::default)?);
        let Err(Alarm::Lingers(_, tick)) = Sequencer::run(ties, monitor, self.operations) else {
            return None;
        };
        let straw = operation_at(tick, ties, self.operations)?;
        self.places(|one| *one == straw).next()
    }

    /// The witness as it stood when the operation at `place` returned.
    fn as_known_at(&self, place: usize) -> Vec<Operation> {
        let called = (0..self.operations.len()).filter(|&other| !self.precedes(place, other));
        let known = |other: usize| {
            let operation = self.operations[other];
            // Of those that return together, the earlier in the witness is taken to be first.
            let runs = (self.span(other).returned, other) > (self.span(place).returned, place);
            if runs && !operation.is_pending() { while_running(operation) } else { operation }
        };
        called.map(known).collect()
    }

    fn fails(&self, header: &Header, operations: &[Operation]) -> bool {
        super::fails(header, operations, self.budget) == Ok(true)
    }

    /// Whether the rest is linearizable without the operation at `place`.
    fn needs(&self, place: usize) -> bool {
        let mut rest = self.operations.to_vec();
        rest.remove(place);
        super::fails(self.header, &rest, self.budget) == Ok(false)
    }

    /// The pops and peeks that gave a value.
    fn results(&self) -> impl Iterator<Item = usize> {
        self.places(|one| matches!(one.action, Action::Pop(Some(_)) | Action::Peek(Some(_))))
    }

    fn only(&self, action: Action) -> Option<usize> {
        let mut all = self.all(action);
        all.next().filter(|_| all.next().is_none())
    }

    fn all(&self, action: Action) -> impl Iterator<Item = usize> {
        self.places(move |operation| operation.action == action)
    }

    fn places(&self, wanted: impl Fn(&Operation) -> bool) -> impl Iterator<Item = usize> {
        (0..self.operations.len()).filter(move |&place| wanted(&self.operations[place]))
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        self.span(first).returned < self.span(second).call
    }

    fn span(&self, place: usize) -> Span {
        Span::of(&self.operations[place], self.header.ties)
    }
}
