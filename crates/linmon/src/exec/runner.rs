//! The steps in the life of the structures under test: build, hand out, execute, drain, drop.

use std::{mem::ManuallyDrop, sync::Arc, thread, time::Duration};

use linmon_history::{Header, Operation};
use linmon_monitor::Checker;
use parking_lot::Mutex;

use super::{
    batch::{Batch, Round, by_thread},
    crash::{CrashScene, Guard, Notice},
    finding::{Facts, Schedule},
    journal::LockedJournal,
    scheduler::{Scheduler, Undisturbed},
    worker::Worker,
    workers::Workers,
};
use crate::{
    clock::{Clock, JumpWatch, Stamper},
    error::Error,
    incident::{Cause, Incident, Stage},
    options::Options,
    os::{self, Usage},
    progress::Phase,
    team::{Make, Team},
    tracked::Misuse,
    workload::{DataType, Plan, Scripts},
};

/// No further structure is built for a batch after this much processor time. They may be large.
const BUILD_TIME: Duration = Duration::from_millis(4);

/// The log of a hang or panic already has a verdict, so its check gets little time.
const TIME_FOR_UNFINISHED: Duration = Duration::from_secs(2);

/// The threads and the clock of a run.
pub(crate) struct Runner<'a> {
    pub(crate) options: &'a Options,
    pub(crate) data_type: Arc<dyn DataType>,
    pub(crate) facts: Facts,
    pub(crate) workers: Workers,
    /// How many rounds of the run came before the present batch.
    pub(crate) rounds_before: u64,
    make: Arc<Mutex<Make>>,
    pub(crate) stamper: Stamper,
    watch: JumpWatch,
    notice: Notice,
    header: Header,
}

impl<'a> Runner<'a> {
    pub(crate) fn new(
        options: &'a Options,
        data_type: Arc<dyn DataType>,
        seed: u64,
        make: Make,
    ) -> Self {
        Self::sharing(options, data_type, seed, Arc::new(Mutex::new(make)))
    }

    /// A runner whose constructor other runners may have too.
    fn sharing(
        options: &'a Options,
        data_type: Arc<dyn DataType>,
        seed: u64,
        make: Arc<Mutex<Make>>,
    ) -> Self {
        let guard = Arc::new(Guard::new(seed, options.on_fatal_crash.clone()));
        let (stamper, mut header) = (Stamper::start(options.clock), Header::new(data_type.kind()));
        header.implementation = options.name.clone();
        header.seed = Some(seed);
        header.clock = Some(stamper.name().to_owned());
        let schedule = if options.preempt { Schedule::Preempted } else { Schedule::Plain };
        Self {
            options,
            data_type,
            facts: Facts { seed: Some(seed), schedule: Some(schedule), ..Facts::default() },
            make,
            workers: Workers::new(options, Arc::clone(&guard)),
            rounds_before: 0,
            watch: JumpWatch::new(&stamper),
            notice: Notice::prepare(guard, header.clone(), options),
            stamper,
            header,
        }
    }

    /// A runner for the same structure, with threads of its own.
    pub(crate) fn fresh<'b>(&self, options: &'b Options) -> Runner<'b> {
        let seed = options.seed.or(self.facts.seed).unwrap_or_default();
        Runner::sharing(options, Arc::clone(&self.data_type), seed, Arc::clone(&self.make))
    }

    /// The same, but its constructor runs on all these `cores`, even on a thread that is kept to
    /// one. A structure may size itself by them.
    pub(crate) fn building_on(self, cores: Vec<usize>) -> Self {
        let inner = Arc::clone(&self.make);
        let make: Make = Box::new(move |team| {
            let own = os::cores();
            os::run_on(&cores);
            inner.lock()(team);
            os::run_on(&own);
        });
        Self { make: Arc::new(Mutex::new(make)), ..self }
    }

    /// The header of the structure of `round`, or of one that could not be built.
    pub(crate) fn header(&self, round: Option<&Round>) -> Header {
        let mut header = self.header.clone();
        round.inspect(|round| round.describe(&mut header));
        header
    }

    /// The checker for rounds that did, or did not, come to their end. Where linmon chooses the
    /// rounds, it would rather start another than spend long on one.
    pub(crate) fn checker(&self, finished: bool) -> Checker {
        let Options { checker, ops, rounds, .. } = self.options;
        let checker = checker.clone().unwrap_or_else(|| match (ops, rounds) {
            (None, None) => Checker::new().timeout(self.data_type.limits().check_time),
            _ => Checker::new(),
        });
        if finished { checker } else { checker.timeout(TIME_FOR_UNFINISHED) }
    }

    /// Makes a fresh structure for each of the first of `plans`, and for at least one.
    pub(crate) fn build(&mut self, plans: &[Plan]) -> Result<Batch, Error> {
        self.facts.phases.enter(Phase::Building);
        let (make, data_type) = (Arc::clone(&self.make), Arc::clone(&self.data_type));
        let (options, plans) = (self.options.clone(), plans.to_vec());
        let construct = move |worker: &mut Worker| -> Result<Vec<Round>, Error> {
            worker.journal.turn_to(0);
            let (mut teams, started) =
                (Vec::with_capacity(plans.len()), Usage::of_this_thread().time);
            for plan in plans {
                let mut team = Team::new(options.team_size(), plan.threads, plan.seed);
                make.lock()(&mut team);
                worker.journal.tick();
                team.validate(data_type.kind())?;
                teams.push((data_type.workload(&team, &options)?, team));
                // A leak could not be traced to one of several structures.
                if options.check_leaks || Usage::of_this_thread().time - started > BUILD_TIME {
                    break;
                }
            }
            Ok(teams.into_iter().map(|(workload, team)| Round::new(team, workload)).collect())
        };
        self.workers.grow_to(1)?;
        let notes = (0..self.workers.count()).filter_map(|it| self.workers.journal(it).notes());
        notes.for_each(|mut notes| notes.clear());
        let alive_before = self.options.check_leaks.then(|| self.workers.account().alive());
        Ok(match self.dispatch(Stage::Constructor, vec![(0, construct)], &[], |_| &[], || ()) {
            Ok(mut made) => Batch { rounds: made.swap_remove(0)?, incident: None, alive_before },
            Err(incident) => Batch { incident: Some(incident), ..Batch::default() },
        })
    }

    /// Ends each round. A structure that has a `next_round` may keep values for it. A drain that is
    /// cut off by its `time_limit` only shows less, but then no round can follow.
    pub(crate) fn drain(
        &mut self,
        batch: &mut Batch,
        next_round: bool,
        time_limit: Option<Duration>,
    ) -> Result<(), Error> {
        self.facts.phases.enter(Phase::Draining);
        let assigned = |Round { workload, roles, operations, .. }: &mut Round| {
            workload.drain(roles, operations, next_round)
        };
        let assignments = batch.rounds.iter_mut().map(assigned).collect();
        self.execute(batch, assignments, Arc::new(Undisturbed { time_limit }), || ())
    }

    /// Runs one of `assignments` on each structure, and appends what it did to that round. While it
    /// waits it calls `poll`, now and then.
    pub(crate) fn execute(
        &mut self,
        batch: &mut Batch,
        assignments: Vec<Scripts>,
        scheduler: Arc<dyn Scheduler>,
        poll: impl Fn(),
    ) -> Result<(), Error> {
        self.open(batch, &assignments)?;
        if batch.incident.is_some() {
            return Ok(());
        }
        let mut jobs = Vec::new();
        for (thread, mut scripts) in by_thread(assignments) {
            let length = scripts.iter().map(|(_, script)| script.length()).sum();
            self.workers.journal(thread).reserve(length, scripts.len())?;
            let (scheduler, stamper) = (Arc::clone(&scheduler), self.stamper.clone());
            let job = move |Worker { handles, timer, journal }: &mut Worker| {
                let mut stopwatch = journal.stopwatch(&stamper);
                let mut scheduling = scheduler.enter(thread, timer.as_mut());
                for (round, script) in &mut scripts {
                    let handle = handles[*round].as_mut().expect("the handle is open");
                    journal.record(
                        *round,
                        &mut **script,
                        &mut ***handle,
                        &mut stopwatch,
                        &mut *scheduling,
                    );
                }
            };
            jobs.push((thread, job));
        }
        let rounds = &batch.rounds;
        let done = self.dispatch(Stage::Operation, jobs, rounds, |it| &rounds[it].operations, poll);
        batch.incident = done.err();
        self.collect(batch)
    }

    /// Moves what the journals have to `batch`, if the clock has kept time.
    fn collect(&mut self, batch: &mut Batch) -> Result<(), Error> {
        self.facts.phases.enter(Phase::Merging);
        let journals = self.workers.lock_journals();
        let is_sound = self.watch.vouches()
            && journals.iter().all(|journal| self.watch.vouches_for_thread(journal.operations()));
        let collected = batch.collect(&journals, &self.stamper);
        journals.into_iter().for_each(LockedJournal::clear);
        match (is_sound, &batch.incident) {
            (true, _) => collected,
            (false, None) => Err(Error::Clock),
            // An incident needs no stamps.
            (false, Some(_)) => {
                batch.rounds.iter_mut().for_each(|round| round.operations.clear());
                Ok(())
            }
        }
    }

    /// Gives each job to its thread, for the structures of `rounds`. `collected` gives those
    /// operations of a round that have left the journals.
    fn dispatch<'r, T: Send + 'static>(
        &mut self,
        stage: Stage,
        jobs: Vec<(usize, impl FnOnce(&mut Worker) -> T + Send + 'static)>,
        rounds: &[Round],
        collected: impl Fn(usize) -> &'r [Operation],
        poll: impl Fn(),
    ) -> Result<Vec<T>, Incident> {
        let Self { workers, notice, facts, stamper, rounds_before, .. } = self;
        workers.run(stage, jobs, poll, |crash, workers| {
            let (round, number) =
                (rounds.get(crash.round), *rounds_before + crash.round as u64 + 1);
            let collected = round.map_or(&[][..], |_| collected(crash.round));
            let scene =
                CrashScene { crash, stage, workers, stamper, facts, round, number, collected };
            facts.crash = Some(notice.give(&scene));
        })
    }

    /// Tests the cores' counters again, which is done before a violation is reported.
    pub(crate) fn cores_still_agree(&self) -> bool {
        self.watch.vouches_for_cores()
    }

    /// Goes over to the logical clock, and says whether that is a change.
    pub(crate) fn give_up_counter(&mut self) -> bool {
        let had_counter = matches!(self.stamper, Stamper::Counter { .. });
        self.stamper = Stamper::start(Clock::Logical);
        self.watch = JumpWatch::new(&self.stamper);
        self.header.clock = Some(self.stamper.name().to_owned());
        had_counter
    }
}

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

    /// Has each thread drop its handles, and so the structures. `history` gives the operations of a
    /// round.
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
