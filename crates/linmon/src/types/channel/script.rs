//! One thread's share of a round on a channel: its calls, and then the drop of its end.

use std::{mem, ops::Range, sync::Arc};

use linmon_history::Action;

use super::throttle::{Side, Throttle, WaitWhile};
use crate::{
    method::Call,
    options::Spurious,
    task::{Move, Moves},
    workload::{ALWAYS, Inclusion, Random, Script, Step, happens, pick},
};

/// How often a thread that waits between its calls yields before it goes to sleep.
const YIELDS_BEFORE_SLEEP: u32 = 16;

/// What the threads of one side have in common in one round.
#[derive(Debug)]
pub(super) struct Behaviour {
    pub(super) side: Side,
    /// The ways that send or receive. There is at least one.
    pub(super) ways: Vec<usize>,
    /// The ways that only look, such as `len`.
    pub(super) looks: Vec<usize>,
    /// The way that drops the end.
    pub(super) drop: usize,
    /// What their tasks may do about a pending future.
    pub(super) moves: &'static [Move],
    /// The chances that a call only looks, and that a thread yields before a call.
    pub(super) look_chance: u32,
    pub(super) yield_chance: u32,
    /// The chance that a waker is slow to clone, and likewise that it is slow to wake.
    pub(super) slow_waker_chance: u32,
    /// When a thread waits between its calls, and the chance that it does.
    pub(super) between_calls: Option<(WaitWhile, u32)>,
    /// Whether the threads call in lockstep instead.
    pub(super) lockstep: bool,
    /// When the last thread waits before it drops its end, and so closes the channel.
    pub(super) before_closing: Option<WaitWhile>,
    /// For each call of its share, how many more it may make in place of those that moved no value.
    pub(super) retries: u64,
    pub(super) spurious: Spurious,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum EndState {
    /// It sends or receives.
    Working,
    /// Only the drop of its end is left.
    Leaving,
    /// It has dropped its end.
    Gone,
}

#[derive(Debug)]
pub(super) struct EndScript {
    behaviour: Arc<Behaviour>,
    throttle: Arc<Throttle>,
    random: Random,
    /// A value for each call that is left.
    values: Range<u64>,
    /// How many of its [retries](Behaviour::retries) are left.
    retries: u64,
    state: EndState,
    /// What it waits for before its next call, and how often it has yielded for that.
    awaited: Option<(WaitWhile, u32)>,
    gives_way: bool,
    is_in_step: bool,
}

impl EndScript {
    pub(super) fn new(
        behaviour: Arc<Behaviour>,
        throttle: Arc<Throttle>,
        random: Random,
        first_value: u64,
        calls: u64,
    ) -> Self {
        let mut new = Self {
            values: first_value..first_value + calls,
            retries: behaviour.retries * calls,
            behaviour,
            throttle,
            random,
            state: EndState::Working,
            awaited: None,
            gives_way: false,
            is_in_step: false,
        };
        new.plan_wait();
        new
    }

    fn plan_wait(&mut self) {
        self.gives_way = happens(&mut self.random, self.behaviour.yield_chance);
        let between_calls =
            self.behaviour.between_calls.filter(|&(_, chance)| happens(&mut self.random, chance));
        let condition = self.leave_step().or(between_calls.map(|(condition, _)| condition));
        self.awaited = condition.map(|condition| (condition, 0));
    }

    fn leave_step(&mut self) -> Option<WaitWhile> {
        mem::take(&mut self.is_in_step).then(|| self.throttle.leave_step(self.behaviour.side))
    }

    /// Waits if it should. Returns whether the thread is to yield and then ask again.
    fn waits(&mut self) -> bool {
        if let Some((condition, yields)) = self.awaited.take()
            && self.throttle.holds(condition)
        {
            if yields < YIELDS_BEFORE_SLEEP {
                self.awaited = Some((condition, yields + 1));
                return true;
            }
            self.throttle.sleep_while(condition);
        }
        mem::take(&mut self.gives_way)
    }

    fn draw_call(&mut self, value: u64) -> Call {
        let looks = !self.behaviour.looks.is_empty()
            && happens(&mut self.random, self.behaviour.look_chance);
        self.is_in_step = self.behaviour.lockstep;
        if self.is_in_step {
            self.throttle.enter_step(self.behaviour.side);
        }

        let Self { behaviour, random, .. } = self;
        let ways = if looks { &behaviour.looks } else { &behaviour.ways };
        let way = pick(random, ways);
        let moves = Moves::draw(random, behaviour.moves, behaviour.slow_waker_chance);
        Call { way, value, extra: moves.0, ..Call::default() }
    }

    fn stop_working(&mut self) {
        self.leave_step();
        if self.state == EndState::Working {
            self.state = EndState::Leaving;
            let is_last = self.throttle.finish(self.behaviour.side);
            self.awaited =
                self.behaviour.before_closing.filter(|_| is_last).map(|condition| (condition, 0));
        }
    }

    /// Adds a call to the share if a retry is left, and says whether it did.
    fn retry(&mut self) -> bool {
        let may = self.retries > 0;
        self.retries -= u64::from(may);
        self.values.end += u64::from(may);
        may
    }

    fn drop_call(&self) -> Option<Call> {
        (!self.is_spent()).then(|| Call { way: self.behaviour.drop, ..Call::default() })
    }
}

impl Script for EndScript {
    fn length(&self) -> usize {
        (self.values.end - self.values.start) as usize + 1
    }

    fn next(&mut self) -> Option<Step> {
        if self.values.is_empty() {
            self.stop_working();
        }
        if self.waits() {
            return Some(Step::GiveWay);
        }
        let call = self.values.next().map(|value| self.draw_call(value));
        call.or_else(|| self.drop_call()).map(Step::Call)
    }

    fn last_call(&mut self) -> Option<Call> {
        self.values.end = self.values.start;
        self.stop_working();
        self.drop_call()
    }

    fn is_spent(&self) -> bool {
        self.state == EndState::Gone
    }

    fn observe(&mut self, actions: &[Action]) -> Inclusion {
        actions.iter().for_each(|&action| self.throttle.count(action));
        self.plan_wait();
        match actions {
            [Action::DropSender | Action::DropReceiver] => {
                (self.state, self.awaited, self.gives_way) = (EndState::Gone, None, false);
            }
            // A `Stream` that has ended, or a `Sink` that has failed, may panic if it is used again.
            [Action::SendClosed(_) | Action::ReceiveClosed] => self.values.end = self.values.start,
            [Action::Push(_) | Action::Pop(Some(_)) | Action::BatchPop(..), ..] => {}
            [Action::Full(_) | Action::Pop(None)] => {
                self.gives_way |= happens(&mut self.random, ALWAYS / 2) | self.retry();
            }
            _ => _ = self.retry(),
        }
        if self.behaviour.spurious.allows(actions) { Inclusion::Spurious } else { Inclusion::Kept }
    }
}

impl Drop for EndScript {
    /// Keeps other threads from waiting for one that has panicked.
    fn drop(&mut self) {
        self.stop_working();
    }
}
