//! The soak: all rounds run on one structure, and each is checked while the next is recorded.
//!
//! ```text
//!   workers   | round 1 | round 2 | round 3 |         | round 4 |
//!   checker             | round 1           | round 2           | round 3 ...
//! ```
//!
//! No operation spans two rounds, so the checker never waits for a straggler. Rounds are handed over
//! with no queue between: when the checker is behind, the workers wait, and nothing is dropped.

use std::{
    mem, panic,
    sync::mpsc::{self, SyncSender},
    thread,
};

use linmon_history::Operation;

use super::{
    soak_checker::{Recording, SoakChecker},
    tally::{Tally, accepted_puts},
};
use crate::{
    error::Error,
    exec::{Batch, Finding, Runner, Timekeeper},
    incident::Incident,
    schedule::preemptive,
    workload::{AGEING_PUTS, Plan, Planner},
};

/// A structure that accepts few puts, such as a set that cannot remove, is aged for this many calls.
const MOST_AGEING_CALLS: u64 = 16 * AGEING_PUTS;

/// Soaks until the run is over, and returns the failure that ends it, if one does.
pub(super) fn run(
    runner: &mut Runner,
    planner: &mut Planner,
    tally: &mut Tally,
) -> Result<Option<Finding>, Error> {
    let timekeeper = tally.timekeeper;
    soak(runner, planner, tally, &mut |_, _| timekeeper.is_up())
}

/// Soaks until the structure has accepted [`AGEING_PUTS`], as one part of a run.
pub(super) fn age(
    runner: &mut Runner,
    planner: &mut Planner,
    tally: &mut Tally,
) -> Result<Option<Finding>, Error> {
    let (mut puts, mut calls) = (0, 0);
    let (timekeeper, has_time_limit) = (tally.timekeeper, runner.options.repeat_for.is_some());
    soak(runner, planner, tally, &mut |plan, operations| {
        puts += accepted_puts(operations).count() as u64;
        calls += plan.ops as u64;
        puts >= AGEING_PUTS || calls >= MOST_AGEING_CALLS || (has_time_limit && timekeeper.is_up())
    })
}

/// Gets the plan and the operations of each round before its drain, and says whether it is the last.
type IsEnough<'a> = &'a mut dyn FnMut(&Plan, &[Operation]) -> bool;

fn soak(
    runner: &mut Runner,
    planner: &mut Planner,
    tally: &mut Tally,
    is_enough: IsEnough,
) -> Result<Option<Finding>, Error> {
    let mut batch = runner.build(&[planner.clone().next().plan(0)])?;
    let checker = SoakChecker::new(runner, batch.rounds.first())?;
    // Only an online monitor lets values stay in a container from one round to the next.
    let (timekeeper, keeps_values) = (tally.timekeeper, checker.online.is_some());
    runner.rounds_before = tally.rounds();
    let finding = thread::scope(|scope| {
        let (hand_over, rounds) = mpsc::sync_channel(0);
        let checking = thread::Builder::new().name("linmon-checker".to_owned());
        let checking = checking.spawn_scoped(scope, || checker.check_all(rounds, tally));
        let thread = runner.options.team_size();
        let checking = checking.map_err(|cause| Error::Spawn { thread, cause })?;
        let recorded =
            record(runner, &mut batch, planner, keeps_values, timekeeper, is_enough, hand_over);
        let checked = checking.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        // What went wrong in a later round takes nothing from a failure.
        if checked.as_ref().is_ok_and(Finding::is_failure) {
            checked
        } else {
            recorded.and(checked)
        }
    })?;
    // An incident is still in the batch if the checker had stopped listening by then.
    if finding.is_failure() || batch.incident.is_some() {
        let wins = |it: &Incident| it.concerns_memory() || !finding.is_failure();
        let untold = batch.incident.filter(|it| finding.incident.is_none() && wins(it));
        return Ok(Some(if untold.is_some() { finding.with_incident(untold) } else { finding }));
    }
    runner.drop_structures(&mut batch, |_| finding.history.operations());
    if batch.incident.is_some() {
        return Ok(Some(finding.with_incident(batch.incident)));
    }
    tally.keep(finding);
    Ok(None)
}

/// Records rounds until the last, or until the checker stops listening.
fn record(
    runner: &mut Runner,
    batch: &mut Batch,
    planner: &mut Planner,
    keeps_values: bool,
    timekeeper: &Timekeeper,
    is_enough: IsEnough,
    hand_over: SyncSender<Recording>,
) -> Result<(), Error> {
    for round in runner.rounds_before + 1.. {
        runner.rounds_before = round - 1;
        let series = planner.next();
        let plan = series.plan(0);
        preemptive::execute(runner, batch, &[plan], &series, timekeeper)?;
        let is_last = timekeeper.rounds_left(round) == 0
            || batch.rounds.first().is_none_or(|round| is_enough(&plan, &round.operations));
        runner.drain(batch, keeps_values && !is_last, None)?;
        let recorded = batch.rounds.first_mut();
        let recorded =
            recorded.map(|it| (mem::take(&mut it.operations), mem::take(&mut it.spurious)));
        let (operations, spurious) = recorded.unwrap_or_default();
        let recording = Recording { operations, spurious, incident: batch.incident.clone() };
        if hand_over.send(recording).is_err() || is_last || batch.incident.is_some() {
            break;
        }
    }
    Ok(())
}
