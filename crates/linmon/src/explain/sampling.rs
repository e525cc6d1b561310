//! Makes the failure happen again and again under preemption, to see where threads are paused.
//!
//! Rounds like one that has failed are likely to fail too, so most are variations of those. Fewer
//! threads are better: they leave fewer pauses that have nothing to do with the failure.

use std::time::Duration;

use rand::{RngExt, seq::IndexedRandom};

use super::{
    protocol::symptom_of,
    suspects::{Evidence, Observation},
    trials::Trials,
};
use crate::{
    exec::{Finding, RecordedPause, Runner, Timekeeper},
    options::Options,
    os::MachineCode,
    schedule::preemptive,
    workload::{Plan, Planner, Preemption, Random, Series, pick},
};

/// The hang timeout is short here, since a false hang only adds noise to the statistics.
const HANG_TIMEOUT: Duration = Duration::from_millis(40);

/// The *baseline* is a sample of the pauses during random operations, to compare with those during
/// a failure. It comes from the batch that failed, since other workloads pause at other lines.
/// These are the number of operations sampled per round, and the number of rounds.
const BASELINE_OPERATIONS: usize = 6;
const BASELINE_ROUNDS: usize = 6;

/// A larger baseline from one batch would let rounds with many threads outweigh the others.
const LARGEST_BASELINE: usize = 40;

/// The longest time that a thread runs between pauses. It is short, because a failure without a
/// pause gives no evidence about any line.
const LONGEST_RUN: Duration = Duration::from_micros(30);

const LARGEST_BATCH: u64 = 64;

/// Shorter rounds fail sooner, so variations halve a round, but not to fewer operations than this.
const SHORTEST_HALF: usize = 500;

/// Only this many of the latest failing rounds are varied, so that each variation can build on
/// earlier ones.
const MOST_VARIED: usize = 12;

/// Among the first this many batches, the passing ones are observed too, to collect instructions at
/// which threads can be paused.
const BATCHES_FOR_SITES: usize = 40;

/// Adds to `evidence` until it is conclusive or the time is up, and then sets the sites and the
/// suspects of the search. `usual` has the test's own options.
pub(super) fn sample(
    trials: &mut Trials,
    usual: &Runner,
    evidence: &mut Evidence,
    random: &mut Random,
) {
    let original = trials.original;
    if evidence.failing_rounds() == 0 {
        let pauses = original.call_stacks().enumerate().filter_map(|(index, (thread, calls))| {
            Some(Observation {
                original_pause: Some(index),
                ..evidence.observe(thread, &calls, trials.locator())?
            })
        });
        let pauses = pauses.collect();
        evidence.add_failure(pauses, Vec::new());
    }
    // This sets `lacks_lines`. Without debug information pauses have no lines, so sampling is
    // useless.
    trials.locator();
    conclude(trials, evidence);

    let options = Options {
        duration: None,
        explain: true,
        hang_timeout: HANG_TIMEOUT,
        ..usual.options.clone()
    };
    let mut rounds = Variations {
        planner: Planner::new(&options, usual.data_type.limits(), random.random(), false),
        failed: Vec::from_iter(original.origin.map(|origin| (original.pauses.len(), origin))),
    };
    let mut runner = usual.fresh(&options);
    for batch in 0.. {
        if trials.must_stop() || trials.state.lacks_lines || evidence.is_conclusive() {
            break;
        }
        let ((series, plans), timekeeper) =
            (rounds.next(random), Timekeeper::starting_now(&options));
        let Ok(findings) = preemptive::run_batch(&mut runner, &series, &plans, &timekeeper) else {
            break;
        };
        runner.facts.crash = None;
        trials.heartbeat();
        let Some(last) = findings.last() else { continue };
        let fails_alike = symptom_of(last).is_some_and(|it| it.resembles(&original.symptom));
        if fails_alike || batch < BATCHES_FOR_SITES {
            let mut observe = |pauses: &[RecordedPause]| -> Vec<_> {
                pauses
                    .iter()
                    .filter_map(|it| evidence.observe(it.thread.0, &it.calls, trials.locator()))
                    .collect()
            };
            let (baseline, pauses) =
                (observe(&baseline(&runner, &findings, random)), observe(&last.pauses));
            if fails_alike {
                evidence.add_failure(pauses, baseline);
                let origin = last.origin.filter(|_| !last.pauses.is_empty());
                rounds.failed.extend(origin.map(|origin| (last.pauses.len(), origin)));
            }
        }
        if let Some(incident) = &last.incident {
            if incident.is_final() {
                trials.executor.threads_lost += runner.workers.count();
                runner = usual.fresh(&options);
            }
            if incident.concerns_memory() {
                conclude(trials, evidence);
            }
            trials.check_for_damage();
        }
    }
    conclude(trials, evidence);
}

/// Saves what `evidence` shows so far, in case the process does not survive the next round.
fn conclude(trials: &mut Trials, evidence: &Evidence) {
    let state = &mut trials.state;
    if evidence.failing_rounds() >= state.failing_rounds {
        (state.suspects, state.failing_rounds) = (evidence.suspects(), evidence.failing_rounds());
        state.sites = Default::default();
        if let Some(code) = MachineCode::own() {
            for addresses in evidence.sites(&state.suspects) {
                state.sites.add(addresses.into_iter().filter_map(|it| code.offset_of(it)));
            }
        }
    }
    trials.save_checkpoint();
}

/// The pauses during operations of `batch` that are picked at random.
fn baseline(runner: &Runner, batch: &[Finding], random: &mut Random) -> Vec<RecordedPause> {
    let mut pauses = Vec::new();
    for _ in 0..BASELINE_ROUNDS {
        let Some(Finding { history, .. }) = batch.choose(random) else { break };
        let picked: Vec<_> =
            history.operations().sample(random, BASELINE_OPERATIONS).copied().collect();
        pauses.extend(preemptive::pauses_across(runner, history, &picked));
    }
    pauses.sample(random, LARGEST_BASELINE).cloned().collect()
}

/// Plans rounds, mostly as variations of those that have failed.
struct Variations<'a> {
    planner: Planner<'a>,
    /// The rounds that have failed, each with the number of pauses during its witness.
    failed: Vec<(usize, (Series, Plan))>,
}

impl Variations<'_> {
    /// The rounds of the next batch.
    fn next(&mut self, random: &mut Random) -> (Series, Vec<Plan>) {
        let new = self.planner.next();
        // Of two failing rounds, vary the one with fewer pauses.
        let latest = &self.failed[self.failed.len().saturating_sub(MOST_VARIED)..];
        let known = latest.sample(random, 2).min_by_key(|(pauses, _)| pauses);
        let known = known.map(|(_, origin)| origin).filter(|_| random.random_ratio(5, 6));
        let (mut series, mut plan) = known.copied().unwrap_or((new, new.plan(0)));
        // The preemption of a single round does not suit a batch of many, nor the other way round.
        if random.random_ratio(1, 3) && (series.rounds > 1) == (new.rounds > 1) {
            series.preemption = new.preemption;
        }
        if let Preemption::AtRandom(rhythm) = &mut series.preemption {
            rhythm.longest_run = rhythm.longest_run.min(LONGEST_RUN);
        }
        if random.random_ratio(1, 2) {
            plan.threads = pick(random, &[2, 2, 3, 4]);
        }
        if random.random_ratio(1, 3) && plan.growth.is_none() && plan.ops >= 2 * SHORTEST_HALF {
            plan.ops /= 2;
        }
        let variation = |index| if index == 0 { plan } else { plan.variation(index) };
        (series, (0..series.rounds.min(LARGEST_BATCH)).map(variation).collect())
    }
}
