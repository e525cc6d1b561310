//! Random schedules, with pauses at instructions where threads were seen to stand.
//!
//! One trial keeps to one to three instructions, and tries to stop at them in many calls. So an
//! instruction on a rare path is met whenever that path is taken, and nothing need be known of which
//! operation runs which code.

use std::time::{Duration, Instant};

use rand::{RngExt, seq::IndexedRandom};

use super::{conductor::Conductor, seat::State};
use crate::{os::Code, recipe::Breakpoint, suspects::Sites, workload::Random};

/// A trial that takes longer makes no further pauses.
const LONGEST: Duration = Duration::from_millis(100);

/// Offsets into the code, in pools of which each is drawn from equally often.
#[derive(Debug, Default)]
pub(super) struct Pools(Vec<Vec<usize>>);

impl Pools {
    pub(super) fn of(sites: &Sites, code: &Code) -> Self {
        let offsets =
            |pool: &Vec<usize>| pool.iter().filter_map(|&it| code.offset_of(it)).collect();
        let pools = [&sites.suspected, &sites.across_witness, &sites.all].map(offsets);
        Self(pools.into_iter().filter(|pool: &Vec<_>| !pool.is_empty()).collect())
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    fn draw(&self, random: &mut Random) -> Option<usize> {
        self.0.choose(random)?.choose(random).copied()
    }
}

/// The character of one trial.
#[derive(Debug)]
pub(super) struct Style {
    offsets: Vec<usize>,
    /// The chances, out of 8, that a call is to be paused; and one that goes on after a pause.
    pausing: u32,
    pausing_again: u32,
    most_passes: u32,
    /// For up to how many turns a paused thread is held.
    longest_hold: usize,
    /// The most calls of a turn without a pause.
    longest_run: usize,
}

impl Style {
    /// For a round of so many `ops`. Without `pools`, no calls overlap unless one waits.
    pub(super) fn draw(pools: &Pools, ops: usize, random: &mut Random) -> Self {
        let count = pick(random, &[1, 1, 2, 2, 3]);
        let runs = if pools.is_empty() { [1, 4, ops / 8, ops / 8] } else { [1, 1, 1, 3] };
        Self {
            offsets: (0..count).filter_map(|_| pools.draw(random)).collect(),
            pausing: pick(random, &[2, 4, 4, 6, 8]),
            pausing_again: pick(random, &[0, 2, 4]),
            most_passes: pick(random, &[0, 0, 0, 1, 2, 7]),
            longest_hold: pick(random, &[3, 6, 6, 12, 32]),
            longest_run: pick(random, &runs).max(ops / 2000).max(1),
        }
    }

    pub(super) fn perform(&self, conductor: &mut Conductor, random: &mut Random) {
        let (mut due, started) = (vec![0; conductor.seats()], Instant::now());
        for turn in (0..).take_while(|_| started.elapsed() < LONGEST) {
            let hopeful = conductor.hopeful();
            let Some(soonest) = hopeful.iter().map(|&seat| due[seat].max(turn)).min() else {
                break;
            };
            let ready: Vec<_> = hopeful.into_iter().filter(|&seat| due[seat] <= soonest).collect();
            let seat = pick(random, &ready);
            let is_paused = conductor.state(seat) == State::Paused;
            let chance = if is_paused { self.pausing_again } else { self.pausing };
            let offset = self.offsets.choose(random).filter(|_| random.random_ratio(chance, 8));
            let breakpoint = offset.map(|&offset| Breakpoint {
                offset,
                passes: random.random_range(0..=self.most_passes),
            });
            let most_calls = if breakpoint.is_some() { 1 } else { self.longest_run };
            conductor.give_turn(seat, random.random_range(1..=most_calls), breakpoint);
            if matches!(conductor.state(seat), State::Paused | State::Waiting) {
                due[seat] = turn + 1 + random.random_range(1..=self.longest_hold);
            }
        }
    }
}

/// One of `choices`, of which there is at least one.
pub(super) fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}
