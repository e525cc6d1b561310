//! The plan of a round, which is the same for every data type: its size, and which threads take part.

use super::draw::{Draw, stream_seed};
use crate::{
    encoding::encodable,
    method::{Effect, Role},
};

/// The most values or keys that a structure holds in a round that does not grow.
pub(crate) const ORDINARY_SIZE: u64 = 4096;

/// How many puts must succeed on the one structure that a run *ages*, or uses for a long time. This
/// is well over 65,536, where a 16-bit index wraps around.
pub(crate) const AGEING_PUTS: u64 = 80_000;

/// The operations of the one round in which a structure ages, if it cannot serve for several.
pub(super) const AGEING_OPS: usize = 2 * AGEING_PUTS as usize;

/// The operations of a round that has only the first calls of each thread.
pub(super) const TINY_OPS: usize = 6;

#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) struct Plan {
    pub(crate) seed: u64,
    /// Whether the random choices take their typical values, such as an even mix of operations. The
    /// first round has this set, so that a run of only one round is representative.
    pub(crate) typical: bool,
    /// The number of operations, summed over all threads.
    pub(crate) ops: usize,
    /// How many handles take part. It is fewer if the team is smaller, and more if that is needed
    /// for each distinct role to have one.
    pub(crate) threads: usize,
    /// The seed that chooses those handles. The rounds of a series share it, and so their threads.
    pub(crate) threads_seed: u64,
    /// About the most that the structure may have to hold.
    pub(crate) max_size: u64,
    /// The size to which the structure grows, before it shrinks to nothing.
    pub(crate) growth: Option<u64>,
    /// Whether this is the one long round that ages a structure. Its calls must succeed, since only
    /// those advance the structure's counters.
    pub(crate) is_ageing: bool,
}

encodable! { struct Plan { seed, typical, ops, threads, threads_seed, max_size, growth, is_ageing } }

impl Plan {
    pub(crate) fn draw(&self) -> Draw {
        Draw::new(self.seed, self.typical)
    }

    /// A plan like this one with other random choices, the same for each `number`. The low byte of
    /// the seed stays, for data types that repeat a few scenarios and choose among them by that.
    pub(crate) fn variation(&self, number: u64) -> Self {
        Self { seed: (stream_seed(self.seed, number) << u8::BITS) + self.seed % 256, ..*self }
    }

    /// How many values or keys one round may add: half of `max_size`. The other half is reserved
    /// for what earlier rounds left in the structure.
    pub(crate) fn most_added(&self) -> u64 {
        (self.max_size / 2).max(1)
    }

    /// Whether it has only the first calls of each thread.
    pub(crate) fn is_tiny(&self) -> bool {
        self.ops <= TINY_OPS
    }

    /// Whether the round is too short for threads to collide if there are many keys, or for a
    /// container to build up a stock of values.
    pub(crate) fn is_short(&self) -> bool {
        self.ops <= 64
    }
}

/// One thread's part of a round.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) thread: usize,
    /// Its place among the threads that take part.
    pub(crate) place: usize,
    /// How many operations the threads before it have.
    pub(crate) offset: usize,
    pub(crate) ops: usize,
}

/// Shares out the operations of `plan` evenly among the kinds of role, and then among the threads
/// of each kind. So one producer does as much as seven consumers together.
pub(crate) fn shares(plan: &Plan, roles: &[Role]) -> Vec<Share> {
    let threads = choose_threads(plan, roles);
    let kind_of = |thread: usize| {
        roles[thread].methods().fold(0, |effects, method| effects | 1 << method.effect as usize)
    };
    let mut sizes = [0_usize; 1 << Effect::ALL.len()];
    threads.iter().for_each(|&thread| sizes[kind_of(thread)] += 1);
    let kinds = sizes.iter().filter(|&&size| size > 0).count();

    let (mut fraction, mut offset) = (0.0, 0);
    let share = |(place, &thread): (usize, &usize)| {
        fraction += 1.0 / (kinds * sizes[kind_of(thread)]) as f64;
        let end = ((fraction * plan.ops as f64).round() as usize).min(plan.ops);
        let start = std::mem::replace(&mut offset, end);
        Share { thread, place, offset: start, ops: end - start }
    };
    threads.iter().enumerate().map(share).collect()
}

/// Chooses the first handle of each distinct role, since the drain after the round runs on one of
/// those, and then further handles at random.
fn choose_threads(plan: &Plan, roles: &[Role]) -> Vec<usize> {
    if plan.threads >= roles.len() {
        return (0..roles.len()).collect();
    }
    let (mut chosen, mut others) = (Vec::<usize>::new(), Vec::with_capacity(roles.len()));
    for (thread, role) in roles.iter().enumerate() {
        let is_new = chosen.iter().all(|&earlier| roles[earlier] != *role);
        if is_new { &mut chosen } else { &mut others }.push(thread);
    }
    let mut draw = Draw::new(plan.threads_seed, false);
    while chosen.len() < plan.threads {
        chosen.push(others.swap_remove(draw.below(others.len() as u64) as usize));
    }
    chosen.sort_unstable();
    chosen
}
