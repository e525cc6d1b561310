//! The usual run: each round has a fresh structure, and each batch is checked before the next.
//! After the work of a default run, one structure is also aged through many rounds.

use std::time::Duration;

use foldhash::HashSet;

use super::{
    soak,
    tally::{Tally, accepted_puts},
};
use crate::{
    error::Error,
    exec::{Finding, Runner, Timekeeper},
    schedule::preemptive,
    workload::{AGEING_PUTS, Ageing, ORDINARY_SIZE, Plan, Planner, Series},
};

/// Unless the rounds are counted, a series ends once its workers have used this much processor
/// time. That keeps a structure that is slow to build from spending minutes on short rounds.
const SERIES_TIME: Duration = Duration::from_millis(100);

/// Batches start small, and grow by this factor as long as they take a small part of that time.
const FIRST_BATCH: u64 = 16;
const LARGEST_BATCH: u64 = 512;
const BATCH_GROWTH: u32 = 4;

/// A panic at this size or more may be the structure's way to say that it is full.
const LEAST_LIMIT: u64 = 16;

/// Runs rounds until the run is over, and returns the failure that ends it, if one does.
pub(super) fn run(
    runner: &mut Runner,
    planner: &mut Planner,
    tally: &mut Tally,
) -> Result<Option<Finding>, Error> {
    let timekeeper = tally.timekeeper;
    let mut run = Run { runner, timekeeper, batch_size: FIRST_BATCH, largest_passed: 1 };
    loop {
        let mut may_end_run = false;
        let is_due = timekeeper.share_of_default_work() >= 1.0;
        let failure = match is_due.then(|| planner.take_ageing()).flatten() {
            Some(ageing) => run.age(ageing, tally)?,
            None => {
                let series = planner.next();
                let failure = run.series(&series, tally)?;
                let must_age = planner.will_age() && run.runner.options.is_measured_by_work();
                may_end_run = series.may_end_run && !must_age;
                failure
            }
        };
        let is_over =
            timekeeper.rounds_left(tally.rounds()) == 0 || (may_end_run && timekeeper.is_up());
        if failure.is_some() || is_over {
            return Ok(failure);
        }
    }
}

struct Run<'r, 'a> {
    runner: &'r mut Runner<'a>,
    timekeeper: &'r Timekeeper<'r>,
    batch_size: u64,
    /// The most structures that have existed at once in a batch that passed.
    largest_passed: usize,
}

impl Run<'_, '_> {
    /// Ages one structure, and returns the failure if there is one.
    fn age(&mut self, ageing: Ageing, tally: &mut Tally) -> Result<Option<Finding>, Error> {
        let puts_before = tally.puts;
        let mut failure = match ageing {
            Ageing::OverRounds(mut planner) => soak::age(self.runner, &mut planner, tally)?,
            Ageing::InOneRound(series) => self.series(&series, tally)?,
        };
        let puts = tally.puts - puts_before;
        // A set or map may rightly accept few puts, but a container that is emptied must go on.
        let must_accept = self.runner.data_type.kind().is_container()
            && self.runner.options.is_measured_by_work()
            && !self.timekeeper.must_stop();
        if let Some(failure) = &mut failure {
            let remark = format!("this structure was being aged, and had accepted {puts} puts");
            failure.remarks.push(remark);
        } else if must_accept && puts < AGEING_PUTS {
            self.runner.facts.warnings.push(format!(
                "a structure that was to age through {AGEING_PUTS} puts accepted only {puts}; it may \
                 have stayed full"
            ));
        }
        Ok(failure)
    }

    /// Runs at least one round of `series`, and returns the failure if there is one.
    fn series(&mut self, series: &Series, tally: &mut Tally) -> Result<Option<Finding>, Error> {
        let options = self.runner.options;
        let most_at_once = options.max_instances.map_or(u64::MAX, |most| most as u64);
        let (started, mut done) = (self.runner.workers.processor_time(), 0);
        loop {
            let left = self.timekeeper.rounds_left(tally.rounds()).max(1);
            let count = (series.rounds - done).min(self.batch_size).min(left).min(most_at_once);
            let plans: Vec<_> = (done..done + count).map(|index| series.plan(index)).collect();
            self.runner.rounds_before = tally.rounds();
            for finding in self.batch(series, &plans)? {
                tally.count(finding.history.operations(), finding.spurious);
                if finding.is_failure() {
                    return Ok(Some(finding));
                }
                tally.keep(finding);
                done += 1;
            }
            let spent = self.runner.workers.processor_time() - started;
            if done == series.rounds
                || self.timekeeper.rounds_left(tally.rounds()) == 0
                || (options.rounds.is_none() && spent > SERIES_TIME)
                || (options.repeat_for.is_some() && self.timekeeper.is_up())
            {
                return Ok(None);
            }
        }
    }

    /// Runs one batch. If it fails while it asks more of the structure than the test has offered,
    /// the failure names the option for a structure that really has such a limit.
    fn batch(&mut self, series: &Series, plans: &[Plan]) -> Result<Vec<Finding>, Error> {
        let started = self.runner.workers.processor_time();
        let mut findings = preemptive::run_batch(self.runner, series, plans, self.timekeeper)?;
        let Some(failure) = findings.last_mut().filter(|last| last.is_failure()) else {
            self.largest_passed = self.largest_passed.max(findings.len());
            let spent = self.runner.workers.processor_time() - started;
            if findings.len() > 1 && spent < SERIES_TIME / BATCH_GROWTH {
                self.batch_size = LARGEST_BATCH.min(u64::from(BATCH_GROWTH) * self.batch_size);
            }
            return Ok(findings);
        };
        let options = self.runner.options;
        let growth = plans[0].growth.filter(|&size| size > ORDINARY_SIZE / 2);
        let size = growth.or_else(|| size_at_panic(failure).filter(|&size| size >= LEAST_LIMIT));
        if let Some(size) = size.filter(|_| options.max_size.is_none() && options.keys.is_none()) {
            failure.remarks.push(format!(
                "this round grows to about {size}; if the structure is not meant to hold so many, \
                 set `max_size`"
            ));
        }
        if plans.len() > self.largest_passed && options.max_instances.is_none() {
            failure.remarks.push(format!(
                "up to {} structures existed at once; if they are not meant to, as when they share \
                 a `static`, set `max_instances`",
                plans.len()
            ));
        }
        Ok(findings)
    }
}

/// About how many values or keys the structure had, if `failure` is a panic.
fn size_at_panic(failure: &Finding) -> Option<u64> {
    failure.incident.as_ref()?.panic_message()?;
    let operations = failure.history.operations();
    let values: i64 = operations.iter().map(|operation| operation.action.size_change()).sum();
    let keys: HashSet<_> = accepted_puts(operations).filter_map(|action| action.key()).collect();
    Some(values.max(keys.len() as i64) as u64)
}
