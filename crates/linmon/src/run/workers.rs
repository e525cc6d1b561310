//! The worker threads of one run, and the only place where the structure's code is called.
//!
//! Threads are reused from round to round. They own all that they use, so one that is stuck can be
//! left behind. A panic is caught where it happens: there is no hook.

use std::{
    any::Any,
    mem::ManuallyDrop,
    panic::{self, AssertUnwindSafe},
    sync::{
        Arc, OnceLock,
        atomic::{AtomicBool, Ordering::Relaxed},
        mpsc::{self, Sender},
    },
    thread::{self, JoinHandle},
    time::Duration,
};

use crossbeam_utils::CachePadded;

use super::{
    journal::{Journal, Reading},
    watchdog::{LOOK, Watchdog},
};
use crate::{
    error::Error,
    handle::Perform,
    incident::{Incident, Stage},
    os::{self, ThreadProbe, Timer},
};

/// After a panic, the other threads may wait for ever on what it left; so they get less patience.
const PATIENCE_AFTER_PANIC: Duration = Duration::from_millis(200);

/// Asks the workers to end their scripts early.
pub(super) type Halt = Arc<CachePadded<AtomicBool>>;

/// What a worker keeps from one job to the next.
pub(super) struct Worker {
    /// Its handle in each round of the batch. Those of a batch that has failed are leaked, as
    /// their `Drop` could crash.
    pub(super) handles: Vec<Option<ManuallyDrop<Box<dyn Perform>>>>,
    pub(super) timer: Option<Timer>,
    pub(super) journal: Arc<Journal>,
}

impl Worker {
    pub(super) fn keep(&mut self, round: usize, handle: Box<dyn Perform>) {
        self.handles.resize_with(self.handles.len().max(round + 1), || None);
        self.handles[round] = Some(ManuallyDrop::new(handle));
        self.journal.tick();
    }

    /// Drops its handle of `round`.
    pub(super) fn close(&mut self, round: usize) {
        drop(self.handles[round].take().map(ManuallyDrop::into_inner));
        self.journal.tick();
    }
}

type Job = Box<dyn FnOnce(&mut Worker) + Send>;

/// A worker, as seen from outside.
struct Member {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
    probe: Arc<OnceLock<Option<ThreadProbe>>>,
    journal: Arc<Journal>,
    busy: bool,
}

pub(super) struct Workers {
    members: Vec<Member>,
    preempt: bool,
    patience: Duration,
    halt: Halt,
}

impl Workers {
    pub(super) fn new(preempt: bool, patience: Duration) -> Self {
        Self { members: Vec::new(), preempt, patience, halt: Arc::default() }
    }

    /// The flag that a panic or a hang raises, lowered for new work.
    pub(super) fn lowered_halt(&self) -> Halt {
        self.halt.store(false, Relaxed);
        Arc::clone(&self.halt)
    }

    pub(super) fn journal(&self, thread: usize) -> &Journal {
        &self.members[thread].journal
    }

    /// The journals of all threads at one moment.
    pub(super) fn hold_journals(&self) -> Vec<Reading<'_>> {
        self.members.iter().map(|member| member.journal.hold()).collect()
    }

    /// Starts threads until there are `threads`.
    pub(super) fn grow_to(&mut self, threads: usize) -> Result<(), Error> {
        for number in self.members.len()..threads {
            let (jobs, inbox) = mpsc::channel::<Job>();
            let probe = Arc::new(OnceLock::new());
            let (own_probe, preempt) = (Arc::clone(&probe), self.preempt);
            let journal = Arc::new(Journal::new(number));
            let own_journal = Arc::clone(&journal);
            let work = move || {
                own_probe.get_or_init(ThreadProbe::of_this_thread);
                let timer = preempt.then(Timer::for_this_thread).flatten();
                let mut worker = Worker { handles: Vec::new(), timer, journal: own_journal };
                inbox.into_iter().for_each(|job| job(&mut worker));
            };
            let thread = thread::Builder::new().name(format!("linmon-{number}")).spawn(work);
            let thread = thread.map_err(|cause| Error::Spawn { thread: number, cause })?;
            self.members.push(Member { jobs, thread, probe, journal, busy: false });
        }
        Ok(())
    }

    /// Gives each job to its thread, and returns their results in any order. While it waits it
    /// calls `look`, now and then. A long job must tick its journal as it gets ahead.
    pub(super) fn run<T: Send + 'static>(
        &mut self,
        stage: Stage,
        jobs: impl IntoIterator<Item = (usize, impl FnOnce(&mut Worker) -> T + Send + 'static)>,
        look: impl Fn(),
    ) -> Result<Vec<T>, Incident> {
        let (report, reports) = mpsc::channel();
        let mut awaited = 0;
        for (thread, job) in jobs {
            let report = report.clone();
            let guarded = move |worker: &mut Worker| {
                let result = panic::catch_unwind(AssertUnwindSafe(|| job(worker)));
                // Nobody listens to a thread that was left behind.
                let _ = report.send((thread, result.map_err(message)));
            };
            let member = &mut self.members[thread];
            member.jobs.send(Box::new(guarded)).expect("a worker outlives its jobs");
            member.busy = true;
            awaited += 1;
        }

        let (mut results, mut panics) = (Vec::new(), Vec::new());
        let mut watchdog = Watchdog::default();
        while results.len() + panics.len() < awaited {
            if let Ok((thread, result)) = reports.recv_timeout(LOOK) {
                self.members[thread].busy = false;
                match result {
                    Ok(result) => results.push(result),
                    Err(message) => {
                        self.halt.store(true, Relaxed);
                        panics.push((thread, message));
                    }
                }
                continue;
            }
            look();
            let events = self.members.iter().map(|member| member.journal.events());
            let progress = events.fold(results.len() + panics.len(), usize::wrapping_add);
            let patience = if panics.is_empty() { self.patience } else { PATIENCE_AFTER_PANIC };
            let busy = self.members.iter().filter(|member| member.busy);
            let probes = busy.map(|member| member.probe.get()?.as_ref());
            if watchdog.is_stuck(progress, patience, probes) {
                self.halt.store(true, Relaxed);
                break;
            }
        }
        if results.len() == awaited {
            return Ok(results);
        }
        let stuck = (0..self.members.len()).filter(|&thread| self.members[thread].busy).collect();
        Err(Incident::new(stage, panics, stuck, self.patience))
    }
}

impl Drop for Workers {
    /// Idle threads end when their channel closes. None is joined: even an idle one may still
    /// have the structure's thread-local destructors to run.
    fn drop(&mut self) {
        self.members
            .iter()
            .filter(|member| member.busy)
            .for_each(|stuck| os::demote(&stuck.thread));
    }
}

fn message(payload: Box<dyn Any + Send>) -> String {
    let text = payload.downcast_ref::<String>().map(String::as_str);
    let text = text.or_else(|| payload.downcast_ref::<&str>().copied());
    text.unwrap_or("(the panic's payload is not text)").to_owned()
}
