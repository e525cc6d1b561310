//! The usual run: each round has a fresh structure, and each batch is checked before the next.

use std::time::{Duration, Instant};

use linmon_history::History;
use linmon_monitor::{Assurance, Undecided, Verdict};

use super::{
    batch::{Batch, Round},
    finding::Finding,
    runner::Runner,
    tally::Tally,
    timekeeper::Timekeeper,
};
use crate::{
    error::Error,
    incident::Incident,
    phases::Phase,
    workload::{Judgement, ORDINARY_SIZE, Plan, Planner, Series},
};

/// Unless the rounds are counted, a series ends after this long, so that one of slow short rounds
/// leaves time for the others. Batches grow as long as they are quicker than this.
const SERIES_TIME: Duration = Duration::from_millis(20);

/// A round with a time limit has this fraction of it for its drain. To read each key of a long list
/// took two fifths of a default run.
const DRAIN_DIVISOR: u32 = 4;

const FIRST_BATCH: u64 = 16;
const LARGEST_BATCH: u64 = 512;

/// Once so many rounds have passed beside others, the structures are taken to be independent.
const TRIAL_ROUNDS: usize = 32;

pub(super) fn run<'a>(
    runner: &mut Runner<'a>,
    planner: Planner<'a>,
    timekeeper: &Timekeeper,
    tally: &mut Tally,
) -> Result<Finding, Error> {
    let (batch_size, largest_batch) = (FIRST_BATCH, LARGEST_BATCH);
    let mut run =
        Run { runner, planner, timekeeper, batch_size, largest_batch, passed_together: 0 };
    loop {
        let series = run.planner.next();
        if let Some(failure) = run.series(&series, tally)? {
            return Ok(failure);
        }
        let is_over = timekeeper.rounds_left(tally.rounds()) == 0
            || (series.may_end_run && timekeeper.is_up());
        if let Some(finding) = is_over.then(|| tally.conclude()).flatten() {
            return Ok(finding);
        }
    }
}

struct Run<'r, 'a> {
    runner: &'r mut Runner<'a>,
    planner: Planner<'a>,
    timekeeper: &'r Timekeeper<'r>,
    batch_size: u64,
    largest_batch: u64,
    passed_together: usize,
}

impl Run<'_, '_> {
    /// Runs at least one round of `series`, and returns the failure if there is one.
    fn series(&mut self, series: &Series, tally: &mut Tally) -> Result<Option<Finding>, Error> {
        let (started, mut done) = (Instant::now(), 0);
        loop {
            let left = self.timekeeper.rounds_left(tally.rounds()).max(1);
            let count = (series.rounds - done).min(self.batch_size).min(left);
            let plans: Vec<_> = (done..done + count).map(|index| series.plan(index)).collect();
            self.runner.rounds_before = tally.rounds();
            for finding in self.batch(series, &plans)? {
                tally.count(finding.history.operations(), finding.spurious);
                if finding.is_failure() {
                    return Ok(Some(finding));
                }
                tally.keep(finding);
                done += 1;
                if self.timekeeper.rounds_left(tally.rounds()) == 0 {
                    return Ok(None);
                }
            }
            let is_slow = self.runner.options.rounds.is_none() && started.elapsed() > SERIES_TIME;
            if done == series.rounds || done == 0 || is_slow || self.timekeeper.is_up() {
                return Ok(None);
            }
        }
    }

    /// Like [`Self::play`], but it first rules out that a failure comes of asking more of the
    /// structure than the test has offered.
    fn batch(&mut self, series: &Series, plans: &[Plan]) -> Result<Vec<Finding>, Error> {
        let started = Instant::now();
        let mut findings = self.play(series, plans)?;
        let Some(failure) = findings.last_mut().filter(|last| last.is_failure()) else {
            if findings.len() > 1 {
                self.passed_together += findings.len();
                let factor = if started.elapsed() < SERIES_TIME { 4 } else { 1 };
                self.batch_size = self.largest_batch.min(factor * self.batch_size);
            }
            return Ok(findings);
        };
        let options = self.runner.options;
        let size = plans[0].growth.filter(|&size| size > ORDINARY_SIZE / 2);
        let unasked_size = size.filter(|_| options.max_size.is_none() && options.keys.is_none());
        failure.remarks.extend(unasked_size.map(|size| {
            format!("this round grows to about {size}; if that is too large, set `max_size`")
        }));
        if failure.incident.as_ref().is_some_and(|incident| incident.is_final()) {
            return Ok(findings);
        }
        if let Some(size) = unasked_size
            && let Some(panic) = &failure.incident
            && self.fails(series, &[Plan { threads: 1, ..plans[0] }])?
        {
            self.planner.limit_growth();
            self.runner.facts.warnings.push(format!(
                "on the way to a size of {size}, {panic}; one thread alone does that too, so it \
                 was taken for a limit, and later rounds stayed within {ORDINARY_SIZE}. Set \
                 `max_size` to say what the structure should hold"
            ));
            return Ok(Vec::new());
        }
        if plans.len() > 1 && self.passed_together < TRIAL_ROUNDS && self.fails(series, plans)? {
            (self.batch_size, self.largest_batch) = (1, 1);
            return self.one_by_one(series, plans);
        }
        Ok(findings)
    }

    /// Rounds that fail side by side time after time may only share something, such as a `static`.
    fn one_by_one(&mut self, series: &Series, plans: &[Plan]) -> Result<Vec<Finding>, Error> {
        let mut findings = Vec::new();
        for &plan in plans {
            findings.append(&mut self.play(series, &[plan])?);
            if findings.last().is_some_and(Finding::is_failure) {
                return Ok(findings);
            }
        }
        let warning = "rounds failed twice while several structures existed at once, and passed \
                       one at a time; so the structures seem to share state, and all later ones \
                       were built singly, which is slower";
        self.runner.facts.warnings.push(warning.to_owned());
        Ok(findings)
    }

    fn fails(&mut self, series: &Series, plans: &[Plan]) -> Result<bool, Error> {
        Ok(self.play(series, plans)?.last().is_some_and(Finding::is_failure))
    }

    fn play(&mut self, series: &Series, plans: &[Plan]) -> Result<Vec<Finding>, Error> {
        play(self.runner, series, plans, self.timekeeper)
    }
}

/// Runs the first rounds of `plans` as one batch. Only the last finding can be a failure.
pub(super) fn play(
    runner: &mut Runner,
    series: &Series,
    plans: &[Plan],
    timekeeper: &Timekeeper,
) -> Result<Vec<Finding>, Error> {
    let mut batch = runner.build(plans)?;
    runner.work(&mut batch, plans, series, timekeeper)?;
    // Values that stay inside put the structure's `Drop` to the test.
    let leaves_values = runner.workers.account().is_used() && plans[0].seed.is_multiple_of(4);
    runner.drain(
        &mut batch,
        leaves_values,
        series.time_limit.map(|limit| limit / DRAIN_DIVISOR),
    )?;

    let (mut findings, mut last) = judge(runner, batch)?;
    if last.is_failure() {
        last.origin = Some((*series, plans[findings.len()]));
        last.pauses = runner.pauses_across(&last.history, last.anchors());
    }
    findings.push(last);
    Ok(findings)
}

/// Checks the rounds of `batch` up to the first failure, and drops their structures if there is
/// none. Returns the last finding apart from the others.
pub(super) fn judge(
    runner: &mut Runner,
    mut batch: Batch,
) -> Result<(Vec<Finding>, Finding), Error> {
    runner.facts.phases.enter(Phase::Checking);
    let checker = runner.checker(batch.incident.is_none());
    let mut findings = Vec::with_capacity(batch.rounds.len());
    let concerns_memory = batch.incident.as_ref().is_some_and(Incident::concerns_memory);
    let last = batch.rounds.len().saturating_sub(1);
    for (index, round) in batch.rounds.iter_mut().enumerate() {
        let header = runner.header(Some(round));
        let Round { workload, operations, spurious, .. } = round;
        let Judgement { history, mut verdict, remarks, focus } =
            workload.judge(&checker, header, std::mem::take(operations))?;
        if concerns_memory && index < last && matches!(verdict, Verdict::Violation(_)) {
            verdict = Verdict::Unknown(Undecided::Unsupported("results from corrupt memory"));
        }
        findings.push(Finding {
            spurious: *spurious,
            remarks,
            focus,
            ..Finding::new(history, verdict)
        });
        if findings.last().is_some_and(Finding::is_failure) {
            break;
        }
    }
    let reached_last = findings.len() == batch.rounds.len();
    if batch.incident.is_none() && !findings.last().is_some_and(Finding::is_failure) {
        runner.dismantle(&mut batch, |round| findings[round].history.operations());
        findings.truncate(batch.rounds.len());
    }
    let unbuilt = || {
        let history = History::new(runner.header(None), Vec::new())?;
        Ok::<_, Error>(Finding::new(history, Verdict::Linearizable(Assurance::Exact)))
    };
    let last = findings.pop().map_or_else(unbuilt, Ok)?;
    // Threads that are stuck in a later round must still end the run, and be told of.
    let incident = batch.incident.filter(|it| reached_last || it.is_final());
    Ok((findings, last.with(incident)))
}
