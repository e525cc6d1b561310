//! The preemptive scheduler, which finds the bugs: all threads run at once, and signals pause them
//! inside their operations.
//!
//! | module | job |
//! |---|---|
//! | `random` | pauses every thread again and again, at random moments |
//! | `first_call` | pauses one thread once, within its first call |
//! | `latency` | learns how long it takes to set an alarm |

mod first_call;
mod latency;
mod random;

use std::{
    hint,
    sync::{
        Arc,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
    time::{Duration, Instant},
};

use crossbeam_utils::CachePadded;
use foldhash::HashMap;
use linmon_history::{History, Operation, Stamp, Thread};
use rand::{RngExt, SeedableRng};

use crate::{
    clock::Ticks,
    error::Error,
    exec::{
        Batch, Finding, RecordedPause, Round, Runner, Scheduler, Stop, ThreadScheduler, TimeLimit,
        Timekeeper, check_batch,
    },
    os::{self, Timer, Unwinder, yield_core},
    progress::Phase,
    workload::{Plan, Preemption, Random, Scripts, Series, stream_seed},
};
use first_call::{Opener, Openings};
use random::{Lending, Preempter};

/// Runs the first rounds of `plans` as one batch. Only the last finding can be a failure.
pub(crate) fn run_batch(
    runner: &mut Runner,
    series: &Series,
    plans: &[Plan],
    timekeeper: &Timekeeper,
) -> Result<Vec<Finding>, Error> {
    let mut batch = runner.build(plans)?;
    execute(runner, &mut batch, plans, series, timekeeper)?;
    // Values that stay inside put the structure's `Drop` to the test.
    let leaves_values = runner.workers.account().is_used() && plans[0].seed.is_multiple_of(4);
    runner.drain(&mut batch, leaves_values, series.time_limit)?;

    let (mut findings, mut last) = check_batch(runner, batch, &|| timekeeper.is_overdue())?;
    if last.is_failure() {
        last.origin = Some((*series, plans[findings.len()]));
        last.pauses = pauses_across(runner, &last.history, last.failing_operations());
    }
    findings.push(last);
    Ok(findings)
}

/// Runs a round on each structure of `batch`, by its one of `plans`, which are of `series`.
pub(crate) fn execute(
    runner: &mut Runner,
    batch: &mut Batch,
    plans: &[Plan],
    series: &Series,
    timekeeper: &Timekeeper,
) -> Result<(), Error> {
    runner.facts.phases.enter(Phase::Racing);
    let assigned = |(round, plan): (&mut Round, _)| round.workload.scripts(&round.roles, plan);
    let assignments: Vec<_> = batch.rounds.iter_mut().zip(plans).map(assigned).collect();
    for threads in assignments.iter().map(Vec::len) {
        let (fewest, most) = runner.facts.threads.unwrap_or((threads, threads));
        runner.facts.threads = Some((fewest.min(threads), most.max(threads)));
    }
    (0..runner.workers.count()).for_each(|thread| runner.workers.journal(thread).pauses().clear());
    let stop = runner.workers.resume();
    let scheduler = PreemptiveScheduler::new(&assignments, series, plans[0].seed, stop.clone());
    let work = assignments.len() as u64 * series.work_of_round;
    timekeeper.add_work(if scheduler.is_parallel() { work } else { work / 2 });
    runner.execute(batch, assignments, Arc::new(scheduler), || {
        if timekeeper.must_stop() {
            stop.halt();
        }
    })
}

/// The pauses of the latest batch in those operations of `history` that are one of
/// `failing_operations`, or overlap one.
pub(crate) fn pauses_across(
    runner: &Runner,
    history: &History,
    failing_operations: &[Operation],
) -> Vec<RecordedPause> {
    // A call that never returned would overlap all that came later.
    let overlaps = |operation: &Operation, anchor: &Operation| {
        let end = if anchor.is_pending() { anchor.call } else { anchor.returned };
        operation.call <= end && anchor.call <= operation.returned
    };
    let is_across = |it: &&Operation| failing_operations.iter().any(|anchor| overlaps(it, anchor));
    // Of the parts of one call, the first stands for all.
    let across = history.operations().iter().filter(is_across).rev();
    let by_call: HashMap<(Thread, Stamp), _> =
        across.map(|it| ((it.thread, it.call), *it)).collect();

    let (mut pauses, mut unwinder) = (Vec::new(), Unwinder::default());
    for thread in 0..runner.workers.count() {
        let operation =
            |ticks| by_call.get(&(Thread(thread as u32), runner.stamper.stamp(Ticks(ticks))));
        let stacks = runner.workers.journal(thread).pauses().stacks(|tag| operation(tag).is_some());
        pauses.extend(stacks.map(|(tag, stack)| RecordedPause {
            thread: Thread(thread as u32),
            operation: operation(tag).copied(),
            calls: unwinder.addresses(&stack),
        }));
    }
    pauses
}

/// How often a thread spins while it waits for the others, before it yields: if there is a core for
/// each thread, and if there is not.
const SPINS: u32 = 1000;
const CROWDED_SPINS: u32 = 40;

/// The most spins by which a thread starts a round late, so that the first calls meet at every
/// offset.
const STAGGER: u32 = 16;

/// How long threads wait for a round to be opened, and the most that its first call is ahead of
/// the alarm's usual moment.
const OPENING_WAIT: Duration = Duration::from_micros(200);
const OPENING_LEAD: Duration = Duration::from_micros(1);

/// Starts all threads on each round together, and has them preempted.
struct PreemptiveScheduler {
    preemption: Preemption,
    lending: Arc<Lending>,
    /// The thread that opens each round, if first calls are preempted.
    openers: Vec<usize>,
    openings: Arc<Openings>,
    stop: Stop,
    seed: u64,
    cores: usize,
    /// The threads that take part in any round, in order.
    threads: Vec<usize>,
    placement: Placement,
    /// The processor time after which a thread cuts the round off.
    time_limit: Option<Duration>,
    /// How many threads have yet to begin the batch, and how many have yet to reach each round.
    absent: AtomicUsize,
    absent_from: Vec<CachePadded<AtomicUsize>>,
}

/// On which cores the threads start. They stay free to move.
#[derive(Debug, Clone, Copy)]
enum Placement {
    /// Wherever they are.
    Unchanged,
    /// On as many as possible. Linux tends to keep a few threads on one core, where the narrowest
    /// races never happen.
    Spread,
    /// On one, because other programs compete for the cores. Threads on different cores then seldom
    /// run at the same time, and each would make all its calls alone.
    Gathered,
}

impl PreemptiveScheduler {
    /// A scheduler for rounds with these `assignments`.
    fn new(assignments: &[Scripts], series: &Series, seed: u64, stop: Stop) -> Self {
        let mut threads: Vec<_> = assignments.iter().flatten().map(|&(thread, _)| thread).collect();
        threads.sort_unstable();
        threads.dedup();
        os::sample_load();
        let is_busy = os::is_machine_busy();
        let cores = if is_busy { 1 } else { os::cores().len() };
        let preemption = series.preemption.for_cores(cores);
        let placement = if is_busy {
            Placement::Gathered
        } else if seed.is_multiple_of(2) || preemption.needs_cores() || assignments.len() > 1 {
            Placement::Spread
        } else {
            Placement::Unchanged
        };
        let mut random = Random::seed_from_u64(seed);
        let opened = assignments.iter().filter(|_| matches!(preemption, Preemption::OfFirstCall));
        Self {
            preemption,
            openers: opened
                .map(|assigned| assigned[random.random_range(0..assigned.len())].0)
                .collect(),
            openings: Arc::default(),
            lending: Arc::default(),
            stop,
            seed,
            cores,
            placement,
            time_limit: series.time_limit,
            absent: threads.len().into(),
            threads,
            absent_from: assignments
                .iter()
                .map(|assigned| CachePadded::new(assigned.len().into()))
                .collect(),
        }
    }

    /// Whether its threads can run at the same time, on different cores.
    fn is_parallel(&self) -> bool {
        self.cores > 1
    }
}

impl Scheduler for PreemptiveScheduler {
    fn enter<'a>(
        &'a self,
        thread: usize,
        timer: Option<&'a mut Timer>,
    ) -> Box<dyn ThreadScheduler + 'a> {
        let first_core = usize::from((self.seed >> 16) as u16);
        match self.placement {
            Placement::Spread if timer.is_some() => {
                os::move_to(first_core + self.threads.partition_point(|&other| other < thread));
            }
            Placement::Gathered => os::move_to(first_core),
            Placement::Spread | Placement::Unchanged => {}
        }
        // A barrier that sleeps would wake its threads one by one.
        self.absent.fetch_sub(1, Relaxed);
        while self.absent.load(Relaxed) > 0 && !self.stop.is_halted() {
            yield_core();
        }
        let seed = stream_seed(self.seed, thread as u64);
        let pauses = match (timer, self.preemption) {
            (None, _) => Pauses::None,
            (Some(timer), Preemption::AtRandom(rhythm)) => {
                Pauses::AtRandom(Preempter::new(timer, rhythm, self.lending.clone(), seed))
            }
            (Some(timer), Preemption::OfFirstCall) => {
                Pauses::OfFirstCall { opener: Opener::new(timer, self.openings.clone()), due: None }
            }
        };
        let (random, time_limit) =
            (Random::seed_from_u64(!seed), TimeLimit::start(self.time_limit));
        Box::new(PreemptedThread { scheduler: self, thread, pauses, random, time_limit })
    }
}

struct PreemptedThread<'a> {
    scheduler: &'a PreemptiveScheduler,
    thread: usize,
    pauses: Pauses<'a>,
    random: Random,
    time_limit: TimeLimit,
}

enum Pauses<'a> {
    None,
    AtRandom(Preempter<'a>),
    /// `due` is the round that the thread's next call opens.
    OfFirstCall {
        opener: Opener<'a>,
        due: Option<usize>,
    },
}

impl PreemptedThread<'_> {
    /// Left alone, one thread would be through all short rounds before another had begun.
    fn await_others(&self, round: usize) {
        let scheduler = self.scheduler;
        let absent = &scheduler.absent_from[round];
        let mut spins =
            if scheduler.threads.len() <= scheduler.cores { SPINS } else { CROWDED_SPINS };
        let mut missing = absent.fetch_sub(1, Relaxed) - 1;
        while missing > 0 && !scheduler.stop.is_halted() {
            if missing < scheduler.cores && spins > 0 {
                spins -= 1;
                hint::spin_loop();
            } else {
                yield_core();
            }
            missing = absent.load(Relaxed);
        }
    }

    fn await_opening(&self, round: usize) {
        let (scheduler, started) = (self.scheduler, Instant::now());
        while !scheduler.openings.is_open(round) && started.elapsed() < OPENING_WAIT {
            yield_core();
        }
    }
}

impl ThreadScheduler for PreemptedThread<'_> {
    fn before_round(&mut self, round: usize) {
        // An opener that made no call in the previous round must still let the others begin it.
        if let Pauses::OfFirstCall { due, .. } = &mut self.pauses {
            due.take().into_iter().for_each(|round| self.scheduler.openings.open(round));
        }
        if let Pauses::AtRandom(preempter) = &self.pauses {
            preempter.before_round();
        }
        if round > 0 {
            self.await_others(round);
        }
        if let Pauses::OfFirstCall { due, .. } = &mut self.pauses {
            if self.scheduler.openers[round] == self.thread {
                *due = Some(round);
            } else {
                self.await_opening(round);
            }
        }
        (0..self.random.random_range(0..STAGGER)).for_each(|_| hint::spin_loop());
    }

    fn before_call(&mut self) -> bool {
        match &mut self.pauses {
            Pauses::None => {}
            Pauses::AtRandom(preempter) => preempter.before_operation(),
            Pauses::OfFirstCall { opener, due } => {
                if let Some(round) = due.take() {
                    opener.aim(round, self.random.random_range(Duration::ZERO..=OPENING_LEAD));
                }
            }
        }
        if self.time_limit.is_reached() {
            self.scheduler.stop.halt();
        }
        !self.scheduler.stop.is_halted()
    }

    fn give_way(&mut self) {
        // In a round that lends, no other could use the core.
        let is_lending = matches!(&self.pauses, Pauses::AtRandom(it) if it.is_lending());
        if !is_lending {
            yield_core();
        }
    }
}
