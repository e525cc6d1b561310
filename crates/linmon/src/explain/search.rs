//! The main function of a search process: the phases of the search, and the random search for an
//! interleaving that fails.

use std::{
    fs::File,
    hash::{BuildHasher, RandomState},
    panic,
    sync::Arc,
    time::Duration,
};

use rand::{RngExt, SeedableRng};

use super::{
    explanation::{Reproduction, Symptom},
    protocol::{Candidate, Message, Request, symptom_of},
    replay::run_until_failure,
    sampling,
    shrink::{shrink, with_small_values},
    suspects::Evidence,
    trials::Trials,
    window,
};
use crate::{
    error::Error,
    exec::Runner,
    options::Options,
    os::{self, NoYields},
    program,
    schedule::controlled::{
        Execution, Executor, Explorer, Interleaving, PauseSource, RandomStrategy, SitePools,
    },
    team::Make,
    workload::{DataType, Plan, Planner, Random, pick},
};

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Phase {
    /// Random trials in which no thread is paused.
    WithoutPauses,
    /// Rounds under random preemption, to see at which lines threads are paused when a round fails.
    Sampling,
    /// Random trials with pauses at hooks, or else at the sites that sampling has found.
    WithPauses,
    /// Each pause is moved to the last instruction at which it still causes the failure.
    Windows,
    /// The result is replayed, in a process that has run nothing else.
    Verification,
}

/// The phases in order, each with its time budget. Random trials give up after that time unless
/// they have reproduced the original symptom. Most races need only the first sampling phase.
const PHASES: &[(Phase, Duration)] = &[
    (Phase::WithoutPauses, Duration::from_millis(1000)),
    (Phase::Sampling, Duration::from_millis(300)),
    (Phase::WithPauses, Duration::from_millis(900)),
    (Phase::Sampling, Duration::from_millis(1000)),
    (Phase::WithPauses, TIME),
    (Phase::Windows, Duration::from_millis(600)),
    (Phase::Verification, Duration::ZERO),
];

/// Hooks need no sampling to find their sites. With them, suspects only stand in for steps.
const PHASES_WITH_HOOKS: &[(Phase, Duration)] = &[
    (Phase::WithPauses, Duration::from_millis(1900)),
    (Phase::Sampling, Duration::from_millis(1000)),
    (Phase::WithPauses, TIME),
    (Phase::Windows, Duration::from_millis(600)),
    (Phase::Verification, Duration::ZERO),
];

/// The total time budget of the phases before `Phase::Windows`.
pub(super) const TIME: Duration = Duration::from_millis(3800);

/// The timeouts after which a trial counts as a hang or a leak. The verification uses the test's
/// own timeouts instead.
const HANG_TIMEOUT: Duration = Duration::from_millis(60);
const LEAK_TIMEOUT: Duration = Duration::from_millis(10);

/// Shrinking ends in a local minimum, so the search goes on after it first reproduces the failure.
/// If the best reproduction has few steps, it stops after enough successes or the shorter time.
/// Otherwise it stops after the longer time.
const ENOUGH_SUCCESSES: usize = 4;
const FEW_STEPS: usize = 12;
const TIME_TO_IMPROVE_FEW: Duration = Duration::from_millis(250);
const TIME_TO_IMPROVE_MANY: Duration = Duration::from_millis(1000);

/// The numbers of operations in short rounds. The first trials are all short, since a short failure
/// is quick to shrink.
const SHORT_LENGTHS: [usize; 6] = [8, 16, 16, 24, 32, 48];
const SHORT_TRIALS_FIRST: usize = 24;

/// A fault that needs no pause appears within a few trials, if it appears at all.
const TRIALS_WITHOUT_PAUSES: usize = SHORT_TRIALS_FIRST + 12;

/// The most operations in a long trial. It is limited because, in a round with pauses, each turn of
/// a thread costs as much as a hundred ordinary operations.
const LONGEST_WITH_PAUSES: usize = 4096;

/// Goes on with the search of `request`, for the structure that `make` builds, and ends the
/// process.
pub(crate) fn search(
    request: &Request,
    messages: File,
    options: &Options,
    data_type: Arc<dyn DataType>,
    make: Make,
) -> ! {
    // Silence panics. Nobody reads this process's output, and a call that is busy printing a panic
    // could be mistaken for one that is blocked.
    panic::set_hook(Box::new(|_| ()));
    let pauses = PauseSource::claim();
    let phases = if pauses.has_hooks() { PHASES_WITH_HOOKS } else { PHASES };
    let usual = Runner::new(options, data_type, request.failure.seed, make);
    let verifies = matches!(phases.get(request.checkpoint.phase), Some((Phase::Verification, _)));
    let mut options = Executor::options(options);
    if !verifies {
        (options.hang_timeout, options.leak_timeout) = (HANG_TIMEOUT, LEAK_TIMEOUT);
    }
    let (cores, runner) = (os::cores(), usual.fresh(&options));
    let runner = if verifies { runner } else { runner.building_on(cores.clone()) };
    let executor = Executor::new(runner, &pauses, request.failure.orderings);
    let mut random = Random::seed_from_u64(RandomState::new().hash_one(()));
    let explorer = pauses.hooks().map(|hooks| Explorer::new(hooks, &usual, random.random()));
    let mut search = Search {
        trials: Trials::new(executor, &request.failure, request.checkpoint.clone(), messages),
        usual: &usual,
        evidence: Evidence::default(),
        explorer,
        random,

        cores,
        own_core: os::current_core(),
    };
    let is_done = if verifies { search.verify() } else { search.run_phases(phases) };
    search.trials.save_checkpoint();
    if is_done {
        search.trials.send(&Message::Done);
    }
    os::exit_at_once(0)
}

struct Search<'a> {
    trials: Trials<'a>,
    /// A runner with the test's own options.
    usual: &'a Runner<'a>,
    evidence: Evidence,
    /// If the program has hooks, this draws the random trials.
    explorer: Option<Explorer<'a>>,
    random: Random,

    cores: Vec<usize>,
    /// The core to which trials are pinned. Switching from one thread to the next is several times
    /// quicker on one core than across cores.
    own_core: usize,
}

impl Search<'_> {
    /// Runs phases. Returns true if the search is done, and false if it needs a new process.
    fn run_phases(&mut self, phases: &[(Phase, Duration)]) -> bool {
        while let Some(&(phase, time)) = phases.get(self.trials.state.phase) {
            if phase == Phase::Verification {
                return self.trials.state.best.is_none();
            } else if self.trials.needs_new_process() {
                return false;
            }
            let end = self.trials.state.phase_began + time;
            self.trials.deadline = match phase {
                Phase::Sampling => end.min(TIME),
                Phase::Windows => end.max(TIME),
                _ => TIME,
            };
            // If this process ends during random trials, the next process resumes them. Any other
            // phase is not repeated, so the checkpoint already names the phase after it.
            let is_resumable = matches!(phase, Phase::WithoutPauses | Phase::WithPauses);
            self.trials.state.phase += usize::from(!is_resumable);
            self.trials.save_checkpoint();
            if self.is_needed(phase) {
                self.run_phase(phase, end);
            }
            if is_resumable && self.trials.needs_new_process() {
                return false;
            }
            if is_resumable {
                // Once the original symptom has been reproduced, only the last two phases are left.
                let state = &mut self.trials.state;
                state.phase = state.reproduced_at.map_or(state.phase + 1, |_| phases.len() - 2);
            }
            self.trials.state.phase_began = self.trials.spent();
        }
        true
    }

    fn is_needed(&self, phase: Phase) -> bool {
        let (state, pauses) = (&self.trials.state, self.trials.executor.pauses);
        match phase {
            Phase::WithoutPauses | Phase::Verification => true,

            Phase::Sampling => self.trials.original.was_preempted && !state.lacks_lines,
            Phase::WithPauses => {
                pauses.has_hooks() || (pauses.can_pause() && !state.sites.is_empty())
            }
            Phase::Windows => state.best.as_ref().is_some_and(|it| it.places().next().is_some()),
        }
    }

    fn run_phase(&mut self, phase: Phase, end: Duration) {
        if phase == Phase::Sampling {
            os::run_on(&self.cores);
            return sampling::sample(
                &mut self.trials,
                self.usual,
                &mut self.evidence,
                &mut self.random,
            );
        }
        os::run_on(&[self.own_core]);
        self.trials.executor.replace_threads();
        let _no_yields = NoYields::patch();
        match phase {
            Phase::WithoutPauses => self.random_trials(false, end),
            Phase::WithPauses => self.random_trials(true, end),
            _ => window::move_pauses(&mut self.trials),
        }
    }

    /// Runs random trials, and shrinks those that fail. Unless one has the
    /// original symptom, it gives up at `end`.
    fn random_trials(&mut self, has_pauses: bool, end: Duration) {
        let (mut rounds, mut successes) = (RandomRounds::new(&self.trials, has_pauses), 0);
        if let Some(turns) = self.trials.state.original_turns.take() {
            self.trials.save_checkpoint();
            let failure = self.trials.run(&turns, false);
            self.trials.state.candidate = failure.and_then(|it| self.candidate_of(it));
        }
        self.refine_candidate();
        for _ in 0..if has_pauses { usize::MAX } else { TRIALS_WITHOUT_PAUSES } {
            let (state, started) = (&self.trials.state, self.trials.spent());
            let has_many_steps = state.best.as_ref().is_some_and(|it| it.steps.len() > FEW_STEPS);
            let is_over = match state.reproduced_at {
                None => started > end,
                Some(time) if has_many_steps => started > time + TIME_TO_IMPROVE_MANY,
                Some(time) => started > time + TIME_TO_IMPROVE_FEW || successes >= ENOUGH_SUCCESSES,
            };
            if is_over || self.trials.must_stop() {
                return;
            }
            // One reproduction with a merely similar symptom is enough. Once there is any, a trial
            // counts as failing only if it has exactly the original symptom.
            self.trials.is_strict = state.best.is_some();
            let Some(failure) = self.random_trial(&mut rounds) else { continue };
            self.trials.state.candidate = self.candidate_of(failure);
            let is_refined = self.refine_candidate();
            match &self.trials.state.best {
                Some(best) if is_refined && self.trials.state.reproduced_at.is_none() => {
                    // The same race is likely to cause the original symptom too.
                    rounds.sites.add(best.interleaving.pauses().map(|pause| pause.site));
                }
                _ => successes += usize::from(is_refined),
            }
        }
    }

    /// Returns the execution if it fails like the original.
    fn random_trial(&mut self, rounds: &mut RandomRounds) -> Option<Execution> {
        let Self { trials, random, explorer, .. } = self;
        let execution = match explorer {
            Some(explorer) => explorer.run_next(&mut trials.executor, false),
            None => rounds.run_next(trials, random),
        };
        let execution = trials.completed(execution)?;
        let (control, tried) = (&mut trials.state.control, &execution.interleaving);
        let is_longer = control.as_ref().is_none_or(|it| it.turns.len() < tried.turns.len());
        if is_longer
            && tried.plan.is_short()
            && !tried.overlaps()
            && !execution.finding.is_failure()
        {
            *control = Some(tried.clone());
        }
        trials.fails_alike(&execution).then_some(execution)
    }

    /// `None` if `failure` does not repeat.
    fn candidate_of(&mut self, failure: Execution) -> Option<Candidate> {
        let is_exact = symptom_of(&failure.finding).as_ref() == Some(&self.trials.original.symptom);
        self.trials.is_strict = is_exact;
        // Record the calls of the final drain as ordinary turns, so that they can be shrunk too.
        let turns = failure.turns.iter().map(|it| it.turn).collect();
        let drained = Interleaving { turns, drains: false, ..failure.interleaving.clone() };
        let interleaving = match self.trials.needs_new_process() {
            true => drained,
            false => {
                [drained, failure.interleaving]
                    .iter()
                    .find_map(|it| self.trials.run(it, false))?
                    .interleaving
            }
        };
        Some(Candidate { interleaving, is_exact, attempts_made: 0 })
    }

    /// Shrinks and confirms the candidate, and keeps it if it is the best so far. Returns whether
    /// it still fails. If shrinking must continue in a new process, the candidate is kept in the
    /// checkpoint, and the result is false.
    fn refine_candidate(&mut self) -> bool {
        let trials = &mut self.trials;
        let Some(candidate) = trials.state.candidate.take() else { return false };
        trials.is_strict = candidate.is_exact;
        let shrunk = shrink(candidate, trials);
        if trials.needs_new_process() {
            trials.state.candidate = Some(shrunk);
            return false;
        }
        trials.state.candidate = None;
        let original = &trials.original.symptom;
        let rank = |it: &Reproduction| {
            (it.symptom != *original, !it.is_reliable(), it.interleaving.size())
        };
        let is_no_worse = |best: &Reproduction| {
            best.failures == best.tries && rank(best) <= (false, false, shrunk.interleaving.size())
        };
        if trials.state.best.as_ref().is_some_and(is_no_worse) {
            return true;
        }
        let small = with_small_values(&shrunk.interleaving, trials);
        let Some(new) = trials.confirm(small.as_ref().unwrap_or(&shrunk.interleaving), &[]) else {
            return false;
        };
        if new.symptom == *original {
            trials.state.reproduced_at = trials.state.reproduced_at.or(Some(trials.spent()));
        }
        if trials.state.best.as_ref().is_none_or(|best| rank(&new) < rank(best)) {
            trials.state.best = Some(new);
            trials.save_checkpoint();
        }
        true
    }

    /// Replays the best reproduction as a user would. Returns true, as the search is then done.
    fn verify(&mut self) -> bool {
        let trials = &mut self.trials;
        trials.state.phase += 1;
        trials.save_checkpoint();
        trials.announce(TIME + trials.executor.runner.options.hang_timeout.saturating_mul(2));
        let Some(best) = &mut trials.state.best else { return true };
        let replayed = run_until_failure(&mut trials.executor, &best.interleaving, |_| ());
        let symptom = replayed.ok().and_then(|it| symptom_of(&it.finding));
        trials.state.is_verified = symptom.is_some_and(|it| it.resembles(&best.symptom));
        // The threads that linmon knows of: the workers, the test's thread, and the main thread
        // unless the test runs on it.
        let known =
            trials.executor.runner.workers.count() + 1 + program::test_name().iter().count();
        best.may_involve_other_threads =
            best.symptom == Symptom::Hang && os::thread_count() != Some(known);
        true
    }
}

/// The random trials of a program without hooks. Half of the time goes to short rounds. The other
/// half goes to rounds like the one that failed, since some faults need a large or well-used
/// structure.
struct RandomRounds {
    origin: Plan,
    sites: SitePools,
    has_pauses: bool,
    drawn: usize,
    time_in_short: Duration,
    time_in_long: Duration,
}

impl RandomRounds {
    fn new(trials: &Trials, has_pauses: bool) -> Self {
        let (Runner { options, data_type, .. }, original) =
            (&trials.executor.runner, trials.original);
        let planned = || Planner::first_plan(options, data_type.limits(), original.seed);
        Self {
            origin: original.origin.map_or_else(planned, |(_, plan)| plan),
            sites: if has_pauses { trials.state.sites.clone() } else { SitePools::default() },
            has_pauses,
            drawn: 0,
            time_in_short: Duration::ZERO,
            time_in_long: Duration::ZERO,
        }
    }

    fn run_next(&mut self, trials: &mut Trials, random: &mut Random) -> Result<Execution, Error> {
        let (plan, started) = (self.next_plan(random), trials.spent());
        let strategy = RandomStrategy::draw(&self.sites, plan.ops, random);
        // One trial in eight skips the drain, so that the structure's `Drop` is tested with
        // values still inside.
        let drains = random.random_ratio(7, 8);
        let execution = trials
            .executor
            .run_drawn(plan, drains, false, &mut |it| strategy.give_turns(it, random));
        let is_short = SHORT_LENGTHS.iter().any(|&length| plan.ops <= length);
        let time = if is_short { &mut self.time_in_short } else { &mut self.time_in_long };
        *time += trials.spent().saturating_sub(started);
        execution
    }

    fn next_plan(&mut self, random: &mut Random) -> Plan {
        let origin = self.origin;
        self.drawn += 1;
        let threads = pick(random, &[2, 2, 2, 3, 3, 4]);
        // The seed determines a round's mix of operations, roughly the same at any length.
        let seed = if random.random_ratio(1, 3) { origin.seed } else { random.random() };
        let typical = origin.typical && seed == origin.seed;
        let varied = Plan { seed, typical, threads, threads_seed: random.random(), ..origin };
        match self.drawn.checked_sub(SHORT_TRIALS_FIRST) {
            Some(0) if !self.has_pauses => origin,
            Some(1) if !self.has_pauses => Plan { threads: 1, ..origin },
            // If the round that failed was short, retry variations of it: it has few interleavings,
            // and one of them is known to fail.
            _ if origin.is_short() && random.random_ratio(1, 3) => {
                origin.variation(random.random())
            }
            Some(_) if self.time_in_long < self.time_in_short => {
                let longest = origin.ops.clamp(256, LONGEST_WITH_PAUSES);
                let ops = longest >> random.random_range(0..=(longest / 64).ilog2());
                let growth = origin.growth.filter(|_| random.random_ratio(3, 4));
                Plan { ops, growth: growth.map(|size| size.min(ops as u64 / 4)), ..varied }
            }
            _ => Plan { ops: pick(random, &SHORT_LENGTHS), growth: None, ..varied },
        }
    }
}
