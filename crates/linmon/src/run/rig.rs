//! The steps in the life of a structure under test: build, work, drain, dismantle.

use std::{
    iter,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    thread,
};

use linmon_history::{Header, Kind, Operation};
use parking_lot::Mutex;

use super::{
    crew::{Crew, Trouble, Worker},
    journal::Journal,
    merge::merge,
    pace::Pace,
};
use crate::{
    Error, Stress, Team,
    clock::Stamper,
    model::Interpreter,
    os,
    outcome::Schedule,
    preempt::{Floor, Preempter},
    workload::{Drain, Plan, Script, Shape, Tally, stream_seed},
};

/// Builds an empty structure and its handles. It is given a seed for the round.
pub(crate) type Make = Box<dyn FnMut(&mut Team, u64) + Send>;

/// Which of the structure's code was running.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Stage {
    Constructor,
    Handle,
    Operation,
    Drop,
}

/// The structure's code panicked, or did not come back.
#[derive(Debug)]
pub(crate) struct Mishap {
    pub(crate) stage: Stage,
    /// The threads that panicked, with their messages.
    pub(crate) panics: Vec<(usize, String)>,
    pub(crate) stuck: Vec<usize>,
}

/// Why a step did not come to its end.
pub(super) enum Setback {
    Mishap(Mishap),
    Error(Error),
}

impl From<Error> for Setback {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

impl Stage {
    fn failed(self) -> impl Fn(Trouble) -> Setback {
        move |Trouble { panics, stuck }| Setback::Mishap(Mishap { stage: self, panics, stuck })
    }
}

/// Separates what the structure did wrong, which is a result, from errors.
pub(super) fn mishap_of(steps: Result<(), Setback>) -> Result<Option<Mishap>, Error> {
    match steps {
        Ok(()) => Ok(None),
        Err(Setback::Mishap(mishap)) => Ok(Some(mishap)),
        Err(Setback::Error(error)) => Err(error),
    }
}

/// The threads, clock and buffers of a run, and what is known of its present structure.
pub(super) struct Rig<'a> {
    pub(super) stress: &'a Stress,
    seed: u64,
    make: Arc<Mutex<Make>>,
    crew: Crew,
    stamper: Stamper,
    journals: Vec<Arc<Journal>>,
    drain_journal: Option<Arc<Journal>>,
    pub(super) shape: Shape,
    pub(super) interpreter: Option<Box<dyn Interpreter>>,
    pub(super) schedule: Schedule,
    /// What a correct structure has now.
    inside: Tally,
    /// The greatest value that it may have been given.
    last_value: u64,
}

impl<'a> Rig<'a> {
    pub(super) fn new(stress: &'a Stress, kind: Kind, seed: u64, make: Make) -> Self {
        Self {
            stress,
            seed,
            make: Arc::new(Mutex::new(make)),
            crew: Crew::new(stress.preempt, stress.hang_timeout),
            stamper: Stamper::start(stress.clock),
            journals: Vec::new(),
            drain_journal: None,
            shape: Shape::of(stress, kind),
            interpreter: None,
            schedule: if stress.preempt { Schedule::Preempted } else { Schedule::Plain },
            inside: Tally::default(),
            last_value: 0,
        }
    }

    pub(super) fn header(&self) -> Header {
        let mut header = Header::new(self.shape.kind);
        header.capacity = self.shape.capacity;
        header.implementation = self.stress.name.clone();
        header.seed = Some(self.seed);
        header.clock = Some(self.stamper.name().to_owned());
        header
    }

    /// Makes a fresh structure for round number `round`, and gives each thread its handle.
    pub(super) fn build(&mut self, round: u64) -> Result<(), Setback> {
        let (make, seed) = (Arc::clone(&self.make), stream_seed(!self.seed, round));
        let Shape { kind, spurious_full, .. } = self.shape;
        let mut team = Team::new(self.stress.threads);
        let construct = move |_: &mut Worker| {
            make.lock()(&mut team, seed);
            team.validate(kind, spurious_full).map(|()| team)
        };
        self.crew.grow_to(1)?;
        let mut made =
            self.crew.run([(0, construct)], || 0).map_err(Stage::Constructor.failed())?;
        let Team { capacity, members, interpreter, .. } = made.swap_remove(0)?;

        if members.len() != self.journals.len() {
            self.crew.grow_to(members.len())?;
            self.journals.clear();
        }
        self.shape.roles = members.iter().map(|member| member.role).collect();
        for thread in self.journals.len()..members.len() {
            self.journals.push(Arc::new(Journal::new(thread, self.shape.share(thread))?));
        }
        (self.shape.capacity, self.interpreter) = (capacity, interpreter);
        (self.inside, self.last_value) = (Tally::default(), 0);

        let open = members.into_iter().map(|member| {
            move |worker: &mut Worker| {
                *worker.handle = Some((member.open)());
                worker.timer.is_some()
            }
        });
        let timers = self.crew.run(open.enumerate(), || 0).map_err(Stage::Handle.failed())?;
        if self.stress.preempt && timers.contains(&false) {
            self.schedule = Schedule::CannotPreempt;
        }
        Ok(())
    }

    /// Runs the threads' scripts of round number `round`, and returns its plan.
    pub(super) fn work(&mut self, round: u64, pace: &Pace) -> Result<Plan, Setback> {
        let plan = Plan::draw(&self.shape, self.seed, round, self.last_value);
        self.last_value = plan.values.end();
        let halt = Arc::clone(&self.crew.halt);
        let absent = Arc::new(AtomicUsize::new(self.journals.len()));
        let floor = Arc::new(Floor::default());
        let preemption = plan.preemption.on(os::cores().len());
        // A busy machine keeps a few threads on one core, where narrow races never happen.
        let spreads = round.is_multiple_of(2) || preemption.needs_cores();
        let first_place = usize::from(plan.seed_of(0) as u16);
        let jobs = self.journals.iter().enumerate().map(|(thread, journal)| {
            let mut script = Script::new(&self.shape, &plan, thread);
            let (journal, stamper) = (Arc::clone(journal), self.stamper.clone());
            let (halt, absent, floor) =
                (Arc::clone(&halt), Arc::clone(&absent), Arc::clone(&floor));
            let job = move |worker: &mut Worker| {
                if worker.timer.is_some() && spreads {
                    os::move_to(first_place + thread);
                }
                // A barrier that sleeps would wake its threads one by one.
                absent.fetch_sub(1, Relaxed);
                while absent.load(Relaxed) > 0 && !halt.load(Relaxed) {
                    thread::yield_now();
                }
                let seed = plan.seed_of(thread);
                let preempter = |timer| Preempter::new(timer, preemption, floor, seed);
                let mut preempter = worker.timer.as_mut().map(preempter);
                let handle = worker.handle.as_deref_mut().expect("the structure is built");
                journal.record(&mut script, handle, &stamper, || {
                    preempter.iter_mut().for_each(Preempter::before_operation);
                    !halt.load(Relaxed)
                });
                script.into_tally()
            };
            (thread, job)
        });
        let progress = || {
            halt.fetch_or(pace.must_stop(), Relaxed);
            self.journals.iter().map(|journal| journal.events()).sum()
        };
        let tallies = self.crew.run(jobs, progress).map_err(Stage::Operation.failed())?;
        tallies.iter().for_each(|tally| self.inside.add(tally));
        Ok(plan)
    }

    /// Ends the round of `plan`. A container keeps up to `leftover` values.
    pub(super) fn drain(&mut self, plan: &Plan, leftover: u64) -> Result<(), Setback> {
        let Some(mut drain) = Drain::new(&self.shape, plan, &mut self.inside, leftover) else {
            return Ok(());
        };
        let thread = drain.thread;
        let journal = self.drain_journal.insert(Arc::new(Journal::new(thread, drain.longest)?));
        let (own_journal, stamper) = (Arc::clone(journal), self.stamper.clone());
        let job = move |worker: &mut Worker| {
            let handle = worker.handle.as_deref_mut().expect("the structure is built");
            own_journal.record(&mut drain, handle, &stamper, || true);
        };
        let drained = self.crew.run([(thread, job)], || journal.events());
        drained.map(drop).map_err(Stage::Operation.failed())
    }

    /// Takes what was recorded since the last call, in order of call.
    pub(super) fn collect(&mut self) -> Result<Vec<Operation>, Error> {
        let drain_journal = self.drain_journal.take();
        let journals = || self.journals.iter().chain(&drain_journal);
        let cut = self.stamper.returned();
        let mut operations = Vec::new();
        let length = journals().map(|journal| journal.events().div_ceil(2)).sum();
        operations.try_reserve_exact(length).map_err(|_| Error::OutOfMemory)?;
        let runs = journals().map(|it| it.operations(self.shape.kind, &self.stamper, cut));
        merge(runs.collect(), &mut operations);
        journals().for_each(|journal| journal.clear());
        Ok(operations)
    }

    /// Has each thread drop its handle, and so the structure.
    pub(super) fn dismantle(&mut self) -> Result<(), Setback> {
        let close =
            iter::repeat_n(|worker: &mut Worker| *worker.handle = None, self.journals.len());
        self.crew.run(close.enumerate(), || 0).map(drop).map_err(Stage::Drop.failed())
    }
}
