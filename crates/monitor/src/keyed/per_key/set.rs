//! One value of a set: flip as late as possible, with the operation that returns first.
//!
//! The value is present or absent. A successful add or remove *flips* it. Everything else is a
//! *query* that needs one of the two states at some point: a failed add needs "present", a failed
//! remove "absent". Nothing happens until an operation is about to return without having taken
//! effect. Then the running add or remove whose return is nearest flips the state, and another
//! flips it again if that was not enough. If none is running, the history is a violation.
//!
//! ```text
//! |------------------------- add -------------------------|
//!    |- remove -|   |- add -|   |- contains: false -|
//! ```
//!
//! The remove needs the long add to take effect before it. The short add then makes the value
//! present, and no remove is left to make it absent for the query. The set algorithm of Abdulla et
//! al. (PLDI 2025) accepts this history.
//!
//! O(log w) for each operation, where w of them overlap.

use std::{cmp::Reverse, collections::BinaryHeap};

use linmon_history::{Action, Operation};

use super::{KeyMonitor, State, Stop};
use crate::{
    budget::Budget,
    span::{Moment, Span},
};

/// An operation on one value of a set or multiset.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::keyed) struct SetStep {
    pub(in crate::keyed) needs_present: bool,
    pub(in crate::keyed) changes: bool,
}

impl SetStep {
    pub(in crate::keyed) const ADD: Self = Self { needs_present: false, changes: true };
    pub(in crate::keyed) const REMOVE: Self = Self { needs_present: true, changes: true };

    #[inline(always)]
    pub(in crate::keyed) fn of(operation: &Operation) -> Option<Self> {
        let action = operation.action;
        let (Action::Add(_, result) | Action::Remove(_, result) | Action::Contains(_, result)) =
            action
        else {
            return None;
        };
        // Arithmetic, since a branch on the kind of operation cannot be predicted.
        let needs_present = result != matches!(action, Action::Add(..));
        Some(Self { needs_present, changes: result & !matches!(action, Action::Contains(..)) })
    }
}

/// Whether the value is present.
impl State for bool {
    type Step = SetStep;
    type Trace = ();

    #[inline(always)]
    fn after(self, step: SetStep) -> Option<(Self, ())> {
        (self == step.needs_present).then_some((self != step.changes, ()))
    }

    #[inline(always)]
    fn is_read(step: SetStep) -> bool {
        !step.changes
    }

    #[inline]
    fn step_to(self, after: Self, (): ()) -> SetStep {
        SetStep { needs_present: self, changes: self != after }
    }
}

#[derive(Debug)]
pub(in crate::keyed) struct Set {
    present: bool,
    adds: Deadlines,
    removes: Deadlines,
    /// The earliest return among the queries that wait for a flip.
    query: Moment,
}

impl KeyMonitor for Set {
    type State = bool;

    fn new(_: &Budget) -> Self {
        let (adds, removes) = Default::default();
        Self { present: false, adds, removes, query: Moment::NEVER }
    }

    #[inline(always)]
    fn step(operation: &Operation) -> Option<SetStep> {
        SetStep::of(operation)
    }

    #[inline]
    fn start(&mut self, present: bool, _eviction: bool) {
        self.present = present;
    }

    #[inline]
    fn call(&mut self, step: SetStep, span: Span) -> Result<(), Stop> {
        match step {
            SetStep::ADD => self.adds.push(span.returned),
            SetStep::REMOVE => self.removes.push(span.returned),
            _ if step.needs_present == self.present => {}
            _ => self.query = self.query.min(span.returned),
        }
        Ok(())
    }

    #[inline]
    fn advance(&mut self, now: Moment) -> Result<(), Stop> {
        loop {
            let deadline = self.query.min(self.adds.earliest()).min(self.removes.earliest());
            if deadline >= now {
                return Ok(());
            }
            let flips = if self.present { &mut self.removes } else { &mut self.adds };
            if !flips.spend() {
                return Err(Stop::Broken(deadline));
            }
            self.present = !self.present;
            self.query = Moment::NEVER;
        }
    }

    #[inline]
    fn settled(&mut self) -> Option<bool> {
        (self.adds.len() + self.removes.len() == 0).then_some(self.present)
    }
}

/// The returns of running operations of one kind that have not taken effect.
#[derive(Debug, Clone, Default)]
pub(super) struct Deadlines(BinaryHeap<Reverse<Moment>>);

impl Deadlines {
    #[inline]
    pub(super) fn push(&mut self, deadline: Moment) {
        self.0.push(Reverse(deadline));
    }

    #[inline]
    pub(super) fn earliest(&self) -> Moment {
        self.0.peek().map_or(Moment::NEVER, |earliest| earliest.0)
    }

    /// Lets the operation with the earliest deadline take effect. False if there is none.
    #[inline]
    pub(super) fn spend(&mut self) -> bool {
        self.0.pop().is_some()
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn latest_first(&self) -> Vec<Moment> {
        self.0.clone().into_sorted_vec().into_iter().map(|deadline| deadline.0).collect()
    }
}
