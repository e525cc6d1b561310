//! The strategy that steers one small workload towards states that it has seldom been in. It needs
//! hooks.
//!
//! Some faults take five or more switches at the right places, which chance alone does not find.
//! A *state* is a hash of the atomics' values and of where the threads stand, in no order of
//! threads. This keeps the shortest schedule to each state. A round follows the schedule of the
//! state that has been tried least, and then switches at random. So it makes progress one switch at
//! a time, as a coverage-guided fuzzer does one byte at a time.

use std::{cmp::Reverse, collections::BinaryHeap, hash::BuildHasher};

use foldhash::{HashMap, quality::FixedState};
use rand::{RngExt, SeedableRng};

use super::{
    controller::Controller,
    hooks::{Hooks, Policy},
    interleaving::PausePoint,
};
use crate::workload::{Random, pick};

/// How many random turns follow a known schedule.
const RANDOM_TURNS: usize = 24;

/// The chance, in 256ths, that a random turn ends at an access.
const SWITCH_CHANCE: u8 = 160;

/// Turns of at most one call each: the index of the thread, and where it is paused.
type Schedule = Vec<(usize, Option<PausePoint>)>;

#[derive(Default)]
pub(super) struct Novelty {
    shortest: HashMap<u64, Schedule>,
    /// Each state with how often it has been tried, how common it is, and a number to break ties.
    queue: BinaryHeap<Reverse<(u32, u32, u32, u64)>>,
    /// For each hash of values, and each hash of positions, how many states have it.
    counts: HashMap<u64, u32>,
}

impl Novelty {
    /// How often the state that has been tried least has been.
    pub(super) fn least_tries(&self) -> u32 {
        self.queue.peek().map_or(0, |Reverse((tries, ..))| *tries)
    }

    pub(super) fn give_turns(
        &mut self,
        controller: &mut Controller,
        hooks: &Hooks,
        random: &mut Random,
    ) {
        let mut schedule = self.take_least_tried(random);
        // For each thread, where it is paused.
        let mut sites = vec![None; controller.thread_count()];
        // A constructor may give fewer handles than it did before.
        schedule.retain(|&(thread, _)| thread < sites.len());
        for &(thread, pause) in &schedule {
            controller.give_turn(thread, 1, pause);
            sites[thread] = controller.last_pause().map(|it| it.site);
        }
        let own_random = Random::seed_from_u64(random.random());
        let (held_sites, switch_chance, stale_chance) = (Vec::new(), SWITCH_CHANCE, 0);
        hooks.set_policy(Some(Policy {
            held_sites,
            switch_chance,
            stale_chance,
            random: own_random,
        }));
        for _ in 0..RANDOM_TURNS {
            let ready = controller.runnable();
            if ready.is_empty() {
                break;
            }
            let thread = pick(random, &ready);
            controller.give_turn(thread, 1, None);
            let pause = controller.last_pause();
            sites[thread] = pause.map(|it| it.site);
            // Two turns in a row of one call are one.
            schedule.pop_if(|last| last.0 == thread && last.1.is_some());
            schedule.push((thread, pause));

            let positions = sites.iter().map(|site| FixedState::default().hash_one(site));
            let halves = [hooks.fingerprint(), positions.fold(0, u64::wrapping_add)];
            self.note(halves, &schedule, random);
        }
        hooks.set_policy(None);
    }

    fn take_least_tried(&mut self, random: &mut Random) -> Schedule {
        let Some(Reverse((tries, _, _, state))) = self.queue.pop() else { return Schedule::new() };
        self.queue.push(Reverse((tries + 1, 0, random.random(), state)));
        self.shortest[&state].clone()
    }

    /// Notes the state with these two `halves`: the values, and the positions. A new state goes first
    /// if one of its halves is rare.
    fn note(&mut self, halves: [u64; 2], schedule: &Schedule, random: &mut Random) {
        let state = halves[0].wrapping_add(halves[1]);
        let known = self.shortest.get(&state).map(|it| it.len());
        if known.is_none() {
            let [values, positions] =
                halves.map(|it| *self.counts.entry(it).and_modify(|it| *it += 1).or_default());
            self.queue.push(Reverse((0, values.min(positions), random.random(), state)));
        }
        if known.is_none_or(|length| schedule.len() < length) {
            self.shortest.insert(state, schedule.clone());
        }
    }
}
