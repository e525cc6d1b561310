//! What the monitors of one key have in common.

use std::{cmp::Reverse, collections::BinaryHeap, fmt::Debug};

use linmon_history::{Action, Key, Operation, Ties};

use crate::span::{Moment, Span};

/// A monitor of one key. It hears operations whole, in order of call, and the passing of time.
///
/// What it accepts is linearizable.
pub(super) trait Machine: Debug + Default + Send + Sync {
    /// What a key holds while nothing runs on it. The default is nothing.
    type State: Copy + Debug + Default + PartialEq + Send + Sync;

    /// The state after `action` has run alone, if that gives its result.
    fn alone(state: Self::State, action: Action) -> Option<Self::State>;

    /// An action that leads from one state to the other, so that the real one need not be kept.
    fn between(key: Key, before: Self::State, after: Self::State) -> Action;

    /// Starts a machine that is new or [settled](Self::settled) over, from `state`.
    fn restart(&mut self, state: Self::State);

    /// Hears an operation, once time has advanced to its call.
    fn call(&mut self, action: Action, span: Span);

    /// Lets all that returned before `now` take effect.
    fn advance(&mut self, now: Moment) -> Result<(), Stop>;

    /// Advances, and also makes the decisions that were put off to see if one must fail.
    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)
    }

    /// The state, if it is certain and is all there is to remember. Asked only when every
    /// operation that will return has, and time has advanced past that.
    fn settled(&self) -> Option<Self::State>;
}

/// Why a [`Machine`] accepts no more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// Its rule is broken by this moment.
    Broken(Moment),
    /// It lost track of the possibilities.
    Lost,
}

/// Runs the whole history of one key, in order of call, past a new machine.
pub(super) fn run<M: Machine>(ties: Ties, operations: &[Operation]) -> Result<(), Stop> {
    let mut machine = M::default();
    for operation in operations {
        let span = Span::of(operation, ties);
        machine.advance(span.call)?;
        machine.call(operation.action, span);
    }
    machine.conclude(Moment::NEVER)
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

    /// Lets the operation with the earliest deadline take effect, if there is one.
    #[inline]
    pub(super) fn spend(&mut self) -> Option<()> {
        self.0.pop().map(drop)
    }

    pub(super) fn len(&self) -> usize {
        self.0.len()
    }

    pub(super) fn latest_first(&self) -> Vec<Moment> {
        let mut deadlines: Vec<_> = self.0.iter().map(|deadline| deadline.0).collect();
        deadlines.sort_unstable_by_key(|&deadline| Reverse(deadline));
        deadlines
    }
}
