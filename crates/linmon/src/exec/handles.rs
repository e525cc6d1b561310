//! Gives the handles of a batch to their threads, and has them dropped there.

use std::{mem::ManuallyDrop, thread, time::Duration};

use linmon_history::Operation;

use super::{
    batch::{Batch, by_thread},
    finding::Schedule,
    runner::Runner,
    worker::Worker,
};
use crate::{
    error::Error,
    incident::{Cause, Incident, Stage},
    progress::Phase,
    tracked::Misuse,
    workload::Scripts,
};

/// How often the count of live values is read while a leak is suspected.
const LEAK_POLL_INTERVAL: Duration = Duration::from_millis(10);

impl Runner<'_> {
    /// Gives the threads of `assignments` the handles that they do not have yet.
    pub(super) fn open(&mut self, batch: &mut Batch, assignments: &[Scripts]) -> Result<(), Error> {
        if batch.incident.is_some() {
            return Ok(());
        }
        self.workers.grow_to(assignments.iter().flatten().map(|it| it.0 + 1).max().unwrap_or(0))?;
        let wanted = batch.rounds.iter_mut().zip(assignments).map(|(round, assigned)| {
            assigned.iter().filter_map(|&(thread, _)| Some((thread, round.handles[thread].take()?)))
        });
        let jobs = by_thread(wanted).map(|(thread, handles)| {
            let job = move |worker: &mut Worker| {
                for (round, open) in handles {
                    if worker.journal.turn_to(round) {
                        worker.keep(round, ManuallyDrop::into_inner(open)());
                    }
                }
                worker.timer.is_some()
            };
            (thread, job)
        });
        let (jobs, rounds) = (jobs.collect(), &batch.rounds);
        match self.dispatch(Stage::Handle, jobs, rounds, |it| &rounds[it].operations, || ()) {
            Ok(timers) if self.options.preempt && timers.contains(&false) => {
                self.facts.schedule = Some(Schedule::CannotPreempt);
            }
            Ok(_) => {}
            Err(incident) => {
                batch.rounds.truncate(self.round_of(&incident).unwrap_or(0) + 1);
                batch.incident = Some(incident);
            }
        }
        Ok(())
    }

    /// Has each thread drop its handles, and so the structures. `history` gives the operations of a round.
    pub(crate) fn drop_structures<'r>(
        &mut self,
        batch: &mut Batch,
        history: impl Fn(usize) -> &'r [Operation],
    ) {
        self.facts.phases.enter(Phase::Building);
        let handles = batch.rounds.iter_mut().map(|round| round.handles.drain(..).enumerate());

        // A handle is `None` here if its thread has opened it.
        let (mut jobs, unopened): (Vec<_>, Vec<_>) = by_thread(handles)
            .partition(|(_, handles)| handles.iter().any(|(_, handle)| handle.is_none()));

        // No thread is woken for handles that it never had.
        if let Some((_, first)) = jobs.first_mut() {
            first.extend(unopened.into_iter().flat_map(|(_, handles)| handles));
        }
        let jobs = jobs.into_iter().map(|(thread, handles)| {
            let job = move |worker: &mut Worker| {
                for (round, unopened) in handles {
                    match unopened {
                        _ if !worker.journal.turn_to(round) => {}
                        Some(handle) => drop(ManuallyDrop::into_inner(handle)),
                        None => worker.close(round),
                    }
                    worker.journal.tick();
                }
            };
            (thread, job)
        });
        let dropped = self.dispatch(Stage::Drop, jobs.collect(), &batch.rounds, history, || ());
        self.facts.phases.enter(Phase::Checking);
        batch.incident = dropped.err().or_else(|| self.leak(batch.alive_before?));
        if let Some(round) = batch.incident.as_ref().and_then(|it| self.round_of(it)) {
            batch.rounds.truncate(round + 1);
        }
    }

    /// The index of the round whose structure has caused `incident`.
    fn round_of(&self, incident: &Incident) -> Option<usize> {
        Some(self.workers.journal(*incident.threads().first()?).round())
    }

    fn leak(&self, alive_before: u64) -> Option<Incident> {
        let leaked =
            || self.workers.account().alive().checked_sub(alive_before).filter(|&it| it > 0);
        for _ in 0..self.options.leak_timeout.div_duration_f32(LEAK_POLL_INTERVAL).round() as u32 {
            leaked()?;
            thread::sleep(LEAK_POLL_INTERVAL);
        }
        let cause = Cause::Memory(Misuse::Leaked(leaked()?));
        Some(Incident::new(Stage::Drop, cause, Vec::new(), Vec::new()))
    }
}
