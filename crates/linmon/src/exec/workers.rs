//! The worker threads of one run, and the only place where the structure's code is called.
//!
//! Threads are reused from round to round. They own all that they use, so one that is stuck can be
//! left behind. A panic is caught where it happens: there is no hook.

use std::{
    any::Any,
    mem,
    panic::{self, AssertUnwindSafe},
    sync::{Arc, mpsc},
    thread,
    time::{Duration, Instant},
};

use super::{
    crash::Guard,
    journal::{Journal, LockedJournal},
    scheduler::Stop,
    worker::{Job, SharedState, Worker, WorkerHandle},
};
use crate::{
    error::Error,
    incident::{Cause, Incident, Stage, StuckThreads},
    options::Options,
    os::{self, Stack, ThreadProbe, Timers, Usage},
    tracked::Account,
};

/// The hang timeout after a panic or a memory fault. It is short, because the other threads may
/// wait for ever on a lock or an update that the faulty thread left unfinished.
const PATIENCE_AFTER_FAULT: Duration = Duration::from_millis(200);

/// How many stuck threads are watched to see whether they spin.
const MOST_WATCHED: usize = 32;

#[derive(Debug, Clone, Copy)]
pub(crate) struct Crash {
    pub(crate) thread: usize,
    pub(crate) signal: &'static str,
    /// The index, within its batch, of the round that crashed.
    pub(crate) round: usize,
}

pub(crate) struct Workers {
    members: Vec<WorkerHandle>,
    shared: SharedState,
    hang_timeout: Duration,
    processor_time: Duration,
}

impl Workers {
    pub(crate) fn new(options: &Options, guard: Arc<Guard>) -> Self {
        let stop = Stop::default();
        let on_fault = stop.clone();
        let account = Account::open(move || on_fault.freeze());
        let timers = options.preempt.then(|| Timers::new(options.posix_preempt));
        let shared = SharedState { stop, guard, account, timers, notes_pauses: options.explain };
        let (hang_timeout, processor_time) = (options.hang_timeout, Duration::ZERO);
        Self { members: Vec::new(), shared, hang_timeout, processor_time }
    }

    /// Abandons the current threads without joining them. Later jobs get new ones.
    pub(crate) fn replace(&mut self, options: &Options) {
        *self = Self::new(options, self.guard());
    }

    pub(crate) fn guard(&self) -> Arc<Guard> {
        Arc::clone(&self.shared.guard)
    }

    /// What all jobs so far have taken together.
    pub(crate) fn processor_time(&self) -> Duration {
        self.processor_time
    }

    /// Clears an earlier request to halt, and returns the flags by which the workers can be
    /// stopped.
    pub(crate) fn resume(&self) -> Stop {
        self.shared.stop.resume();
        self.shared.stop.clone()
    }

    /// The account of the tracked values that the workers make.
    pub(crate) fn account(&self) -> &Account {
        &self.shared.account
    }

    pub(crate) fn count(&self) -> usize {
        self.members.len()
    }

    pub(crate) fn journal(&self, thread: usize) -> &Journal {
        &self.members[thread].journal
    }

    /// The journals of all threads at one moment.
    pub(super) fn lock_journals(&self) -> Vec<LockedJournal<'_>> {
        self.members.iter().map(|member| member.journal.lock()).collect()
    }

    /// Where `thread` crashed, or else where it is now. Asking can wake a thread that sleeps.
    pub(crate) fn stack(&self, thread: usize) -> Option<Stack> {
        self.members[thread].watched.stack()
    }

    /// Starts threads until there are `threads`.
    pub(crate) fn grow_to(&mut self, threads: usize) -> Result<(), Error> {
        for thread in self.members.len()..threads {
            let started = WorkerHandle::start(thread, self.shared.clone());
            self.members.push(started.map_err(|cause| Error::Spawn { thread, cause })?);
        }
        Ok(())
    }

    /// Gives each job to its thread, and returns their results in any order. While it waits it
    /// calls `poll`: at once, and then now and then. A long job must tick its journal as it makes
    /// progress.
    ///
    /// From the start of the last job until it calls `on_crash`, it does not use the allocator.
    pub(super) fn run<T: Send + 'static, J: FnOnce(&mut Worker) -> T + Send + 'static>(
        &mut self,
        stage: Stage,
        jobs: Vec<(usize, J)>,
        poll: impl Fn(),
        on_crash: impl FnOnce(Crash, &Self),
    ) -> Result<Vec<T>, Incident> {
        let (report, reports) = mpsc::sync_channel(self.members.len());
        let guarded = |(thread, job): (usize, J)| {
            let (report, leader) = (report.clone(), thread::current());
            let guarded = move |worker: &mut Worker| {
                let started = Usage::of_this_thread().time;
                let result = panic::catch_unwind(AssertUnwindSafe(|| job(worker)));
                let time = Usage::of_this_thread().time - started;
                // Sending fails if this thread was abandoned as stuck, which is harmless.
                let _ = report.send((thread, result.map_err(message), time));
                leader.unpark();
            };
            (thread, Box::new(guarded) as Job)
        };
        let mut jobs: Vec<_> = jobs.into_iter().map(guarded).collect();
        let awaited = jobs.len();
        let (mut results, mut panics) = (Vec::with_capacity(awaited), Vec::with_capacity(awaited));
        for (thread, job) in jobs.drain(..) {
            self.members[thread].busy = true;
            self.members[thread].jobs.send(job).expect("a worker outlives its jobs");
        }

        poll();
        let abandoned = self.shared.stop.abandoned();
        let (mut watchdog, mut last_poll) = (Watchdog::default(), Instant::now());
        while results.len() + panics.len() + abandoned < awaited && self.crash().is_none() {
            if let Ok((thread, result, time)) = reports.try_recv() {
                self.processor_time += time;
                self.members[thread].busy = false;
                match result {
                    Ok(result) => results.push(result),
                    Err(message) => {
                        self.shared.stop.halt();
                        panics.push((thread, message));
                    }
                }
            } else if let Some(time) = POLL_INTERVAL.checked_sub(last_poll.elapsed()) {
                thread::park_timeout(time);
            } else {
                poll();
                if self.are_stuck(&mut watchdog, results.len(), panics.len()) {
                    break;
                }
                last_poll = Instant::now();
            }
        }
        let crash = self.crash().inspect(|&crash| on_crash(crash, self));
        if results.len() == awaited && crash.is_none() && self.account().fault().is_none() {
            return Ok(results);
        }
        self.shared.stop.halt();
        // They may hold structures, whose `Drop` could crash.
        mem::forget(results);
        Err(self.incident(stage, crash, panics))
    }

    /// Ends the threads of a run that has passed. If it made tracked values, this waits for the
    /// threads' destructors of thread-locals, and gives any misuse that has come to light by then.
    pub(crate) fn retire(&mut self, seed: u64) -> Option<Incident> {
        if self.account().is_used() {
            let threads: Vec<_> = self.members.drain(..).map(|member| member.thread).collect();
            // A join has no timeout, and a destructor may hang. The channel closes after the last.
            let (done, all_done) = mpsc::channel::<()>();
            let join_all = move || {
                threads.into_iter().for_each(|thread| drop(thread.join()));
                drop(done);
            };
            if thread::Builder::new().spawn(join_all).is_ok() {
                let _ = all_done.recv_timeout(self.hang_timeout);
            }
        }
        let fault = self.account().close(seed)?;
        Some(Incident::new(Stage::Drop, Cause::Memory(fault.misuse), Vec::new(), Vec::new()))
    }

    fn crash(&self) -> Option<Crash> {
        let crash_of = |(thread, member): (usize, &WorkerHandle)| {
            Some(Crash { thread, signal: member.watched.crash()?, round: member.journal.round() })
        };
        let mut crashes = self.members.iter().enumerate().filter_map(crash_of);
        self.shared.stop.is_frozen().then(|| crashes.next()).flatten()
    }

    fn are_stuck(&self, watchdog: &mut Watchdog, finished: usize, panicked: usize) -> bool {
        let events = self.members.iter().map(|member| member.journal.events());
        let progress = events.fold(finished + panicked, usize::wrapping_add);
        let has_fault = panicked > 0 || self.shared.stop.is_frozen();
        let patience = if has_fault { PATIENCE_AFTER_FAULT } else { self.hang_timeout };
        let busy = self.members.iter().filter(|member| member.busy);
        watchdog.is_stuck(progress, patience, busy.map(WorkerHandle::probe))
    }

    /// Names the likeliest root cause: corrupt memory can cause any other trouble, and a panic can
    /// cause a hang.
    fn incident(
        &self,
        stage: Stage,
        crash: Option<Crash>,
        mut panics: Vec<(usize, String)>,
    ) -> Incident {
        let stuck: Vec<_> = (0..self.count()).filter(|&thread| self.members[thread].busy).collect();
        // A thread that finds a lock poisoned can report before the one that poisoned it.
        panics.sort_by_key(|(_, message)| message.to_lowercase().contains("poison"));
        let (cause, culprits) = match (crash, self.account().fault(), panics.first()) {
            (Some(Crash { thread, signal, .. }), ..) => (Cause::Crash(signal), vec![thread]),
            (_, Some(fault), _) => (Cause::Memory(fault.misuse), Vec::from_iter(fault.thread)),
            (.., Some((_, message))) => {
                (Cause::Panic(message.clone()), panics.iter().map(|&(thread, _)| thread).collect())
            }
            _ => {
                // Ignore threads that are between calls: their script makes them wait, not the
                // structure.
                let is_in_structure =
                    |it: &&WorkerHandle| stage != Stage::Operation || it.journal.is_calling();
                let members = stuck.iter().map(|&it| &self.members[it]).filter(is_in_structure);
                // If the scheduler has abandoned threads, it keeps them asleep. Probing whether
                // they spin would then take time and show nothing.
                let watched = if self.shared.stop.abandoned() == 0 { MOST_WATCHED } else { 0 };
                let probes = members.take(watched).map(WorkerHandle::probe);
                let waiting = StuckThreads::of(probes.flatten().map(|probe| probe.spins()));
                (Cause::Hang(self.hang_timeout, waiting), Vec::new())
            }
        };
        Incident::new(stage, cause, culprits, stuck)
    }
}

impl Drop for Workers {
    /// Idle threads end when their channel closes. None is joined: even an idle one may still
    /// have the structure's thread-local destructors to run.
    fn drop(&mut self) {
        for member in self.members.drain(..) {
            if member.busy && member.watched.crash().is_none() {
                os::demote(&member.thread);
            }
            // After a memory fault, leak the channel so that the thread never exits. Its
            // thread-local destructors, including the allocator's, would touch corrupt memory.
            if self.shared.stop.is_frozen() {
                mem::forget(member.jobs);
            }
        }
    }
}

fn message(payload: Box<dyn Any + Send>) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
    text.unwrap_or("(the panic's payload is not text)").to_owned()
}

/// The time between two polls.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// A thread that has run this long without finishing an operation has had its chance.
const FAIR_CHANCE: Duration = Duration::from_millis(2);

/// Tells a hang from a machine that is slow, busy or suspended.
///
/// The watchdog measures progress, never total time. It counts its own polls rather than reading
/// a clock, so any time for which the process was suspended is one poll. And where the system can
/// tell, a thread that is only waiting for a core is not stuck.
#[derive(Debug, Default)]
struct Watchdog {
    progress: usize,
    idle_polls: u32,
    /// How long each awaited thread had run when progress stopped.
    times_on_core: Vec<Option<Duration>>,
}

impl Watchdog {
    /// Polls once, and says whether nothing has made progress for `patience`. `progress` grows
    /// whenever something does, and `awaited` changes only then.
    fn is_stuck<'a>(
        &mut self,
        progress: usize,
        patience: Duration,
        awaited: impl Iterator<Item = Option<&'a ThreadProbe>>,
    ) -> bool {
        if progress != self.progress {
            *self = Self { progress, ..Self::default() };
            return false;
        }
        self.idle_polls = self.idle_polls.saturating_add(1);
        if self.idle_polls == 1 {
            self.times_on_core = awaited.map(|probe| probe?.time_on_core()).collect();
            return false;
        }
        let starved = |(probe, before): (Option<&ThreadProbe>, &Option<Duration>)| {
            let ran = probe?.time_on_core()?.saturating_sub((*before)?);
            Some(ran < FAIR_CHANCE && probe?.waits_for_machine())
        };
        POLL_INTERVAL * self.idle_polls >= patience
            && !awaited.zip(&self.times_on_core).filter_map(starved).any(|starved| starved)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_looks_without_progress_count() {
        let mut watchdog = Watchdog::default();
        let mut poll =
            |progress| watchdog.is_stuck(progress, 3 * POLL_INTERVAL, [None].into_iter());
        assert_eq!([1, 1, 1, 2, 2, 2].map(&mut poll), [false; 6]);
        assert!(poll(2));
    }
}
