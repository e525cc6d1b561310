//! Rounds that are run together, each on a structure of its own, and what was recorded of them.
//!
//! Waking the threads costs as much as a thousand operations, so short rounds share it.

use std::mem::ManuallyDrop;

use linmon_history::{Header, Operation, Thread};

use super::{journal::Reading, merge::merge};
use crate::{
    clock::Stamper, error::Error, handle::Unopened, incident::Incident, method::Role, team::Team,
    workload::Workload,
};

#[derive(Default)]
pub(super) struct Batch {
    pub(super) rounds: Vec<Round>,
    /// What has ended the last round, and with it the batch. No later step does anything.
    pub(super) incident: Option<Incident>,
    /// How many tracked values were alive before it was built, if leaks are checked.
    pub(super) alive_before: Option<u64>,
}

/// One structure, and its present round.
pub(super) struct Round {
    pub(super) workload: Box<dyn Workload>,
    pub(super) capacity: Option<u64>,
    /// One for each thread, as are the handles.
    pub(super) roles: Vec<Role>,
    /// Those that have not gone to their threads. A structure that has failed is leaked, as its
    /// `Drop` could crash.
    pub(super) handles: Vec<Option<ManuallyDrop<Unopened>>>,
    /// In order of call.
    pub(super) operations: Vec<Operation>,
    pub(super) spurious: u64,
}

impl Round {
    pub(super) fn new(team: Team, workload: Box<dyn Workload>) -> Self {
        let Team { capacity, roles, handles, .. } = team;
        let handles = handles.into_iter().map(|handle| Some(ManuallyDrop::new(handle))).collect();
        Self { workload, capacity, roles, handles, operations: Vec::new(), spurious: 0 }
    }

    /// Sets what `header` must say of this structure, without allocating.
    pub(super) fn describe(&self, header: &mut Header) {
        header.capacity = self.capacity;
        self.workload.describe(header);
    }
}

impl Batch {
    /// Appends to each round what the `journals`, one for each thread, have of it.
    pub(super) fn collect(&mut self, journals: &[Reading], stamper: &Stamper) -> Result<(), Error> {
        let stamped = |raw: &Operation| stamper.stamped(raw);
        for (index, round) in self.rounds.iter_mut().enumerate() {
            let parts: Vec<_> = journals.iter().filter_map(|it| it.part(index)).collect();
            round.spurious += parts.iter().map(|&(_, spurious)| spurious).sum::<u64>();
            let length = parts.iter().map(|(operations, _)| operations.len()).sum();
            round.operations.try_reserve(length).map_err(|_| Error::OutOfMemory)?;
            let runs = parts.iter().map(|(operations, _)| operations.iter().map(stamped));
            merge(runs.collect(), &mut round.operations);
        }
        if self.incident.is_some() {
            self.collect_running(journals, stamper);
        }
        Ok(())
    }

    /// Adds the calls that never returned, and ends the batch with the round of the incident: that
    /// of its culprit, or else the first that is not over.
    fn collect_running(&mut self, journals: &[Reading], stamper: &Stamper) {
        let running: Vec<_> = journals.iter().map(Reading::running).collect();
        for (thread, running) in running.iter().enumerate() {
            let Some((round, call, called)) = *running else { continue };
            let Round { roles, operations, .. } = &mut self.rounds[round];
            let mut actions = Vec::new();
            (roles[thread].ways[call.way].method.pending)(call, &mut actions);
            let (thread, called) = (Thread(thread as u32), stamper.stamp(called));
            operations.extend(actions.into_iter().map(|it| Operation::pending(thread, it, called)));
            operations.sort();
        }

        let Some(incident) = &mut self.incident else { return };
        let round_of = |thread: usize| Some(running.get(thread)?.as_ref()?.0);
        let first_open = running.iter().flatten().map(|&(round, ..)| round).min();
        if let Some(last) = incident.culprit().and_then(round_of).or(first_open) {
            incident.retain_stuck(|thread| round_of(thread) == Some(last));
            self.rounds.truncate(last + 1);
        }
    }
}

/// Regroups what each round has for each thread: for each thread, what it has in each round.
pub(super) fn by_thread<T>(
    rounds: impl IntoIterator<Item = impl IntoIterator<Item = (usize, T)>>,
) -> impl Iterator<Item = (usize, Vec<(usize, T)>)> {
    let mut threads = Vec::new();
    for (round, items) in rounds.into_iter().enumerate() {
        for (thread, item) in items {
            threads.resize_with(threads.len().max(thread + 1), Vec::new);
            threads[thread].push((round, item));
        }
    }
    threads.into_iter().enumerate().filter(|(_, items)| !items.is_empty())
}
