//! From a batch that has been recorded to the findings of its rounds. A workload may need further
//! rounds for that, each on a fresh structure.

use std::{mem, sync::Arc};

use linmon_history::History;
use linmon_monitor::{Assurance, Undecided, Verdict};

use super::{
    batch::{Batch, Round},
    finding::Finding,
    runner::Runner,
    scheduler::Undisturbed,
};
use crate::{
    call_notes::CallNotes,
    error::Error,
    incident::Incident,
    progress::Phase,
    team::require,
    workload::{CheckedRound, Plan, Scripts},
};

/// Checks the rounds of `batch` up to the first failure, and drops their structures if there is
/// none. Returns the findings of the earlier rounds, which did not fail, and then that of the last
/// round checked. Once the run `is_overdue`, rounds that still need reruns stay undecided.
pub(crate) fn check_batch(
    runner: &mut Runner,
    mut batch: Batch,
    is_overdue: &dyn Fn() -> bool,
) -> Result<(Vec<Finding>, Finding), Error> {
    runner.rerun(&mut batch, is_overdue)?;
    runner.facts.phases.enter(Phase::Checking);
    let checker = runner.checker(batch.incident.is_none());
    let mut findings = Vec::with_capacity(batch.rounds.len());
    let concerns_memory = batch.incident.as_ref().is_some_and(Incident::concerns_memory);
    let last = batch.rounds.len().saturating_sub(1);
    for (index, round) in batch.rounds.iter_mut().enumerate() {
        let header = runner.header(Some(round));
        let Round { workload, operations, spurious, .. } = round;
        if index == last && batch.incident.as_ref().is_some_and(Incident::is_hang) {
            workload.note_hang();
        }
        let CheckedRound { history, mut verdict, remarks, focus } =
            workload.check(&checker, header, std::mem::take(operations))?;
        // The last round corrupted memory. That may have affected earlier rounds of the batch, so
        // their violations cannot be trusted.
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
        runner.drop_structures(&mut batch, |round| findings[round].history.operations());
        findings.truncate(batch.rounds.len());
    }
    let empty_finding = || {
        let history = History::new(runner.header(None), Vec::new())?;
        Ok::<_, Error>(Finding::new(history, Verdict::Linearizable(Assurance::Exact)))
    };
    let last = findings.pop().map_or_else(empty_finding, Ok)?;
    // An incident of a later round is still reported if it has left threads stuck or memory corrupt.
    let incident = batch.incident.filter(|it| reached_last || it.is_final());
    Ok((findings, last.with_incident(incident)))
}

const LARGEST_BATCH: usize = 512;

impl Runner<'_> {
    /// Makes the [reruns](crate::workload::Workload::reruns) of all rounds of `batch`. If one of
    /// them ends in an incident, it takes the place of those rounds.
    fn rerun(&mut self, batch: &mut Batch, is_overdue: &dyn Fn() -> bool) -> Result<(), Error> {
        let mut wanted = reruns_of(batch)?;
        if wanted.is_empty() {
            return Ok(());
        }
        // A lost wake-up is traced to its lines by the notes of its calls, which another batch
        // would overwrite.
        let mut notes = Vec::new();
        self.swap_notes(&mut notes);
        // The threads have room for the handles of only one batch.
        self.drop_recorded(batch);
        let most_at_once = self.options.max_instances.unwrap_or(LARGEST_BATCH).min(LARGEST_BATCH);
        while !wanted.is_empty() && batch.incident.is_none() && !is_overdue() {
            let mut again = self.build(&vec![Plan::default(); wanted.len().min(most_at_once)])?;
            let assignments = wanted.drain(..again.rounds.len()).collect();
            let mut teams = batch.rounds.iter().chain(&again.rounds).map(|round| &round.roles);
            require(
                teams.all(|roles| *roles == batch.rounds[0].roles),
                "it must have the same handles and calls each time that it is built",
            )?;
            let scheduler = Arc::new(Undisturbed { time_limit: None });
            self.execute(&mut again, assignments, scheduler, || ())?;
            // A rerun wants none of its own, but this is how its workload learns what it gave.
            reruns_of(&mut again)?;
            self.drop_recorded(&mut again);
            if again.incident.is_some() {
                again.rounds.drain(..again.rounds.len().saturating_sub(1));
                *batch = again;
                return Ok(());
            } else if wanted.is_empty() {
                wanted = reruns_of(batch)?;
            }
        }
        self.swap_notes(&mut notes);
        Ok(())
    }

    /// Exchanges the notes of all threads with those that are `kept`.
    fn swap_notes(&self, kept: &mut Vec<CallNotes>) {
        kept.resize_with(self.workers.count(), CallNotes::default);
        for (thread, kept) in kept.iter_mut().enumerate() {
            if let Some(mut own) = self.workers.journal(thread).notes() {
                mem::swap(&mut *own, kept);
            }
        }
    }

    /// Drops the structures of `batch` unless it has failed, and keeps their operations.
    fn drop_recorded(&mut self, batch: &mut Batch) {
        if batch.incident.is_none() {
            let recorded: Vec<_> =
                batch.rounds.iter_mut().map(|round| mem::take(&mut round.operations)).collect();
            self.drop_structures(batch, |round| &recorded[round]);
            batch.rounds.iter_mut().zip(recorded).for_each(|(round, it)| round.operations = it);
        }
    }
}

/// A batch that has ended in an incident gets none, since its threads may be unfit for them.
fn reruns_of(batch: &mut Batch) -> Result<Vec<Scripts>, Error> {
    let mut wanted = Vec::new();
    for round in batch.rounds.iter_mut().filter(|_| batch.incident.is_none()) {
        wanted.extend(round.workload.reruns(&round.operations)?);
    }
    Ok(wanted)
}
