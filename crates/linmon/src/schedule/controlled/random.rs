//! The strategy that chooses turns at random, and pauses threads at given instructions.
//!
//! Each round picks one to three instructions, and tries to pause at them in many calls. So a
//! thread is paused on a rare path whenever it takes that path, and the strategy need not know
//! which operation runs which code.

use rand::{RngExt, seq::IndexedRandom};

use super::{controller::Controller, interleaving::PausePoint, thread::State};
use crate::{
    encoding::encodable,
    workload::{Random, pick},
};

/// After so many turns, the rest of a round runs without pauses. That takes about 0.1 s.
const MOST_TURNS: usize = 4000;

/// A turn that ends in a wait takes as long as so many others.
const COST_OF_WAIT: usize = 16;

/// The sites at which threads may be paused, as offsets into the code. Each pool is drawn from
/// equally often, so a small pool of likely sites is not drowned by a large one.
#[derive(Debug, Clone, Default)]
pub(crate) struct SitePools {
    pools: Vec<Vec<usize>>,
}

encodable! { struct SitePools { pools } }

impl SitePools {
    pub(crate) fn add(&mut self, sites: impl IntoIterator<Item = usize>) {
        self.pools.extend(Some(Vec::from_iter(sites)).filter(|pool| !pool.is_empty()));
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.pools.is_empty()
    }

    fn draw(&self, random: &mut Random) -> Option<usize> {
        self.pools.choose(random)?.choose(random).copied()
    }
}

/// The parameters of one round.
#[derive(Debug)]
pub(crate) struct RandomStrategy {
    sites: Vec<usize>,
    /// The chance, in eighths, that a new call is to be paused.
    pause_chance: u32,
    /// The chance, in eighths, that a call that resumes after a pause is to be paused again.
    second_pause_chance: u32,
    most_passes: u32,
    /// For up to how many turns a thread that is paused or waiting is held.
    longest_hold: usize,
    /// The most calls in a turn without a pause.
    longest_turn: usize,
}

impl RandomStrategy {
    /// For a round of so many `ops`. If `pools` is empty, no calls overlap unless one waits.
    pub(crate) fn draw(pools: &SitePools, ops: usize, random: &mut Random) -> Self {
        let count = pick(random, &[1, 1, 2, 2, 3]);
        let lengths = if pools.is_empty() { [1, 4, ops / 8, ops / 8] } else { [1, 1, 1, 3] };
        Self {
            sites: (0..count).filter_map(|_| pools.draw(random)).collect(),
            pause_chance: pick(random, &[2, 4, 4, 6, 8]),
            second_pause_chance: pick(random, &[0, 2, 4]),
            most_passes: pick(random, &[0, 0, 0, 1, 2, 7]),
            longest_hold: pick(random, &[3, 6, 6, 12, 32]),
            longest_turn: pick(random, &lengths).max(ops / 2000).max(1),
        }
    }

    pub(crate) fn give_turns(&self, controller: &mut Controller, random: &mut Random) {
        let (mut held_until, mut waits) = (vec![0; controller.thread_count()], 0);
        for turn in 0.. {
            let mut ready = controller.runnable();
            let soonest = ready.iter().map(|&thread| held_until[thread].max(turn)).min();
            let Some(soonest) = soonest.filter(|_| turn + COST_OF_WAIT * waits < MOST_TURNS) else {
                return;
            };
            ready.retain(|&thread| held_until[thread] <= soonest);
            let thread = pick(random, &ready);
            let pause = self.draw_pause(controller.state(thread), random);
            let most_calls = if pause.is_some() { 1 } else { self.longest_turn };
            controller.give_turn(thread, random.random_range(1..=most_calls), pause);
            if let state @ (State::Paused | State::Waiting) = controller.state(thread) {
                held_until[thread] = turn + 1 + random.random_range(1..=self.longest_hold);
                waits += usize::from(state == State::Waiting);
            }
        }
    }

    fn draw_pause(&self, state: State, random: &mut Random) -> Option<PausePoint> {
        let chance =
            if state == State::Paused { self.second_pause_chance } else { self.pause_chance };
        let &site = self.sites.choose(random).filter(|_| random.random_ratio(chance, 8))?;
        Some(PausePoint::new(site, random.random_range(0..=self.most_passes)))
    }
}
