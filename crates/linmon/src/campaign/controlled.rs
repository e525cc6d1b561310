//! The controlled rounds with which a run begins, in a program that `cargo linmon` has built.

use std::{
    env, process,
    time::{Duration, Instant},
};

use linmon_monitor::Verdict;

use super::{failures::Failures, sources};
use crate::{
    error::Error,
    exec::{ControlledFacts, Finding, Runner, Timekeeper},
    memory::AccessKind,
    options::Options,
    os::{self, UnloadedClock},
    progress::Progress,
    schedule::controlled::{
        Execution, Executor, Explorer, OrderingChecks, PauseSource,
        hooks::{Allocator, Hooks},
    },
};

/// The work of a default run's controlled rounds, in calls. That is a few seconds.
const DEFAULT_WORK: u64 = 1_400_000;

/// A structure that is slow to build or to call gets less work: as much as fits in this time, on a
/// machine that is otherwise idle.
const LONGEST_DEFAULT: Duration = Duration::from_secs(7);

const UNSEEN_ALLOCATOR: &str = "orderings were not checked: that needs the system's allocator, and \
                                not a `#[global_allocator]` of another kind";
const LOCKING_ALLOCATOR: &str =
    "there were no controlled rounds: the `#[global_allocator]` takes locks of its own";

/// Runs controlled rounds for half of the run's time, or for a default amount of work if it has
/// none. Adds what they covered to the facts of `usual`, and says whether the run goes on.
pub(super) fn run(
    usual: &mut Runner,
    timekeeper: &Timekeeper,
    failures: &mut Failures,
) -> Result<bool, Error> {
    let pauses = Hooks::claim().map_or(PauseSource::None, PauseSource::Hooks);
    let Some(hooks) = pauses.hooks() else {
        // This variable says that `cargo linmon` runs the program.
        return if env::var_os("LINMON_BUILD_FOLDER").is_some() {
            Err(Error::NoHooks)
        } else {
            Ok(true)
        };
    };
    let warnings = &mut usual.facts.warnings;
    let orderings = match hooks.allocator {
        Allocator::Seen if usual.options.check_orderings => OrderingChecks::RacesAndStaleLoads,
        Allocator::Seen => OrderingChecks::Off,
        Allocator::Unseen => {
            warnings.push(UNSEEN_ALLOCATOR.to_owned());
            OrderingChecks::Off
        }
        Allocator::Locking => {
            warnings.push(LOCKING_ALLOCATOR.to_owned());
            return Ok(true);
        }
    };
    let options = Options { preempt: usual.options.preempt, ..Executor::options(usual.options) };
    let (cores, seed) = (os::cores(), usual.facts.seed.unwrap_or_default());
    let executor =
        Executor::new(usual.fresh(&options).building_on(cores.clone()), &pauses, orderings);
    let explorer = Explorer::new(hooks, usual, seed);
    let mut rounds =
        Rounds { hooks, executor, explorer, progress: Progress::default(), warning: None };
    // Handing over the turn is several times quicker within one core.
    os::run_on(&[os::current_core()]);
    os::wake_politely(true);
    let goes_on = rounds.run(timekeeper, failures);
    os::wake_politely(false);
    os::run_on(&cores);

    let Rounds { mut executor, progress, warning, .. } = rounds;
    usual.facts.crash = executor.runner.facts.crash.take();
    usual.facts.warnings.extend(warning);
    if progress.undecided > 0 {
        usual
            .facts
            .warnings
            .push(format!("{} controlled rounds stayed undecided", progress.undecided));
    }
    let sites = sources::coverage(&hooks.sites());
    usual.facts.controlled =
        Some(ControlledFacts { progress, orderings: executor.orderings, sites });
    goes_on
}

struct Rounds<'a> {
    hooks: &'a Hooks,
    executor: Executor<'a>,
    explorer: Explorer<'a>,
    progress: Progress,
    /// Why orderings are no longer checked in full.
    warning: Option<String>,
}

impl Rounds<'_> {
    fn run(&mut self, timekeeper: &Timekeeper, failures: &mut Failures) -> Result<bool, Error> {
        let (started, unloaded) = (Instant::now(), UnloadedClock::start(process::id()));
        let (least_time, has_time) = timekeeper.planned_time();
        let mut has_seen_access = false;
        loop {
            let Execution { interleaving, mut finding, .. } =
                self.explorer.run_next(&mut self.executor, true)?;
            self.progress.count(finding.history.operations());
            self.progress.undecided += u64::from(matches!(finding.verdict, Verdict::Unknown(_)));
            has_seen_access |=
                finding.trace.accesses.iter().any(|it| !matches!(it.kind, AccessKind::Call));
            self.progress.elapsed = started.elapsed();
            if finding.is_failure() && !self.may_be_false_alarm(&finding) {
                finding.interleaving = Some(interleaving);
                let (runner, incident) = (&mut self.executor.runner, finding.incident.clone());
                failures.add(runner, finding, self.progress.rounds);
                if !failures.recover(runner, incident.as_ref(), timekeeper) {
                    return Ok(false);
                }
            }
            let has_worked = has_time
                || self.explorer.work() >= DEFAULT_WORK
                || unloaded.elapsed() > LONGEST_DEFAULT;
            if timekeeper.is_interrupted()
                || (has_worked && self.progress.elapsed >= least_time / 2)
            {
                return if has_seen_access { Ok(true) } else { Err(Error::NoHooks) };
            }
        }
    }

    /// Whether `failure` rests on the memory model, though the structure may synchronise in a way
    /// that has no hooks. If so, later rounds go without the part of the model that it rests on.
    fn may_be_false_alarm(&mut self, failure: &Finding) -> bool {
        let trace = &failure.trace;
        let has_stale_load = trace.stale_loads().next().is_some();
        let is_race = trace.conflict.is_some() && !trace.uses_freed_memory();
        if self.executor.runner.facts.crash.is_some() || !(is_race || has_stale_load) {
            return false;
        }
        let Some(place) = sources::unseen_synchronisation(&self.hooks.sites(), trace) else {
            return false;
        };
        let (orderings, what) = match has_stale_load {
            true => (OrderingChecks::Races, "were checked only for data races"),
            false => (OrderingChecks::Off, "were not checked"),
        };
        self.executor.orderings = orderings;
        self.warning =
            Some(format!("orderings {what}: {place} may synchronise in a way that has no hooks"));
        true
    }
}
