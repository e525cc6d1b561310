//! The end of a round: one thread, alone, finds out what the structure has.
//!
//! A value that was lost shows here as a wrong "empty", and one that was doubled as one pop too
//! many. A drain makes a bounded number of calls, whatever the structure answers.

use std::collections::VecDeque;

use linmon_history::Kind;

use super::{Plan, Shape, Tally, Workload};
use crate::request::{Reply, Request, Verb};

/// How many spurious "empty" results a drain overlooks while values must be inside: some in any
/// case, and more for each call that it has to make.
const SPURIOUS_RETRIES: u64 = 100;
const SPURIOUS_RETRIES_PER_CALL: u64 = 4;

#[derive(Debug)]
pub(crate) struct Drain {
    /// The thread that runs it.
    pub(crate) thread: usize,
    /// The most calls that it can make.
    pub(crate) longest: usize,
    steps: VecDeque<Step>,
    retries: u64,
}

/// One call, to be repeated.
#[derive(Debug, Clone, Copy)]
struct Step {
    request: Request,
    times: u64,
    expectation: Expectation,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Expectation {
    /// A value must come out. If none does, the history is already a violation.
    Value,
    /// The reply is for the monitor to judge.
    Anything,
    /// A multiset has no copy left, so only a remove that succeeds is news.
    Nothing,
}

impl Drain {
    /// The drain of a structure that has `inside`, which it leaves as that will be afterwards. A
    /// container keeps up to `leftover` values. A model has no drain.
    pub(crate) fn new(
        shape: &Shape,
        plan: &Plan,
        inside: &mut Tally,
        leftover: u64,
    ) -> Option<Self> {
        let step = |verb, key: u64, times, expectation| Step {
            request: Request { verb, key: key as u32, value: 0 },
            times,
            expectation,
        };
        let keys = plan.keys.min(1)..=plan.keys;
        let taker = shape.roles.iter().position(|role| role.takes);
        let looker = shape.roles.iter().position(|role| role.looks);
        let (thread, mut steps): (_, VecDeque<_>) = if shape.kind.is_container() {
            let size = inside.count(0);
            *inside = Tally(vec![size.min(leftover) as i64]);
            let values = step(Verb::Take, 0, size.saturating_sub(leftover), Expectation::Value);
            let empty = step(Verb::Take, 0, u64::from(leftover == 0), Expectation::Anything);
            (taker?, [values, empty].into())
        } else if shape.kind == Kind::Multiset {
            let inside = std::mem::take(inside);
            let copies = |key| step(Verb::Take, key, inside.count(key), Expectation::Value);
            let one_more = |key| step(Verb::Take, key, 1, Expectation::Nothing);
            (taker?, keys.flat_map(|key| [copies(key), one_more(key)]).collect())
        } else {
            let verb = if looker.is_some() { Verb::Look } else { Verb::Take };
            (looker.or(taker)?, keys.map(|key| step(verb, key, 1, Expectation::Anything)).collect())
        };
        steps.retain(|step| step.times > 0);
        let calls: u64 = steps.iter().map(|step| step.times).sum();
        let retries = SPURIOUS_RETRIES + SPURIOUS_RETRIES_PER_CALL * calls;
        let retries = if shape.spurious_empty { retries } else { 0 };
        Some(Self { thread, longest: (calls + retries) as usize, steps, retries })
    }
}

impl Workload for Drain {
    fn next(&mut self) -> Option<Request> {
        self.steps.front().map(|step| step.request)
    }

    fn keeps(&mut self, _request: Request, reply: Reply) -> bool {
        let Some(step) = self.steps.front_mut() else { return true };
        let expectation = step.expectation;
        if expectation == Expectation::Value && reply.is_none() {
            if self.retries == 0 {
                self.steps.clear();
                return true;
            }
            self.retries -= 1;
            return false;
        }
        step.times -= 1;
        if step.times == 0 {
            self.steps.pop_front();
        }
        expectation != Expectation::Nothing || reply.is_some()
    }
}
