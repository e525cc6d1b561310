//! A whole run: rounds are recorded and checked until one fails or the run is over.

mod controlled;
mod failures;
mod fresh;
mod soak;
mod sources;
mod tally;

use std::sync::Arc;

use linmon_monitor::{Undecided, Verdict};
use parking_lot::Mutex;

use crate::{
    error::Error,
    exec::{Facts, Finding, Runner, Timekeeper},
    explain,
    options::{self, Options},
    team::Make,
    workload::{DataType, Planner},
};
use failures::Failures;
use tally::Tally;

/// In a program with hooks, one run is made at a time. Those of other tests would otherwise change
/// shared state, such as the epoch of crossbeam, in the midst of a controlled round.
static ONE_RUN: Mutex<()> = Mutex::new(());

pub(crate) fn run(
    options: &Options,
    data_type: Arc<dyn DataType>,
    make: Make,
) -> (Result<Finding, Error>, Facts) {
    if cfg!(miri) {
        return (Err(Error::Miri), Facts::default());
    }
    let kind = data_type.kind();
    let valid = options.validate_sizes(kind).and_then(|()| options.validate_files(kind));
    let settings = valid.and_then(|()| Ok((options.choose_seed()?, options::least_time()?)));
    let (seed, least_time) = match settings {
        Ok(settings) => settings,
        Err(error) => return (Err(error), Facts::default()),
    };
    let _turn = linmon_hooks::IS_LINKED.then(|| ONE_RUN.lock());
    let is_soak = options.is_soak(kind);
    let limits = data_type.limits();
    let mut planner = Planner::new(options, limits, seed, is_soak);
    let mut runner = Runner::new(options, data_type, seed, make);
    if let Some(finding) = explain::replay(&mut runner) {
        return (finding, runner.facts);
    }
    let mut timekeeper = Timekeeper::starting_now(options).lasting(limits.work, least_time);
    let mut failures = Failures::default();
    let controlled = controlled::run(&mut runner, &timekeeper, &mut failures);
    timekeeper.allow_extra(timekeeper.elapsed());
    let mut tally = Tally::new(options, &timekeeper, runner.workers.guard());
    let rounds = if is_soak { soak::run } else { fresh::run };
    // This ends with the finding of the last round, unless that is among the failures.
    let last = loop {
        match controlled {
            Ok(true) => {}
            Ok(false) => break None,
            Err(error) => break Some(Err(error)),
        }
        let finding = retry_if_clock_jumps(&mut runner, |runner| {
            let failure = rounds(runner, &mut planner, &mut tally)?;
            let passed = || tally.conclude().with_incident(runner.workers.retire(seed));
            Ok(failure.unwrap_or_else(passed))
        });
        let failure = match finding {
            Ok(failure) if failure.is_failure() => failure,
            other => break Some(other),
        };
        let incident = failure.incident.clone();
        failures.add(&runner, failure, tally.rounds());
        if !failures.recover(&mut runner, incident.as_ref(), &timekeeper)
            || timekeeper.rounds_left(tally.rounds()) == 0
            || timekeeper.is_up()
        {
            break None;
        }
    };
    runner.facts.warnings.extend(tally.warnings());
    let (mut progress, interrupted) = (tally.progress(), timekeeper.is_interrupted());
    if let Some(controlled) = runner.facts.controlled.as_ref().filter(|_| progress.rounds == 0) {
        progress = controlled.progress;
    }
    let finding = match (failures.conclude(&runner, options.explain && !interrupted), last) {
        (Some(mut failure), Some(Err(error))) => {
            failure.remarks.push(format!("the run could not keep going: {error}"));
            Ok(failure)
        }
        (failure, last) => failure.map(Ok).or(last).expect("a run fails, or has a last round"),
    };
    (finding, Facts { progress, interrupted, ..runner.facts })
}

/// Runs `rounds`. If the processor's counter jumps, the rounds that it stamped since its last test are
/// dropped, and the run goes on with the logical clock. With a log of all rounds, that is an error.
fn retry_if_clock_jumps<'a>(
    runner: &mut Runner<'a>,
    mut rounds: impl FnMut(&mut Runner<'a>) -> Result<Finding, Error>,
) -> Result<Finding, Error> {
    let finding = rounds(runner).and_then(|finding| match finding.verdict {
        Verdict::Violation(_) if !runner.cores_still_agree() => {
            let verdict = Verdict::Unknown(Undecided::Unsupported("stamps of a clock that jumped"));
            finding.incident.is_some().then_some(Finding { verdict, ..finding }).ok_or(Error::Clock)
        }
        _ => Ok(finding),
    });
    if matches!(finding, Err(Error::Clock))
        && runner.options.log_all.is_none()
        && runner.give_up_counter()
    {
        let warning = "the processor's counter jumped, as it can after a suspend; the round was \
                       dropped, and the run went on with a fresh structure and the logical clock";
        runner.facts.warnings.push(warning.to_owned());
        return rounds(runner);
    }
    finding
}
