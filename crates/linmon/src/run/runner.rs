//! The steps in the life of the structures under test: build, work, drain, dismantle.

use std::{
    mem::ManuallyDrop,
    sync::{Arc, atomic::Ordering::Relaxed},
    time::{Duration, Instant},
};

use linmon_history::Header;
use linmon_monitor::Checker;
use parking_lot::Mutex;

use super::{
    batch::{Batch, Round},
    finding::{Facts, Schedule},
    racing::Racing,
    scheduler::{Scheduler, Undisturbed},
    timekeeper::Timekeeper,
    workers::{Worker, Workers},
};
use crate::{
    clock::Stamper,
    error::Error,
    incident::Stage,
    options::Options,
    team::{Make, Team},
    workload::{Cast, DataType, Plan, Series},
};

/// No further structure is built for a batch after this long. They may be large.
const BUILD_TIME: Duration = Duration::from_millis(4);

/// The log of a hang or panic already has a verdict, so its check gets little time.
const TIME_FOR_UNFINISHED: Duration = Duration::from_secs(2);

/// The threads and the clock of a run.
pub(super) struct Runner<'a> {
    pub(super) options: &'a Options,
    pub(super) data_type: Arc<dyn DataType>,
    pub(super) facts: Facts,
    make: Arc<Mutex<Make>>,
    workers: Workers,
    stamper: Stamper,
    header: Header,
}

impl<'a> Runner<'a> {
    pub(super) fn new(
        options: &'a Options,
        data_type: Arc<dyn DataType>,
        seed: u64,
        make: Make,
    ) -> Self {
        let (stamper, mut header) = (Stamper::start(options.clock), Header::new(data_type.kind()));
        header.implementation = options.name.clone();
        header.seed = Some(seed);
        header.clock = Some(stamper.name().to_owned());
        let schedule = if options.preempt { Schedule::Preempted } else { Schedule::Plain };
        Self {
            options,
            data_type,
            facts: Facts { seed: Some(seed), schedule: Some(schedule), ..Facts::default() },
            make: Arc::new(Mutex::new(make)),
            workers: Workers::new(options.preempt, options.hang_timeout),
            stamper,
            header,
        }
    }

    pub(super) fn into_facts(self) -> Facts {
        self.facts
    }

    /// The header of a structure that has this `capacity`.
    pub(super) fn header(&self, capacity: Option<u64>) -> Header {
        let mut header = self.header.clone();
        header.capacity = capacity;
        header
    }

    /// The checker for rounds that did, or did not, come to their end. Where linmon chooses the
    /// rounds, it would rather start another than spend long on one.
    pub(super) fn checker(&self, finished: bool) -> Checker {
        let Options { checker, ops, rounds, .. } = self.options;
        let checker = checker.clone().unwrap_or_else(|| match (ops, rounds) {
            (None, None) => Checker::new().timeout(self.data_type.limits().check_time),
            _ => Checker::new(),
        });
        if finished { checker } else { checker.timeout(TIME_FOR_UNFINISHED) }
    }

    /// Makes a fresh structure for each of the first of `plans`, and for at least one.
    pub(super) fn build(&mut self, plans: &[Plan]) -> Result<Batch, Error> {
        let (make, data_type) = (Arc::clone(&self.make), Arc::clone(&self.data_type));
        let (options, plans) = (self.options.clone(), plans.to_vec());
        let construct = move |_: &mut Worker| -> Result<Vec<Round>, Error> {
            let (mut teams, started) = (Vec::with_capacity(plans.len()), Instant::now());
            for plan in plans {
                let mut team = Team::new(options.team_size(), plan.threads);
                make.lock()(&mut team);
                team.validate(data_type.kind())?;
                teams.push((data_type.workload(&team, &options)?, team));
                if started.elapsed() > BUILD_TIME {
                    break;
                }
            }
            Ok(teams.into_iter().map(|(workload, team)| Round::new(team, workload)).collect())
        };
        self.workers.grow_to(1)?;
        Ok(match self.workers.run(Stage::Constructor, [(0, construct)], || ()) {
            Ok(mut made) => Batch { rounds: made.swap_remove(0)?, incident: None },
            Err(incident) => Batch { rounds: Vec::new(), incident: Some(incident) },
        })
    }

    /// Runs a round on each structure of `batch`, by its one of `plans`, which are of `series`.
    pub(super) fn work(
        &mut self,
        batch: &mut Batch,
        plans: &[Plan],
        series: &Series,
        timekeeper: &Timekeeper,
    ) -> Result<(), Error> {
        let cast = |(round, plan): (&mut Round, _)| round.workload.scripts(&round.roles, plan);
        let casts: Vec<_> = batch.rounds.iter_mut().zip(plans).map(cast).collect();
        for threads in casts.iter().map(Vec::len) {
            let (fewest, most) = self.facts.threads.unwrap_or((threads, threads));
            self.facts.threads = Some((fewest.min(threads), most.max(threads)));
        }
        let (halt, started) = (self.workers.lowered_halt(), Instant::now());
        let racing = Racing::new(&casts, series.preemption, plans[0].seed, Arc::clone(&halt));
        self.execute(batch, casts, Arc::new(racing), || {
            let is_late = series.time_limit.is_some_and(|limit| started.elapsed() > limit);
            halt.fetch_or(is_late || timekeeper.must_stop(), Relaxed);
        })
    }

    /// Ends each round. A structure that has a `next_round` may keep values for it.
    pub(super) fn drain(&mut self, batch: &mut Batch, next_round: bool) -> Result<(), Error> {
        let cast = |Round { workload, roles, operations, .. }: &mut Round| {
            workload.drain(roles, operations, next_round)
        };
        let casts = batch.rounds.iter_mut().map(cast).collect();
        self.execute(batch, casts, Arc::new(Undisturbed), || ())
    }

    /// Runs one of `casts` on each structure, and appends what it did to that round. While it
    /// waits it calls `look`, now and then.
    pub(super) fn execute(
        &mut self,
        batch: &mut Batch,
        casts: Vec<Cast>,
        scheduler: Arc<dyn Scheduler>,
        look: impl Fn(),
    ) -> Result<(), Error> {
        self.open(batch, &casts)?;
        if batch.incident.is_some() {
            return Ok(());
        }
        let mut jobs = Vec::new();
        for (thread, mut scripts) in by_thread(casts) {
            let length = scripts.iter().map(|(_, script)| script.length()).sum();
            self.workers.journal(thread).reserve(length, scripts.len())?;
            let (scheduler, stamper) = (Arc::clone(&scheduler), self.stamper.clone());
            let job = move |Worker { handles, timer, journal }: &mut Worker| {
                let mut stopwatch = journal.stopwatch(&stamper);
                let mut turns = scheduler.enter(thread, timer.as_mut());
                for (round, script) in &mut scripts {
                    let handle = handles[*round].as_mut().expect("the handle is open");
                    journal.record(
                        *round,
                        &mut **script,
                        &mut ***handle,
                        &mut stopwatch,
                        &mut *turns,
                    );
                }
            };
            jobs.push((thread, job));
        }
        batch.incident = self.workers.run(Stage::Operation, jobs, look).err();
        batch.collect(&self.workers.hold_journals(), &self.stamper)
    }

    /// Gives the threads of `casts` the handles that they do not have yet.
    fn open(&mut self, batch: &mut Batch, casts: &[Cast]) -> Result<(), Error> {
        if batch.incident.is_some() {
            return Ok(());
        }
        self.workers.grow_to(casts.iter().flatten().map(|it| it.0 + 1).max().unwrap_or(0))?;
        let wanted = batch.rounds.iter_mut().zip(casts).map(|(round, cast)| {
            cast.iter().filter_map(|&(thread, _)| Some((thread, round.handles[thread].take()?)))
        });
        let jobs = by_thread(wanted).map(|(thread, handles)| {
            let job = move |worker: &mut Worker| {
                for (round, open) in handles {
                    worker.keep(round, ManuallyDrop::into_inner(open)());
                }
                worker.timer.is_some()
            };
            (thread, job)
        });
        match self.workers.run(Stage::Handle, jobs.collect::<Vec<_>>(), || ()) {
            Ok(timers) if self.options.preempt && timers.contains(&false) => {
                self.facts.schedule = Some(Schedule::CannotPreempt);
            }
            Ok(_) => {}
            Err(incident) => {
                batch.rounds.truncate(1);
                batch.incident = Some(incident);
            }
        }
        Ok(())
    }

    /// Has each thread drop its handles, and so the structures.
    pub(super) fn dismantle(&mut self, batch: &mut Batch) {
        let handles = batch.rounds.iter_mut().map(|round| round.handles.drain(..).enumerate());
        let mut jobs: Vec<(usize, Vec<_>)> = Vec::new();
        let (opened, unopened): (Vec<_>, Vec<_>) = by_thread(handles)
            .partition(|(_, handles)| handles.iter().any(|(_, handle)| handle.is_none()));
        jobs.extend(opened);
        // No thread is woken for handles that it never had.
        if let Some((_, first)) = jobs.first_mut() {
            first.extend(unopened.into_iter().flat_map(|(_, handles)| handles));
        }
        let jobs = jobs.into_iter().map(|(thread, handles)| {
            let job = move |worker: &mut Worker| {
                for (round, unopened) in handles {
                    match unopened {
                        Some(handle) => drop(ManuallyDrop::into_inner(handle)),
                        None => worker.close(round),
                    }
                }
            };
            (thread, job)
        });
        batch.incident = self.workers.run(Stage::Drop, jobs, || ()).err();
    }
}

/// Regroups what each round has for each thread: for each thread, what it has in each round.
fn by_thread<T>(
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
