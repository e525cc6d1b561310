//! Chooses the controlled rounds of a program that has hooks: their sizes, and their strategies.
//! The seed alone decides them.

use rand::{RngExt, SeedableRng};

use super::{
    controller::Controller,
    executor::{Execution, Executor},
    hooks::{Hooks, Policy},
    interleaving::OrderingChecks,
    novelty::Novelty,
    thread::State,
};
use crate::{
    error::Error,
    exec::Runner,
    workload::{Plan, Planner, Random, pick},
};

/// The lengths of rounds that hold threads. Short ones race the first and the last calls, and long
/// ones reach resizes and the reuse of memory.
const SHORT_LENGTHS: [usize; 8] = [4, 4, 6, 6, 8, 12, 16, 24];
const LONG_LENGTHS: [usize; 6] = [32, 64, 128, 256, 256, 1024];

/// So many rounds in a row vary one plan. A structure that is its own model is quicker to check then.
const VARIATIONS: u64 = 8;

/// The first rounds are short, so that a fault that shows at once needs little shrinking.
const SHORT_ROUNDS_FIRST: u64 = 200;

/// The calls of each thread in a workload that is searched for new states.
const CALLS_EACH: usize = 6;

/// Such a workload is given up once each of its states has been tried so often, or after so many
/// rounds.
const ENOUGH_TRIES: u32 = 2;
const MOST_ROUNDS_OF_WORKLOAD: u64 = 4000;

/// Work is measured in calls. Starting a round takes as long as so many, and so does each turn.
const WORK_OF_ROUND: u64 = 100;
const WORK_OF_TURN: u64 = 3;

/// The kinds of round. Each gets the same work.
#[derive(Debug, Clone, Copy)]
enum RoundKind {
    Short,
    Long,
    Novel,
}

pub(crate) struct Explorer<'a> {
    hooks: &'a Hooks,
    /// The largest round that the data type and the options allow.
    largest: Plan,
    random: Random,
    /// For short rounds and for long ones: the plan that they now vary, and how many there have been.
    held: [(Plan, u64); 2],
    /// The workload that is being searched for new states, and how many rounds it has had.
    searched: Option<(Plan, Novelty, u64)>,
    rounds: u64,
    /// The work of each [`RoundKind`] so far.
    work: [u64; 3],
}

impl<'a> Explorer<'a> {
    pub(crate) fn new(hooks: &'a Hooks, runner: &Runner, seed: u64) -> Self {
        let (options, limits) = (runner.options, runner.data_type.limits());
        let usual = Planner::first_plan(options, limits, seed);
        let (threads, ops) =
            (options.threads.unwrap_or(limits.threads), options.ops.unwrap_or(limits.ops));
        let largest = Plan { threads, ops, typical: false, growth: None, ..usual };
        let random = Random::seed_from_u64(seed);
        Self {
            hooks,

            largest,
            random,
            held: [(largest, 0); 2],
            searched: None,
            rounds: 0,
            work: [0; 3],
        }
    }

    /// The work of all rounds so far, in calls.
    pub(crate) fn work(&self) -> u64 {
        self.work.iter().sum()
    }

    /// Runs the next round. Unless it `is_careful`, it may take a slow call for a hang.
    pub(crate) fn run_next(
        &mut self,
        executor: &mut Executor,
        is_careful: bool,
    ) -> Result<Execution, Error> {
        self.rounds += 1;
        let kinds = [RoundKind::Short, RoundKind::Long, RoundKind::Novel].into_iter();
        let kind = kinds
            .min_by_key(|&it| self.work[it as usize])
            .filter(|_| self.rounds > SHORT_ROUNDS_FIRST)
            .unwrap_or(RoundKind::Short);
        let (hooks, mut random) = (self.hooks, Random::seed_from_u64(self.random.random()));
        let execution = if let RoundKind::Novel = kind {
            let (plan, novelty) = self.searched_workload();
            let give_turns = &mut |it: &mut Controller| novelty.give_turns(it, hooks, &mut random);
            executor.run_drawn(plan, true, is_careful, give_turns)?
        } else {
            // Values that stay inside put the structure's `Drop` to the test.
            let (plan, drains) = (self.plan_for_holding(kind), random.random_ratio(7, 8));
            let is_weak = executor.orderings == OrderingChecks::RacesAndStaleLoads;
            let give_turns =
                &mut |it: &mut Controller| hold_threads(it, hooks, plan.ops, is_weak, &mut random);
            executor.run_drawn(plan, drains, is_careful, give_turns)?
        };
        let calls = execution.finding.history.operations().len() as u64;
        self.work[kind as usize] += WORK_OF_ROUND + WORK_OF_TURN * execution.switches + calls;
        Ok(execution)
    }

    fn plan(&mut self, threads: usize, ops: usize) -> Plan {
        let (threads, ops) = (threads.min(self.largest.threads), ops.min(self.largest.ops));
        Plan {
            seed: self.random.random(),
            threads_seed: self.random.random(),
            threads,
            ops,
            ..self.largest
        }
    }

    fn plan_for_holding(&mut self, kind: RoundKind) -> Plan {
        let (mut plan, count) = self.held[kind as usize];
        if count.is_multiple_of(VARIATIONS) {
            plan = self.new_plan(if let RoundKind::Short = kind {
                &SHORT_LENGTHS
            } else {
                &LONG_LENGTHS
            });
        }
        self.held[kind as usize] = (plan, count + 1);
        plan.variation(count)
    }

    fn new_plan(&mut self, lengths: &[usize]) -> Plan {
        let (threads, ops) =
            (pick(&mut self.random, &[2, 2, 3, 3, 4]), pick(&mut self.random, lengths));
        let plan = self.plan(threads, ops);
        let grows = !plan.is_short() && self.random.random_ratio(1, 3);
        Plan { growth: grows.then(|| plan.most_added().min(plan.ops as u64 / 4)), ..plan }
    }

    fn searched_workload(&mut self) -> (Plan, &mut Novelty) {
        let has_more = |(_, novelty, rounds): &(Plan, Novelty, u64)| {
            novelty.least_tries() < ENOUGH_TRIES && *rounds < MOST_ROUNDS_OF_WORKLOAD
        };
        let is_first = self.searched.is_none();
        let searched = self.searched.take().filter(has_more).unwrap_or_else(|| {
            let threads = if is_first { 3 } else { pick(&mut self.random, &[2, 3]) };
            (self.plan(threads, threads * CALLS_EACH), Novelty::default(), 0)
        });
        let (plan, novelty, rounds) = self.searched.insert(searched);
        *rounds += 1;
        (*plan, novelty)
    }
}

/// After so many turns, the rest of a round runs without pauses.
const MOST_TURNS: usize = 4000;

/// Gives the turns of a round of so many `ops`, holding threads at a few sites while others go on.
///
/// A round picks one to three sites, evenly among all that have been reached. So code that is
/// seldom run counts as much as hot code. A thread that reaches one is held, half of the time,
/// until others have finished some calls. Some rounds also hold threads at random accesses, as PCT
/// does (Burckhardt and others, ASPLOS 2010), or merely switch there. Some let loads be stale.
fn hold_threads(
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
