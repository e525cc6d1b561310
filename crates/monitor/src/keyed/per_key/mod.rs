//! The monitors of one key, and what they have in common.
//!
//! | monitor | decides |
//! |---|---|
//! | [`Set`] | a value of a set, with no clears or eviction |
//! | [`Multiset`] | a value of a multiset |
//! | [`GreedyMap`] | a key of a map or register, if every result names what it found |
//! | [`FrontierMap`] | a key that also has boolean results, and a set's value that can vanish |

mod frontier;
mod frontier_map;
mod greedy_map;
mod groups;
mod multiset;
mod set;
mod sweep;

use std::fmt::Debug;

use linmon_history::{Header, Operation, Value};

pub(super) use self::{
    frontier_map::FrontierMap,
    greedy_map::GreedyMap,
    multiset::Multiset,
    set::{Set, SetStep},
};
use crate::{
    access::{Access, Effect, Need},
    budget::Budget,
    span::{Moment, Span},
};

/// What a key holds while nothing runs on it. The default is nothing.
pub(super) trait State: Copy + Debug + Default + PartialEq + Send + Sync {
    /// An operation, as far as it matters to one key.
    type Step: Copy + Debug + Send + Sync;
    /// What must be kept of a step, beside the states before and after it, to reconstruct it.
    type Trace: Copy + Debug + Default + Send + Sync;

    /// What each key holds at first.
    fn initial(_header: &Header) -> Self {
        Self::default()
    }

    /// The state after `step` has run alone, if that gives its result.
    fn after(self, step: Self::Step) -> Option<(Self, Self::Trace)>;

    /// Whether `step` changes nothing.
    fn is_read(step: Self::Step) -> bool;

    /// The step that led from this state to `after`.
    fn step_to(self, after: Self, trace: Self::Trace) -> Self::Step;
}

impl State for Option<Value> {
    type Step = Access;
    type Trace = Observed;

    fn initial(header: &Header) -> Self {
        header.initial
    }

    #[inline(always)]
    fn after(self, access: Access) -> Option<(Self, Observed)> {
        Some((access.run(self)?, Observed::of(access)))
    }

    #[inline(always)]
    fn is_read(access: Access) -> bool {
        !access.is_update()
    }

    #[inline]
    fn step_to(self, after: Self, observed: Observed) -> Access {
        observed.access(self, after)
    }
}

pub(super) type Step<M> = <<M as KeyMonitor>::State as State>::Step;

/// A monitor of one key. It is fed operations with their results, in order of call, and is told
/// when time advances.
///
/// What it accepts is linearizable.
pub(super) trait KeyMonitor: Debug + Send + Sync {
    type State: State;

    /// A monitor that has yet to be [started](Self::start). If it grows slow, it gives up when the
    /// `budget` ends.
    fn new(budget: &Budget) -> Self;

    /// None for an operation that this monitor does not know.
    fn step(operation: &Operation) -> Option<Step<Self>>;

    /// Starts a monitor that is new or [settled](Self::settled) from `state`. With `eviction`, its
    /// key may vanish at any time, and a state says only what the key holds if it has not.
    fn start(&mut self, state: Self::State, eviction: bool);

    /// Takes an operation, once time has advanced to its call.
    fn call(&mut self, step: Step<Self>, span: Span) -> Result<(), Stop>;

    /// Lets all that returned before `now` take effect.
    fn advance(&mut self, now: Moment) -> Result<(), Stop>;

    /// Advances, and also runs the checks that were deferred, to find out whether the key must
    /// fail.
    fn conclude(&mut self, now: Moment) -> Result<(), Stop> {
        self.advance(now)
    }

    /// The state, if it is certain and is all there is to remember. Asked only when every
    /// operation that will return has, and time has advanced past that.
    fn settled(&mut self) -> Option<Self::State>;
}

/// Why a [`KeyMonitor`] accepts no more.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Stop {
    /// Its rule is broken, at this moment or before.
    Broken(Moment),
    /// It had to drop some possibilities, ran out of time, or met an operation that it does not
    /// know.
    GaveUp,
}

/// Feeds the whole history of one key, in order of call, to a new monitor.
pub(super) fn run<M: KeyMonitor>(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
) -> Result<(), Stop> {
    let mut monitor = M::new(budget);
    monitor.start(M::State::initial(header), header.eviction);
    for operation in operations {
        let span = Span::of(operation, header.ties);
        monitor.advance(span.call)?;
        monitor.call(M::step(operation).ok_or(Stop::GaveUp)?, span)?;
    }
    monitor.conclude(Moment::NEVER)
}

/// How much an update saw of the state before it. Together with that state and the next it
/// determines the update, so a table keeps a map's last update in one byte.
#[derive(Debug, Clone, Copy, Default)]
pub(super) enum Observed {
    Nothing,
    Presence,
    #[default]
    Everything,
}

impl Observed {
    #[inline(always)]
    fn of(access: Access) -> Self {
        match access.needs {
            Need::Nothing if access.is_update() => Self::Nothing,
            Need::Present if access.is_update() => Self::Presence,
            _ => Self::Everything,
        }
    }

    #[inline]
    fn access(self, before: Option<Value>, after: Option<Value>) -> Access {
        let change = after.map_or(Effect::Removes, Effect::Writes);
        let (needs, effect) = match self {
            Self::Nothing => (Need::Nothing, after.map_or(Effect::Clears, Effect::Writes)),
            Self::Presence => (Need::Present, change),
            Self::Everything if before == after => (Need::exactly(before), Effect::Keeps),
            Self::Everything => (Need::exactly(before), change),
        };
        Access { needs, effect }
    }
}
