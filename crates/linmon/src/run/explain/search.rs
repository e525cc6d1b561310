//! Looks for a small schedule that fails: random trials until one does, and then shrinking.

use std::{
    hash::{BuildHasher, RandomState},
    io,
    time::{Duration, Instant},
};

use rand::{RngExt, SeedableRng};

use super::{
    improvise::{Pools, Style},
    plans::{Plans, SHORT_FIRST},
    trials::{Message, Original, Trials},
};
use crate::{
    recipe::{Attempts, Recipe, Reproduction, shrink},
    run::timekeeper::Timekeeper,
    workload::{Plan, Planner, Random},
};

/// For confirming a schedule whose shrinking has taken all the time.
const GRACE: Duration = Duration::from_millis(400);

/// A copy that crashes or falls silent is replaced. A search without pauses is no search for a race,
/// and is not worth many crashes.
const MOST_COPIES: u64 = 64;
const MOST_COPIES_WITHOUT_PAUSES: u64 = 2;

/// A fault that needs no pause shows soon or never.
const TRIALS_WITHOUT_PAUSES: usize = SHORT_FIRST + 12;

/// Shrinking ends in a local minimum, so after the first schedule it looks for better ones: for
/// some time, which is longer if the best has many steps, or until it has seen a few.
const FEW_STEPS: usize = 12;
const TIMES_FOR_BETTER: [Duration; 2] = [Duration::from_millis(250), Duration::from_millis(1000)];
const ENOUGH_SCHEDULES: usize = 4;

/// When a search ends: if it has found nothing, and in any case.
#[derive(Clone, Copy)]
pub(super) struct Deadlines {
    pub(super) in_vain: Instant,
    pub(super) last: Instant,
}

/// The smallest schedule that is found in time, with pauses from `pools`.
pub(super) fn smallest(
    original: Original,
    pools: &Pools,
    deadlines: Deadlines,
    timekeeper: &Timekeeper,
) -> io::Result<Option<Reproduction>> {
    let Original { runner, failure } = original;
    let copies = if pools.is_empty() { MOST_COPIES_WITHOUT_PAUSES } else { MOST_COPIES };
    let mut best = None;
    for copy in 0..copies {
        if Instant::now() > if best.is_some() { deadlines.last } else { deadlines.in_vain } {
            break;
        }
        let (seed, earlier) = (RandomState::new().hash_one(copy), best.clone());
        let planned = || Planner::new(runner.options, runner.data_type.limits(), seed, false);
        let origin = failure.origin.map_or_else(|| planned().next().plan(0), |(_, plan)| plan);
        let search = |trials: &mut Trials| {
            Search { trials, best: earlier, in_vain: deadlines.in_vain }.run(
                origin,
                pools,
                &mut Random::seed_from_u64(seed),
            );
        };
        for message in original.in_copy(deadlines.last, GRACE, search)? {
            match message {
                Message::Found(better) => best = Some(*better),
                Message::Alive if !timekeeper.is_interrupted() => {}
                Message::Alive | Message::Done => return Ok(best),
            }
        }
    }
    Ok(best)
}

/// The part of one copy.
struct Search<'t, 'a> {
    trials: &'t mut Trials<'a>,
    best: Option<Reproduction>,
    in_vain: Instant,
}

impl Search<'_, '_> {
    fn run(&mut self, origin: Plan, pools: &Pools, random: &mut Random) {
        if !pools.is_empty() && !self.trials.player.can_pause() {
            return;
        }
        let (mut plans, mut found) = (Plans::like(origin, !pools.is_empty()), 0);
        let mut first_found = self.best.is_some().then(Instant::now);
        if let Some(earlier) = self.best.clone() {
            self.refine(earlier.recipe);
        }
        for _ in 0..if pools.is_empty() { TRIALS_WITHOUT_PAUSES } else { usize::MAX } {
            let is_long = self.best.as_ref().is_some_and(|best| best.steps.len() > FEW_STEPS);
            let time = TIMES_FOR_BETTER[usize::from(is_long)];
            let is_over = Instant::now() > first_found.map_or(self.in_vain, |it| it + time);
            if self.trials.must_stop() || is_over || (found >= ENOUGH_SCHEDULES && !is_long) {
                return;
            }
            let (plan, started) = (plans.next(random), Instant::now());
            // Values that stay inside put the structure's `Drop` to the test.
            let (style, drains) = (Style::draw(pools, plan.ops, random), random.random_ratio(7, 8));
            let trial = self.trials.player.improvise(plan, drains, &style, random);
            plans.count(&plan, started.elapsed());
            let Some(trial) = self.trials.if_alike(trial) else { continue };
            let recipe = self.trials.failure_of(&trial.spelled_out());
            let recipe = recipe.or_else(|| self.trials.failure_of(&trial.recipe));
            if recipe.is_some_and(|it| self.refine(it)) {
                found += 1;
                first_found.get_or_insert_with(Instant::now);
            }
        }
    }

    /// Shrinks `recipe`, and reports it if it is the best. Says whether it still fails.
    fn refine(&mut self, recipe: Recipe) -> bool {
        let recipe = shrink(recipe, self.trials);
        let is_as_good = |best: &Reproduction| {
            best.failures == best.tries && best.recipe.size() <= recipe.size()
        };
        if self.best.as_ref().is_some_and(is_as_good) {
            return true;
        }
        let Some(new) = self.confirm_with_small_values(&recipe) else { return false };
        let rank = |it: &Reproduction| (!it.is_reliable(), it.recipe.size());
        if self.best.as_ref().is_none_or(|best| rank(&new) < rank(best)) {
            self.trials.say(&Message::Found(Box::new(new.clone())));
            self.best = Some(new);
        }
        true
    }

    fn confirm_with_small_values(&mut self, recipe: &Recipe) -> Option<Reproduction> {
        let small = self.trials.recite(recipe, false).map(|trial| trial.with_small_values());
        let small = small.and_then(|it| self.trials.failure_of(&it));
        let small = small.filter(|it| it.size() <= recipe.size());
        self.trials.confirm(small.as_ref().unwrap_or(recipe))
    }
}
