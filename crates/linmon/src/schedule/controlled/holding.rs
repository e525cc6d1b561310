//! The strategy that holds threads at a few sites while others go on. It needs hooks.
//!
//! A round picks one to three sites, evenly among all that have been reached. So code that is
//! seldom run counts as much as hot code. A thread that reaches one is held, half of the time,
//! until others have finished some calls. Some rounds also hold threads at random accesses, as PCT does
//! (Burckhardt and others, ASPLOS 2010), or merely switch there. Some let loads be stale.

use rand::{RngExt, SeedableRng};

use super::{
    controller::Controller,
    hooks::{Hooks, Policy},
    thread::State,
};
use crate::workload::{Random, pick};

/// After so many turns, the rest of a round runs without pauses.
const MOST_TURNS: usize = 4000;

/// Gives the turns of a round of so many `ops`.
pub(super) fn give_turns(
    controller: &mut Controller,
    hooks: &Hooks,
    ops: usize,
    has_stale_loads: bool,
    random: &mut Random,
) {
    let sites = 0..pick(random, &[1, 1, 2, 2, 3]);
    let held: Vec<_> =
        sites.filter_map(|_| hooks.pick_site(|all| random.random_range(0..all))).collect();
    let holds_anywhere = random.random();
    let switch_chances: &[u8] = match (ops, holds_anywhere) {
        (..=24, true) => &[6, 12, 24],
        (..=24, false) => &[0, 0, 32, 96],
        (_, true) => &[0, 1, 4],
        (_, false) => &[0, 0, 16],
    };
    hooks.set_policy(Some(Policy {
        held_sites: held.clone(),
        switch_chance: pick(random, switch_chances),
        stale_chance: if has_stale_loads { pick(random, &[0, 32, 128, 224]) } else { 0 },
        random: Random::seed_from_u64(random.random()),
    }));
    let longest_hold = pick(random, &[1, 2, 4, 8, 32, 256]).min(ops.max(1));
    let longest_turn = pick(random, &[1, 2, 4, 16]).max(ops / 32);

    // For each thread, how many calls must have returned before it goes on.
    let (mut held_until, mut next) = (vec![0; controller.thread_count()], None);
    for _ in 0..MOST_TURNS {
        let (mut ready, returned) = (controller.runnable(), controller.returned_calls());
        let Some(soonest) = ready.iter().map(|&it| held_until[it].max(returned)).min() else {
            break;
        };
        ready.retain(|&it| held_until[it] <= soonest);
        let thread = next.take().unwrap_or_else(|| pick(random, &ready));
        controller.give_turn(thread, random.random_range(1..=longest_turn), None);
        let pause = controller.last_pause();
        // Such a pause only serves to write down that a load is stale.
        next = pause.is_some_and(|it| it.age > 0).then_some(thread);
        let is_held =
            pause.is_some_and(|it| it.age == 0 && (holds_anywhere || held.contains(&it.site)));
        held_until[thread] = match is_held || controller.state(thread) == State::Waiting {
            true => controller.returned_calls() + random.random_range(1..=longest_hold),
            false => 0,
        };
    }
    hooks.set_policy(None);
}
