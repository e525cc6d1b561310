//! One worker thread: its own state, and the handle by which the coordinating thread sends it jobs
//! and observes it.

use std::{
    io,
    mem::ManuallyDrop,
    sync::{
        Arc, OnceLock,
        mpsc::{self, Sender},
    },
    thread::{self, JoinHandle},
};

use super::{crash::Guard, journal::Journal, scheduler::Stop};
use crate::{
    call_notes,
    handle::Perform,
    os::{self, Interrupted, ThreadProbe, Timer, Timers, Watched},
    tracked::Account,
};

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
    }
}

pub(super) type Job = Box<dyn FnOnce(&mut Worker) + Send>;

/// What all workers of a run share.
#[derive(Clone)]
pub(super) struct SharedState {
    pub(super) stop: Stop,
    pub(super) guard: Arc<Guard>,
    pub(super) account: Arc<Account>,
    /// `None` if they are not to be preempted.
    pub(super) timers: Option<Timers>,
    pub(super) notes_pauses: bool,
}

/// The coordinating thread's handle on a worker. The worker ends when this is dropped.
pub(super) struct WorkerHandle {
    pub(super) jobs: Sender<Job>,
    pub(super) thread: JoinHandle<()>,
    pub(super) journal: Arc<Journal>,
    pub(super) watched: Arc<Watched>,
    pub(super) busy: bool,
    probe: Arc<OnceLock<Option<ThreadProbe>>>,
}

impl WorkerHandle {
    pub(super) fn start(number: usize, shared: SharedState) -> io::Result<Self> {
        let SharedState { stop, guard, account, timers, notes_pauses } = shared;
        let (jobs, inbox) = mpsc::channel::<Job>();
        let (journal, probe) =
            (Arc::new(Journal::new(number, stop.clone(), notes_pauses)), Arc::new(OnceLock::new()));
        let watched = Arc::new(Watched::new(move |signal| {
            stop.freeze();
            guard.await_report(number, signal);
        }));
        let own = (Arc::clone(&journal), Arc::clone(&watched), Arc::clone(&probe));
        let work = move || {
            let (journal, watched, probe) = own;
            probe.get_or_init(ThreadProbe::of_this_thread);
            os::shorten_time_slices();
            account.enter(number);
            call_notes::note_in(journal.clone());
            let noting = Arc::clone(&journal);
            let note_pause = move |thread: &Interrupted| noting.note_pause(thread);
            let timer = timers.and_then(|timers| timers.for_this_thread(note_pause));
            let mut worker = Worker { handles: Vec::new(), timer, journal };
            watched.run(|| inbox.into_iter().for_each(|job| job(&mut worker)));
        };
        let thread = thread::Builder::new().name(format!("linmon-{number}")).spawn(work)?;
        Ok(Self { jobs, thread, journal, watched, busy: false, probe })
    }

    pub(super) fn probe(&self) -> Option<&ThreadProbe> {
        self.probe.get()?.as_ref()
    }
}
