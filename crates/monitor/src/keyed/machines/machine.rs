//! What the monitors of one key have in common.

use std::{cmp::Reverse, collections::BinaryHeap, fmt::Debug};

use linmon_history::{Header, Operation, Value};

use super::sight::Sight;
use crate::{
    access::Access,
    span::{Moment, Span},
};

/// What a key holds while nothing runs on it. The default is nothing.
pub(in crate::keyed) trait State:
    Copy + Debug + Default + PartialEq + Send + Sync
{
    /// An operation, as far as it matters to one key.
    type Step: Copy + Debug + Send + Sync;
    /// What must be kept of a step, beside the states before and after it, to get it back.
    type Trace: Copy + Debug + Default + Send + Sync;

    /// What each key holds at first.
    fn initial(_header: &Header) -> Self {
        Self::default()
    }

    /// The state after `step` has run alone, if that gives its result.
    fn after(self, step: Self::Step) -> Option<(Self, Self::Trace)>;

    /// Whether `step` only looks.
    fn is_read(step: Self::Step) -> bool;

    /// The step that led from this state to `after`.
    fn step_to(self, after: Self, trace: Self::Trace) -> Self::Step;
}

impl State for Option<Value> {
    type Step = Access;
    type Trace = Sight;

    fn initial(header: &Header) -> Self {
        header.initial
    }

    #[inline(always)]
    fn after(self, access: Access) -> Option<(Self, Sight)> {
        Some((access.run(self)?, Sight::of(access)))
    }

    #[inline(always)]
    fn is_read(access: Access) -> bool {
        !access.is_update()
    }

    #[inline]
    fn step_to(self, after: Self, sight: Sight) -> Access {
        sight.access(self, after)
    }
}

pub(in crate::keyed) type Step<M> = <<M as Machine>::State as State>::Step;

/// A monitor of one key. It hears operations whole, in order of call, and the passing of time.
///
/// What it accepts is linearizable.
pub(in crate::keyed) trait Machine: Debug + Send + Sync {
    type State: State;

    /// A machine that has yet to be [started](Self::start). With `eviction`, its key may vanish at
    /// any time, and a state says only what the key holds if it has not.
    fn new(eviction: bool) -> Self;

    /// None for an operation that this machine does not know.
    fn step(operation: &Operation) -> Option<Step<Self>>;

    /// Starts a machine that is new or [settled](Self::settled) from `state`.
    fn start(&mut self, state: Self::State);

    /// Hears an operation, once time has advanced to its call.
    fn call(&mut self, step: Step<Self>, span: Span) -> Result<(), Stop>;

    /// Lets all that returned before `now` take effect.
    fn advance(&mut self, now: Moment) -> Result<(), Stop>;

    /// Advances, and also makes the decisions that were put off to see if one must fail.
    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)
    }

    /// The state, if it is certain and is all there is to remember. Asked only when every
    /// operation that will return has, and time has advanced past that.
    fn settled(&mut self) -> Option<Self::State>;
}

/// Why a [`Machine`] accepts no more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(in crate::keyed) enum Stop {
    /// Its rule is broken by this moment.
    Broken(Moment),
    /// It lost track of the possibilities, or met an operation that it does not know.
    Lost,
}

/// Runs the whole history of one key, in order of call, past a new machine.
pub(in crate::keyed) fn run<M: Machine>(
    header: &Header,
    operations: &[Operation],
) -> Result<(), Stop> {
    let mut machine = M::new(header.eviction);
    machine.start(M::State::initial(header));
    for operation in operations {
        let span = Span::of(operation, header.ties);
        machine.advance(span.call)?;
        machine.call(M::step(operation).ok_or(Stop::Lost)?, span)?;
    }
    machine.conclude(Moment::NEVER)
}

/// The returns of running operations of one kind that have not taken effect.
#[derive(Debug, Clone, Default)]
pub(in crate::keyed) struct Deadlines(BinaryHeap<Reverse<Moment>>);

impl Deadlines {
    #[inline]
    pub(in crate::keyed) fn push(&mut self, deadline: Moment) {
        self.0.push(Reverse(deadline));
    }

    #[inline]
    pub(in crate::keyed) fn earliest(&self) -> Moment {
        self.0.peek().map_or(Moment::NEVER, |earliest| earliest.0)
    }

    /// Lets the operation with the earliest deadline take effect, if there is one.
    #[inline]
    pub(in crate::keyed) fn spend(&mut self) -> Option<()> {
        self.0.pop().map(drop)
    }

    pub(in crate::keyed) fn len(&self) -> usize {
        self.0.len()
    }

    pub(in crate::keyed) fn latest_first(&self) -> Vec<Moment> {
        let mut deadlines: Vec<_> = self.0.iter().map(|deadline| deadline.0).collect();
        deadlines.sort_unstable_by_key(|&deadline| Reverse(deadline));
        deadlines
    }
}
