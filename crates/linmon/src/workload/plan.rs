//! The character of one round. Different bugs need different rounds: a container that is nearly
//! empty or deep, one hot key or many, steady traffic or bursts.

use std::time::Duration;

use linmon_history::Kind;
use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus, seq::IndexedRandom};

use super::{mix::Weights, values::Values};
use crate::{
    Stress,
    preempt::{Pause, Preemption},
    request::Role,
};

/// A size that only the greatest size limits.
const ANY: u32 = u32::MAX;

/// What all rounds on one structure have in common.
#[derive(Debug, Clone)]
pub(crate) struct Shape {
    pub(crate) kind: Kind,
    /// One for each thread.
    pub(crate) roles: Vec<Role>,
    pub(crate) capacity: Option<u64>,
    /// The operations of one round, over all threads.
    pub(crate) ops: usize,
    pub(crate) max_size: u64,
    pub(crate) spurious_empty: bool,
    pub(crate) spurious_full: bool,
}

impl Shape {
    /// The shape before a structure is built: without threads or a capacity.
    pub(crate) fn of(stress: &Stress, kind: Kind) -> Self {
        let Stress { ops, max_size, spurious_empty, spurious_full, .. } = *stress;
        let max_size = max_size as u64;
        Self {
            kind,
            roles: Vec::new(),
            capacity: None,
            ops,
            max_size,
            spurious_empty,
            spurious_full,
        }
    }

    /// How many of a round's operations fall to `thread`.
    pub(crate) fn share(&self, thread: usize) -> usize {
        let threads = self.roles.len();
        self.ops / threads + usize::from(thread < self.ops % threads)
    }

    /// Whether a container is asked for its next value.
    pub(crate) fn has_peeks(&self) -> bool {
        self.kind.is_container() && self.roles.iter().any(|role| role.looks)
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Plan {
    pub(super) seed: u64,
    pub(super) weights: Weights,
    /// Even threads mostly put, and odd threads mostly take.
    pub(super) lopsided: bool,
    /// The longest run of one verb.
    pub(super) burst: u32,
    /// How many values a thread may put in beyond those that it has taken out.
    pub(super) quota: u64,
    /// How many puts each thread starts with.
    pub(super) prefill: u32,
    /// Keys are `1..=keys`. The one key of a register, or of a container, is 0.
    pub(super) keys: u64,
    /// A thread takes only as often as it has put, so no take may fail. That keeps a container
    /// shallow but never empty.
    pub(super) tickets: bool,
    /// How many of its tickets a thread never uses; less than its quota. A take that passes over
    /// the right value then has a wrong one to find.
    pub(super) reserve: u64,
    /// How many values a long-lived container keeps for the next round.
    pub(crate) leftover: u64,
    pub(crate) values: Values,
    pub(crate) preemption: Preemption,
}

impl Plan {
    /// The plan of round number `round`, counted from 1, whose values lie above `base`.
    ///
    /// The first round is an even mix without extremes, so that a run of one round is typical.
    pub(crate) fn draw(shape: &Shape, seed: u64, round: u64, base: u64) -> Self {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(stream_seed(seed, round));
        let by_priority = matches!(shape.kind, Kind::PriorityQueue | Kind::MinPriorityQueue);
        let values = Values::new(base, shape.ops as u64, by_priority.then(|| random.random()));
        let seed = random.random();
        let mut pick = |choices: &[u32]| match round {
            1 => choices[0],
            _ => *choices.choose(&mut random).expect("there are choices"),
        };

        let (put, take) = [(4, 4), (5, 3), (3, 5)][pick(&[0, 0, 1, 2]) as usize];
        let look = if shape.kind.is_container() { pick(&[2, 1, 6]) } else { pick(&[4, 2, 12]) };
        let keys = match shape.kind {
            Kind::Set | Kind::Map => pick(&[16, 1, 1, 2, 2, 4, 4, 8, 64, 1024]),
            Kind::Multiset => pick(&[16, 1, 1, 2, 4, 64]),
            _ => 0,
        };
        // Half of the size is for what a round adds, and half for what earlier rounds left.
        let room = (shape.max_size / 2).max(1);
        let keys = u64::from(keys).min(room).min(shape.ops as u64);
        let places = shape.roles.len() as u64 * keys.max(1);
        let most = match shape.capacity {
            Some(capacity) if capacity <= shape.max_size => capacity.saturating_add(1),
            _ => (room / places).max(1),
        };
        let tickets = pick(&[0, 1]) == 1 && shape.roles.iter().all(|it| it.puts && it.takes);
        let (reserve, quota) = match tickets {
            true => (pick(&[0, 1, 2]), pick(&[1, 1, 1, 1, 2, 4])),
            false => (0, pick(&[ANY, ANY, ANY, 1, 2, 4, 16])),
        };
        // Reserves that filled the container would leave only refusals to test.
        let spare = shape.capacity.map_or(u64::MAX, |capacity| capacity / 2 / places);
        let reserve = spare.min(most - 1).min(reserve.into());
        let leftover = room.min(pick(&[16, 0, 1, 4, 256, ANY]).into());
        Self {
            seed,
            weights: Weights { put, take, look },
            lopsided: pick(&[0, 0, 0, 1]) == 1,
            burst: pick(&[1, 1, 1, 3, 8, 64]),
            quota: most.min(reserve + u64::from(quota)),
            prefill: pick(&[0, 0, 0, 4, 64]),
            keys,
            tickets,
            reserve,
            leftover,
            values,
            preemption: draw_preemption(&mut pick),
        }
    }

    /// A seed of `thread`'s own, for whatever else it draws in this round.
    pub(crate) fn seed_of(&self, thread: usize) -> u64 {
        stream_seed(self.seed, thread as u64)
    }
}

/// Races between two cores need no interrupt, and one can cost as much as hundreds of operations,
/// so some rounds have few. A round of turns takes three times as long as the others; one in twelve
/// gives them a fifth of the time.
fn draw_preemption(mut pick: impl FnMut(&[u32]) -> u32) -> Preemption {
    const RUNS: &[u32] = &[30, 10, 30, 30, 100, 1000];
    let (microseconds, pause) = match pick(&[0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 2, 3]) {
        0 => (pick(RUNS), Pause::Yield),
        1 => (pick(RUNS), Pause::Sleep(pick(&[10, 10, 100]))),
        2 => (pick(&[10, 10, 30]), Pause::Spin(4)),
        _ => (5, Pause::Lend(pick(&[4, 12, 24]))),
    };
    Preemption { longest_run: Duration::from_micros(microseconds.into()), pause }
}

/// The seed of stream number `stream` of `seed`. Neighbouring seeds share no stream.
pub(crate) fn stream_seed(seed: u64, stream: u64) -> u64 {
    let scramble = |number| Xoshiro256PlusPlus::seed_from_u64(number).random::<u64>();
    scramble(scramble(seed).wrapping_add(stream))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reserves_leave_room_to_put_and_take() {
        let role = Role { puts: true, takes: true, looks: false };
        for (threads, capacity, max_size, greatest) in
            [(2, None, 4096, 2), (2, None, 4, 0), (8, Some(16), 4096, 1), (8, Some(3), 4096, 0)]
        {
            let shape = Shape::of(&Stress::new().max_size(max_size), Kind::Queue);
            let shape = Shape { roles: vec![role; threads], capacity, ..shape };
            let plans: Vec<_> = (1..100).map(|round| Plan::draw(&shape, 1, round, 0)).collect();
            assert!(plans.iter().all(|plan| plan.reserve < plan.quota));
            assert_eq!(plans.iter().map(|plan| plan.reserve).max(), Some(greatest));
        }
    }
}
