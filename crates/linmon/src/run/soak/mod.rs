//! The soak: all rounds run on one structure, and each is checked while the next is recorded.
//!
//! ```text
//!   workers   | round 1 | round 2 | round 3 |         | round 4 |
//!   judge               | round 1           | round 2           | round 3 ...
//! ```
//!
//! No operation spans two rounds, so the judge never waits for a straggler. Rounds are handed over
//! with no queue between: when the judge is behind, the workers wait, and nothing is dropped.

mod judge;
mod window;

use std::{
    mem, panic,
    sync::mpsc::{self, SyncSender},
    thread,
};

use super::{batch::Batch, finding::Finding, runner::Runner, tally::Tally, timekeeper::Timekeeper};
use crate::{error::Error, workload::Planner};
use judge::{Judge, Recording};

pub(super) fn run<'a>(
    runner: &mut Runner<'a>,
    planner: Planner<'a>,
    timekeeper: &Timekeeper,
    tally: &mut Tally,
) -> Result<Finding, Error> {
    let mut batch = runner.build(&[planner.clone().next().plan(0)])?;
    let judge = Judge::new(runner, batch.rounds.first())?;
    let keeps_values = judge.is_online();
    runner.rounds_before = tally.rounds();
    let finding = thread::scope(|scope| {
        let (hand_over, rounds) = mpsc::sync_channel(0);
        let judging = thread::Builder::new().name("linmon-judge".to_owned());
        let judging = judging.spawn_scoped(scope, || judge.hear(rounds, tally));
        let thread = runner.options.team_size();
        let judging = judging.map_err(|cause| Error::Spawn { thread, cause })?;
        let recorded = record(runner, &mut batch, planner, keeps_values, timekeeper, hand_over);
        let judged = judging.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        // What went wrong in a later round takes nothing from a failure.
        if judged.as_ref().is_ok_and(Finding::is_failure) { judged } else { recorded.and(judged) }
    })?;
    // An incident is still in the batch if the judge had stopped listening by then.
    if finding.is_failure() || batch.incident.is_some() {
        let untold = batch.incident.filter(|it| it.concerns_memory() && finding.incident.is_none());
        return Ok(if untold.is_some() { finding.with(untold) } else { finding });
    }
    runner.dismantle(&mut batch, |_| finding.history.operations());
    Ok(finding.with(batch.incident))
}

/// Records rounds until the last, or until the judge stops listening.
fn record(
    runner: &mut Runner,
    batch: &mut Batch,
    mut planner: Planner,
    keeps_values: bool,
    timekeeper: &Timekeeper,
    hand_over: SyncSender<Recording>,
) -> Result<(), Error> {
    for round in runner.rounds_before + 1.. {
        runner.rounds_before = round - 1;
        let series = planner.next();
        runner.work(batch, &[series.plan(0)], &series, timekeeper)?;
        let is_last = timekeeper.rounds_left(round) == 0 || timekeeper.is_up();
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
