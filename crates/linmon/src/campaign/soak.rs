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
    sync::{
        Arc,
        mpsc::{self, Receiver, SyncSender},
    },
    thread,
};

use linmon_history::{Header, History, LogWriter, Operation};
use linmon_monitor::{Checker, Online, OnlineError};

use super::tally::{Tally, accepted_puts};
use crate::{
    error::Error,
    exec::{Batch, Finding, Round, Runner, Timekeeper},
    incident::Incident,
    schedule::preemptive,
    workload::{AGEING_PUTS, DataType, Plan, Planner},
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
        let unreported = batch.incident.filter(|it| finding.incident.is_none() && wins(it));
        return Ok(Some(if unreported.is_some() {
            finding.with_incident(unreported)
        } else {
            finding
        }));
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

/// What one round did.
struct Recording {
    /// In order of call.
    operations: Vec<Operation>,
    spurious: u64,
    /// What cut it short.
    incident: Option<Incident>,
}

/// Checks the rounds of a soak as they come.
///
/// An online monitor follows the whole run. Where there is none, each round is drained, and is
/// checked as a history of its own.
struct SoakChecker {
    checker: Checker,
    checker_of_unfinished: Checker,
    online: Option<Online>,
    window: Window,
    log: Option<LogWriter>,
}

impl SoakChecker {
    /// The checker of the structure of `round`, if that could be built.
    fn new(runner: &Runner, round: Option<&Round>) -> Result<Self, Error> {
        let header = runner.header(round);
        let log = runner.options.log_all.as_ref().map(|path| LogWriter::create(path, &header));
        let checker = runner.options.checker.clone().unwrap_or_default();
        let suitable = round.filter(|round| round.workload.suits_online_monitor(&round.roles));
        Ok(Self {
            online: suitable.and_then(|Round { workload, roles, .. }| {
                checker.online_for(workload.repertoire(roles), header.clone(), roles.len()).ok()
            }),
            checker,
            checker_of_unfinished: runner.checker(false),
            window: Window {
                data_type: Arc::clone(&runner.data_type),
                header,
                earlier: Vec::new(),
                latest: Vec::new(),
            },
            log: log.transpose()?,
        })
    }

    /// Checks rounds until one fails or there are no more. `tally` keeps all findings but the last,
    /// which is returned.
    fn check_all(
        mut self,
        rounds: Receiver<Recording>,
        tally: &mut Tally,
    ) -> Result<Finding, Error> {
        let mut last = None;
        for Recording { operations, spurious, incident } in rounds {
            tally.count(&operations, spurious);
            self.window.advance(operations);
            if let Some(log) = &mut self.log {
                log.append(&self.window.latest)?;
            }
            // Operations that never returned can need a search, which a checker soon gives up.
            if let Some(online) = self.online.as_mut().filter(|_| incident.is_none()) {
                match online.feed_round(&self.window.latest) {
                    Ok(()) if online.violation().is_none() => continue,
                    Ok(()) | Err(OnlineError::Unsupported(_)) => break,
                    Err(OnlineError::Invalid(invalid)) => return Err(invalid.into()),
                    Err(_) => return Err(Error::Clock),
                }
            }
            if let Some(earlier) = last.replace(self.check_window(incident)?) {
                tally.keep(earlier);
            }
            if last.as_ref().is_some_and(Finding::is_failure) {
                break;
            }
        }
        self.log.take().map(LogWriter::finish).transpose()?;
        match (last, &mut self.online) {
            (Some(finding), _) => Ok(finding),
            (None, Some(online)) => {
                let verdict = online.finish();
                let history = online.evidence().cloned().map_or_else(|| self.window.history(), Ok);
                Ok(Finding::new(history?, verdict))
            }
            (None, None) => self.check_window(None),
        }
    }

    fn check_window(&self, incident: Option<Incident>) -> Result<Finding, Error> {
        let checker = if incident.is_some() { &self.checker_of_unfinished } else { &self.checker };
        let history = self.window.history()?;
        let verdict = checker.check(&history);
        Ok(Finding::new(history, verdict).with_incident(incident))
    }
}

/// The latest round of a soak, as a history that stands by itself.
///
/// A round alone is no history of the structure, since it takes out values that earlier rounds put
/// in. So the window also keeps the earlier operations that the data type carries over.
struct Window {
    data_type: Arc<dyn DataType>,
    header: Header,
    /// In order of call.
    earlier: Vec<Operation>,
    latest: Vec<Operation>,
}

impl Window {
    fn advance(&mut self, round: Vec<Operation>) {
        self.earlier.append(&mut self.latest);
        self.earlier = self.data_type.carried_over(&self.earlier);
        self.latest = round;
    }

    fn history(&self) -> Result<History, Error> {
        Ok(History::new(self.header.clone(), [&self.earlier[..], &self.latest].concat())?)
    }
}
