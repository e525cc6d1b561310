//! Finds the simplest rule that a witness breaks, and the operations to blame.

use foldhash::HashSet;
use linmon_history::{Action, Header, Kind, Operation, Value};

use super::trial;
use crate::{
    Cause,
    actions::{
        is_cancelled_send, is_full, is_in_batch, is_pending_pop, is_push, share_a_batch, subject,
        unbatched, while_running,
    },
    budget::{Budget, Finding},
    container::{
        counts::{Miscount, Scope, count_occupancy},
        streaming::{Alarm, StackOrder, Tracker},
    },
    sequencer::{Sequencer, operation_at},
    sort::sort_by_number,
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
    let is_certain = !operations.iter().any(is_cancelled_send);
    let simple =
        || witness.of_one_value().or_else(|| witness.capacity()).or_else(|| witness.order());
    let no_order =
        || Blame { cause: Cause::NoOrder, culprit: witness.decisive_return(), rival: None };
    is_certain.then(simple).flatten().unwrap_or_else(no_order)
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
    fn of_one_value(&self) -> Option<Blame> {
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
            ([_, _, ..], _) => {
                let (culprit, rival) = self.pop_too_many(&pushes, pops)?;
                blame(Cause::RemovedTwice, culprit, Some(rival))
            }
            ([_], &[pop]) => {
                blame(Cause::AfterRemoved, peeks.find(|&peek| self.precedes(pop, peek))?, Some(pop))
            }
            _ => None,
        }
    }

    /// Finds the first pop at whose return more pops have returned than pushes have been called.
    /// Gives that pop, and the pop that returned just before it.
    fn pop_too_many(&self, pushes: &[usize], mut pops: Vec<usize>) -> Option<(usize, usize)> {
        sort_by_number(&mut pops, |&pop| self.span(pop).returned);
        let mut calls: Vec<_> = pushes.iter().map(|&push| self.span(push).call).collect();
        calls.sort_unstable();
        let is_early =
            |&nth: &usize| calls.get(nth).is_none_or(|&call| self.span(pops[nth]).returned < call);
        (1..pops.len()).find(is_early).map(|nth| (pops[nth], pops[nth - 1]))
    }

    fn capacity(&self) -> Option<Blame> {
        self.header.capacity?;
        let Miscount { cause, culprit: broken, .. } =
            count_occupancy(self.header, self.operations, Scope::ALL).err()?;
        Some(Blame { cause, culprit: self.places(|one| *one == broken).next()?, rival: None })
    }

    fn order(&self) -> Option<Blame> {
        let pushes: Vec<_> = self.places(is_push).collect();
        let has_full = self.operations.iter().any(is_full);
        let needs_capacity = self.header.capacity.is_some()
            && (has_full
                || trial::decide_order(self.header, self.operations, self.budget)
                    != Ok(Finding::Violation));
        let empties: Vec<_> =
            self.places(|one| subject(one).is_none() && !one.is_pending()).collect();
        match (&empties[..], self.header.kind) {
            _ if needs_capacity => None,
            (&[culprit], _) if self.minimal || self.needs(culprit) => {
                let rival = pushes.first().copied().filter(|_| pushes.len() == 1);
                Some(Blame { cause: Cause::NotEmpty, culprit, rival })
            }
            ([], Kind::Stack | Kind::Queue) if self.operations.len() <= SMALL => {
                self.results().find_map(|culprit| self.out_of_order(culprit, &pushes))
            }
            ([], Kind::PriorityQueue | Kind::MinPriorityQueue) if self.minimal => {
                self.outranked(&pushes)
            }
            _ => None,
        }
    }

    /// Whether some value was certainly inside when `culprit` took effect, and had to leave first.
    fn out_of_order(&self, culprit: usize, pushes: &[usize]) -> Option<Blame> {
        let own = self.only(Action::Push(subject(&self.operations[culprit])?))?;
        let is_stack = self.header.kind == Kind::Stack;
        let is_due = |rival: usize| {
            let Action::Push(value) = unbatched(self.operations[rival].action) else {
                return false;
            };
            let entered_before = |place| {
                self.places(|one| subject(one) == Some(value)).any(|one| self.precedes(one, place))
            };
            let may_take = |one: &Operation| {
                unbatched(one.action) == Action::Pop(Some(value)) || is_pending_pop(one)
            };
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

    /// In a minimal witness of distinct values, the value of the lowest priority is the one that
    /// was popped or peeked too early.
    fn outranked(&self, pushes: &[usize]) -> Option<Blame> {
        let values = self.values.iter().copied();
        let lowest =
            if self.header.kind == Kind::PriorityQueue { values.min() } else { values.max() }?;
        let own = self.only(Action::Push(lowest)).filter(|_| pushes.len() == self.values.len())?;
        let peek = self.all(Action::Peek(Some(lowest))).last();
        let culprit = peek.or_else(|| self.only(Action::Pop(Some(lowest))))?;
        let rival = pushes.iter().copied().find(|&push| push != own).filter(|_| pushes.len() == 2);
        // With batches, more values than these may be needed only to force an order.
        if rival.is_none() && self.operations.iter().any(is_in_batch) {
            return None;
        }
        Some(Blame { cause: Cause::Outranked, culprit, rival })
    }

    /// The operation at whose return the witness becomes a violation.
    fn decisive_return(&self) -> usize {
        if let Some(place) = self.decisive_return_of_stack() {
            return place;
        }
        let mut returns: Vec<_> = self.places(|one| !one.is_pending()).collect();
        sort_by_number(&mut returns, |&place| self.span(place).returned);
        let holds = |&place: &usize| !self.fails(&self.as_known_at(place));
        let decisive = returns.get(returns.partition_point(holds));
        decisive.or(returns.last()).copied().unwrap_or(self.operations.len() - 1)
    }

    /// Finds the decisive return in one pass, where the streaming monitor of a stack can tell. A
    /// chain of 200,000 values took ten times as long by bisection.
    fn decisive_return_of_stack(&self) -> Option<usize> {
        let pushes = self.places(is_push).count();
        let is_plain = self.header.kind == Kind::Stack
            && self.header.capacity.is_none()
            && pushes == self.values.len()
            && !self.operations.iter().any(|one| is_pending_pop(one) || is_in_batch(one));
        let (ties, monitor) = (self.header.ties, is_plain.then(Tracker::<StackOrder>::default)?);
        let Err(Alarm::StillInside(_, tick)) = Sequencer::run(ties, monitor, self.operations)
        else {
            return None;
        };
        let decisive = operation_at(tick, ties, self.operations)?;
        self.places(|one| *one == decisive).next()
    }

    /// The witness as it stood when the operation at `place` returned.
    fn as_known_at(&self, place: usize) -> Vec<Operation> {
        let end = self.span(place).returned;
        let called = (0..self.operations.len()).filter(|&other| self.span(other).call < end);
        let known = |other: usize| {
            let operation = self.operations[other];
            // Of those that return together, the earlier in the witness is taken to be first.
            let runs = (self.span(other).returned, other) > (end, place)
                && !share_a_batch(&operation, &self.operations[place]);
            let known = if runs { while_running(operation) } else { operation };
            let moves = subject(&known).is_some() || is_pending_pop(&known);
            (moves || !known.is_pending()).then_some(known)
        };
        called.filter_map(known).collect()
    }

    fn fails(&self, operations: &[Operation]) -> bool {
        trial::decide(self.header, operations, self.budget) == Ok(Finding::Violation)
    }

    /// Whether the rest is linearizable without the operation at `place`.
    fn needs(&self, place: usize) -> bool {
        let mut rest = self.operations.to_vec();
        rest.remove(place);
        trial::decide(self.header, &rest, self.budget) == Ok(Finding::Linearizable)
    }

    /// The pops and peeks that gave a value.
    fn results(&self) -> impl Iterator<Item = usize> {
        self.places(|one| {
            matches!(unbatched(one.action), Action::Pop(Some(_)) | Action::Peek(Some(_)))
        })
    }

    fn only(&self, action: Action) -> Option<usize> {
        let mut all = self.all(action);
        all.next().filter(|_| all.next().is_none())
    }

    fn all(&self, action: Action) -> impl Iterator<Item = usize> {
        self.places(move |operation| unbatched(operation.action) == action)
    }

    fn places(&self, wanted: impl Fn(&Operation) -> bool) -> impl Iterator<Item = usize> {
        (0..self.operations.len()).filter(move |&place| wanted(&self.operations[place]))
    }

    fn precedes(&self, first: usize, second: usize) -> bool {
        let in_batch = share_a_batch(&self.operations[first], &self.operations[second]);
        (in_batch && first < second) || self.span(first).returned < self.span(second).call
    }

    fn span(&self, place: usize) -> Span {
        Span::of(&self.operations[place], self.header.ties)
    }
}
