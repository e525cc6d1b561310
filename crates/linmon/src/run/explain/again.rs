//! Makes a failure happen again and again in a copy of the process, to see where threads pause.
//!
//! Rounds like one that has failed are likely to fail too, so most are variations of those. Fewer
//! threads are better: they leave fewer pauses that have nothing to do with it.

use std::{
    io::{self, BufRead, BufReader, Write},
    time::Duration,
};

use linmon_history::Thread;
use rand::{RngExt, SeedableRng, seq::IndexedRandom};

use crate::{
    options::Options,
    os::Child,
    preempt::Preemption,
    run::{finding::Finding, fresh, runner::Runner, timekeeper::Timekeeper},
    suspects::{Pause, Sample},
    workload::{Plan, Planner, Random, Series, stream_seed},
};

/// A hang need not be certain here: a false one is only noise.
const HANG_TIMEOUT: Duration = Duration::from_millis(40);

/// Pauses to compare with come from the batch that failed, since other workloads pause elsewhere:
/// so many times, from across so many operations of a round.
const CONTROL_DRAWS: usize = 6;
const CONTROL_ANCHORS: usize = 6;

/// More would let rounds with many threads outweigh the others.
const MOST_CONTROLS: usize = 40;

/// A failure without a pause shows nothing, so threads are paused at least this often.
const LONGEST_RUN: Duration = Duration::from_micros(30);

const LARGEST_BATCH: u64 = 64;

/// Shorter rounds fail sooner, down to about this length.
const SHORTEST_CUT: usize = 500;

/// Only the latest rounds that failed are varied, so that changes add up.
const MOST_KEPT: usize = 12;

/// So many batches that pass tell where their threads were paused.
const PASSES_TOLD: usize = 40;

/// A [`Sample`] on its way from the copy: the thread and the calls of each pause.
type Line = (Option<Pauses>, Pauses);
type Pauses = Vec<(u32, Vec<usize>)>;

/// Samples of rounds like that of `failure`, as they come, for at most `time`. Each `attempt`
/// has other rounds.
pub(super) fn samples(
    runner: &Runner,
    failure: &Finding,
    attempt: u64,
    time: Duration,
) -> io::Result<impl Iterator<Item = Sample> + use<>> {
    let child = Child::start(time, |pipe| _ = repeat(runner, failure, attempt, pipe))?;
    let lines = BufReader::new(child).lines();
    let lines = lines.map_while(|line| serde_json::from_str::<Line>(&line.ok()?).ok());
    let pause = |(thread, calls)| Pause { thread: Thread(thread), operation: None, calls };
    let pauses = move |pauses: Pauses| pauses.into_iter().map(pause).collect();
    Ok(lines.map(move |(across_witness, controls)| Sample {
        across_witness: across_witness.map(pauses),
        controls: pauses(controls),
    }))
}

fn send(pipe: &mut dyn Write, Sample { across_witness, controls }: Sample) -> io::Result<()> {
    let plain = |pause: Pause| (pause.thread.0, pause.calls);
    let all = |pauses: Vec<Pause>| pauses.into_iter().map(plain).collect();
    let line: Line = (across_witness.map(all), all(controls));
    pipe.write_all(format!("{}\n", serde_json::to_string(&line)?).as_bytes())
}

/// Goes on until the process is ended.
fn repeat(first: &Runner, failure: &Finding, attempt: u64, pipe: &mut dyn Write) -> io::Result<()> {
    let options = Options {
        duration: None,
        log_all: None,
        out: None,
        save_failures: false,
        last_words: None,
        hang_timeout: HANG_TIMEOUT,
        ..first.options.clone()
    };
    let seed = stream_seed(first.facts.seed.unwrap_or_default(), u64::MAX - attempt);
    let mut choice = Choice {
        planner: Planner::new(&options, first.data_type.limits(), seed, false),
        failed: Vec::from_iter(failure.origin.map(|origin| (failure.pauses.len(), origin))),
        random: Random::seed_from_u64(seed),
    };
    let (mut runner, timekeeper) = (first.fresh(&options), Timekeeper::starting_now(&options));
    for batch in 0.. {
        let (series, plans) = choice.next();
        let findings =
            fresh::play(&mut runner, &series, &plans, &timekeeper).map_err(io::Error::other)?;
        let Some(last) = findings.last() else { continue };
        if last.fails_like(failure) {
            let controls = controls(&runner, &findings, &mut choice.random);
            send(pipe, Sample { across_witness: Some(last.pauses.clone()), controls })?;
            let origin = last.origin.filter(|_| !last.pauses.is_empty());
            choice.failed.extend(origin.map(|origin| (last.pauses.len(), origin)));
        } else if batch < PASSES_TOLD {
            let controls = controls(&runner, &findings, &mut choice.random);
            send(pipe, Sample { across_witness: None, controls })?;
        }
        match &last.incident {
            Some(incident) if incident.signal().is_some() => return Ok(()),
            Some(incident) if incident.is_final() => runner = first.fresh(&options),
            _ => {}
        }
    }
    Ok(())
}

fn controls(runner: &Runner, batch: &[Finding], random: &mut Random) -> Vec<Pause> {
    let mut pauses = Vec::new();
    for _ in 0..CONTROL_DRAWS {
        let Some(Finding { history, .. }) = batch.choose(random) else { break };
        let anchors: Vec<_> =
            history.operations().sample(random, CONTROL_ANCHORS).copied().collect();
        pauses.extend(runner.pauses_across(history, &anchors));
    }
    pauses.sample(random, MOST_CONTROLS).cloned().collect()
}

struct Choice<'a> {
    planner: Planner<'a>,
    /// Each with the number of pauses across its witness.
    failed: Vec<(usize, (Series, Plan))>,
    random: Random,
}

impl Choice<'_> {
    /// The rounds of the next batch.
    fn next(&mut self) -> (Series, Vec<Plan>) {
        let (new, random) = (self.planner.next(), &mut self.random);
        // Of two, the one with fewer pauses across its witness.
        let latest = &self.failed[self.failed.len().saturating_sub(MOST_KEPT)..];
        let known = latest.sample(random, 2).min_by_key(|(pauses, _)| pauses);
        let known = known.map(|(_, origin)| origin).filter(|_| random.random_ratio(5, 6));
        let (mut series, mut plan) = known.copied().unwrap_or((new, new.plan(0)));
        // Threads that go through many rounds together cannot take turns.
        if random.random_ratio(1, 3) && (series.rounds > 1) == (new.rounds > 1) {
            series.preemption = new.preemption;
        }
        if let Preemption::AtRandom(rhythm) = &mut series.preemption {
            rhythm.longest_run = rhythm.longest_run.min(LONGEST_RUN);
        }
        if random.random_ratio(1, 2) {
            plan.threads = [2, 2, 3, 4][random.random_range(0..4)];
        }
        if random.random_ratio(1, 3) && plan.growth.is_none() && plan.ops >= 2 * SHORTEST_CUT {
            plan.ops /= 2;
        }
        let variation = |index| match index {
            0 => plan,
            _ => Plan { seed: stream_seed(plan.seed, index), ..plan },
        };
        (series, (0..series.rounds.min(LARGEST_BATCH)).map(variation).collect())
    }
}
