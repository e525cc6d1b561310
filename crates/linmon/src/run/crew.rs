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

use super::watchdog::{LOOK, Watchdog};
use crate::{
    Error,
    os::{self, ThreadProbe, Timer},
    request::Perform,
};

/// After a panic, the other threads may wait for ever on what it left; so they get less patience.
const PATIENCE_AFTER_PANIC: Duration = Duration::from_millis(200);

/// What a worker keeps from one job to the next.
pub(super) struct Worker {
    /// Only a job drops this. A structure that has failed is leaked, as its `Drop` could crash.
    pub(super) handle: ManuallyDrop<Option<Box<dyn Perform>>>,
    pub(super) timer: Option<Timer>,
}

type Job = Box<dyn FnOnce(&mut Worker) + Send>;

struct Member {
    jobs: Sender<Job>,
    thread: JoinHandle<()>,
    probe: Arc<OnceLock<Option<ThreadProbe>>>,
    busy: bool,
}

/// Jobs that did not end well.
#[derive(Debug)]
pub(super) struct Trouble {
    /// The threads that panicked, with their messages, in the order in which they said so.
    pub(super) panics: Vec<(usize, String)>,
    pub(super) stuck: Vec<usize>,
}

pub(super) struct Crew {
    members: Vec<Member>,
    preempt: bool,
    patience: Duration,
    /// Asks the workers to end their scripts early.
    pub(super) halt: Arc<CachePadded<AtomicBool>>,
}

impl Crew {
    pub(super) fn new(preempt: bool, patience: Duration) -> Self {
        Self { members: Vec::new(), preempt, patience, halt: Arc::default() }
    }

    /// Starts threads until there are `threads`.
    pub(super) fn grow_to(&mut self, threads: usize) -> Result<(), Error> {
        for number in self.members.len()..threads {
            let (jobs, inbox) = mpsc::channel::<Job>();
            let probe = Arc::new(OnceLock::new());
            let (own_probe, preempt) = (Arc::clone(&probe), self.preempt);
            let work = move || {
                own_probe.get_or_init(ThreadProbe::of_this_thread);
                let timer = preempt.then(Timer::for_this_thread).flatten();
                let mut worker = Worker { handle: ManuallyDrop::new(None), timer };
                inbox.into_iter().for_each(|job| job(&mut worker));
            };
            let thread = thread::Builder::new().name(format!("linmon-{number}")).spawn(work);
            let thread = thread.map_err(|cause| Error::Spawn { thread: number, cause })?;
            self.members.push(Member { jobs, thread, probe, busy: false });
        }
        Ok(())
    }

    /// Gives each job to its thread, and returns their results in any order. While it waits it
    /// calls `progress`, whose result must grow as long as any job gets ahead.
    pub(super) fn run<T: Send + 'static>(
        &mut self,
        jobs: impl IntoIterator<Item = (usize, impl FnOnce(&mut Worker) -> T + Send + 'static)>,
        progress: impl Fn() -> usize,
    ) -> Result<Vec<T>, Trouble> {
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
            let patience = if panics.is_empty() { self.patience } else { PATIENCE_AFTER_PANIC };
            let busy = self.members.iter().filter(|member| member.busy);
            let probes = busy.map(|member| member.probe.get()?.as_ref());
            if watchdog.is_stuck(progress() + results.len() + panics.len(), patience, probes) {
                self.halt.store(true, Relaxed);
                break;
            }
        }
        if results.len() == awaited {
            return Ok(results);
        }
        let stuck = (0..self.members.len()).filter(|&thread| self.members[thread].busy).collect();
        Err(Trouble { panics, stuck })
    }
}

impl Drop for Crew {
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
