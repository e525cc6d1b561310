//! One thread's share of a round.
//!
//! The size of a container stays bounded with no shared counter. Each thread counts what it
//! *holds*: its puts less its takes, never below zero, and zero once it has found the container
//! empty. The container has no more values than the threads hold together, and a thread that holds
//! its quota takes where it would have put.

use linmon_history::Kind;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

use super::{
    Plan, Shape, Workload,
    mix::{Mix, Weights},
    values::Values,
};
use crate::request::{Reply, Request, Role, Verb};

/// How much more a lopsided thread draws its own verb.
const LOPSIDED: u32 = 6;

/// Successful puts less successful takes, for each key. A container's one key is 0.
#[derive(Debug, Clone, Default)]
pub(crate) struct Tally(pub(super) Vec<i64>);

impl Tally {
    pub(crate) fn add(&mut self, other: &Self) {
        self.0.resize(self.0.len().max(other.0.len()), 0);
        self.0.iter_mut().zip(&other.0).for_each(|(sum, count)| *sum += count);
    }

    /// How many copies of `key` a correct structure has.
    pub(super) fn count(&self, key: u64) -> u64 {
        self.0.get(key as usize).map_or(0, |&count| count.max(0) as u64)
    }
}

#[derive(Debug)]
pub(crate) struct Script {
    random: Xoshiro256PlusPlus,
    mix: Mix,
    left: usize,
    keys: u64,
    values: Values,
    /// The number, within the round, of the next operation's value; and the step to the one after.
    index: u64,
    stride: u64,
    /// `None` for the types whose size is bounded by their keys.
    stock: Option<Stock>,
}

/// What one thread has put into a container or multiset.
#[derive(Debug)]
struct Stock {
    held: Vec<u64>,
    tally: Tally,
    quota: u64,
    tickets: bool,
    reserve: u64,
    keeps_failed_put: bool,
    keeps_failed_take: bool,
}

impl Script {
    pub(crate) fn new(shape: &Shape, plan: &Plan, thread: usize) -> Self {
        let role = shape.roles[thread];
        let Weights { put, take, look } = plan.weights;
        let weights = match (plan.lopsided, thread % 2) {
            (false, _) => plan.weights,
            (true, 0) => Weights { put: put * LOPSIDED, take, look },
            (true, _) => Weights { put, take: take * LOPSIDED, look },
        };
        let counted = shape.kind.is_container() || shape.kind == Kind::Multiset;
        Self {
            random: Xoshiro256PlusPlus::seed_from_u64(!plan.seed_of(thread)),
            mix: Mix::new(weights, role, plan.burst, plan.prefill),
            left: shape.share(thread),
            keys: plan.keys,
            values: plan.values,
            index: thread as u64,
            stride: shape.roles.len() as u64,
            stock: counted.then(|| Stock::new(shape, plan, role)),
        }
    }

    pub(crate) fn into_tally(self) -> Tally {
        self.stock.map(|stock| stock.tally).unwrap_or_default()
    }
}

impl Workload for Script {
    #[inline]
    fn next(&mut self) -> Option<Request> {
        self.left = self.left.checked_sub(1)?;
        let bits: u64 = self.random.random();
        let key = (((bits >> 32) * self.keys) >> 32) + self.keys.min(1);
        let drawn = self.mix.next(bits as u32);
        let verb = self.stock.as_ref().map_or(drawn, |stock| stock.steer(drawn, key));
        let value = self.values.nth(self.index);
        self.index += self.stride;
        Some(Request { verb, key: key as u32, value })
    }

    #[inline]
    fn keeps(&mut self, request: Request, reply: Reply) -> bool {
        self.stock.as_mut().is_none_or(|stock| stock.keeps(request, reply))
    }
}

impl Stock {
    fn new(shape: &Shape, plan: &Plan, role: Role) -> Self {
        let multiset = shape.kind == Kind::Multiset;
        let tickets = plan.tickets;
        Self {
            held: vec![0; plan.keys as usize + 1],
            tally: Tally(vec![0; plan.keys as usize + 1]),
            quota: if role.takes { plan.quota } else { u64::MAX },
            tickets,
            reserve: plan.reserve,
            keeps_failed_put: !multiset && !shape.spurious_full,
            // Without a ticket a remove may rightly fail, and only the search could confirm that.
            keeps_failed_take: if multiset { tickets } else { !shape.spurious_empty },
        }
    }

    #[inline]
    fn steer(&self, verb: Verb, key: u64) -> Verb {
        let held = self.held[key as usize];
        // The rare conditions come first, since a branch on a random verb is mispredicted.
        if held >= self.quota && verb == Verb::Put {
            Verb::Take
        } else if self.tickets && held <= self.reserve && verb == Verb::Take {
            Verb::Put
        } else {
            verb
        }
    }

    #[inline]
    fn keeps(&mut self, request: Request, reply: Reply) -> bool {
        let key = request.key as usize;
        if reply.is_some() {
            let change =
                i64::from(request.verb == Verb::Put) - i64::from(request.verb == Verb::Take);
            self.held[key] = self.held[key].saturating_add_signed(change);
            self.tally.0[key] += change;
            true
        } else if request.verb == Verb::Put {
            self.keeps_failed_put
        } else {
            self.held[key] = 0;
            self.keeps_failed_take
        }
    }
}
