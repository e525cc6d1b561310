//! The scheduler that finds bugs: all threads start each round together, and are preempted.

use std::{
    hint,
    sync::{
        Arc,
        atomic::{AtomicU32, AtomicUsize, Ordering::Relaxed},
    },
    thread,
    time::{Duration, Instant},
};

use crossbeam_utils::CachePadded;
use rand::{RngExt, SeedableRng};

use super::{
    scheduler::{Scheduler, Turns},
    stop::Stop,
};
use crate::{
    os::{self, Timer},
    preempt::{self, Opener, Openings, Preempter, Preemption},
    workload::{Cast, Random, stream_seed},
};

/// How often a thread spins for others that may be on a core, before it offers its own: if there
/// is a core for each, and if there is not.
const SPINS: u32 = 1000;
const CROWDED_SPINS: u32 = 40;

/// The most spins by which a thread starts a round late, so that the first calls meet at every
/// offset.
const STAGGER: u32 = 16;

/// On a busy machine each yield gives a whole time slice to another program. After a few waits
/// that take this long, threads no longer wait for each other.
const SLOW_WAIT: Duration = Duration::from_millis(2);
const MOST_SLOW_WAITS: u32 = 4;

/// How long threads wait for a round to be opened, and the most that its first call is ahead of
/// the alarm's usual moment.
const OPENING_WAIT: Duration = Duration::from_micros(200);
const OPENING_LEAD: Duration = Duration::from_micros(1);

pub(super) struct Racing {
    preemption: Preemption,
    lending: Arc<preempt::Turns>,
    /// The thread that opens each round, if first calls are preempted.
    openers: Vec<usize>,
    openings: Arc<Openings>,
    stop: Stop,
    seed: u64,
    cores: usize,
    /// Those that take part in any round, in order.
    threads: Vec<usize>,
    /// Whether threads are dealt out to the cores. A busy machine keeps a few threads on one core,
    /// where narrow races never happen.
    spreads: bool,
    /// The threads that have yet to arrive: at all, and at each round.
    absent: AtomicUsize,
    absent_from: Vec<CachePadded<AtomicUsize>>,
    slow_waits: AtomicU32,
}

impl Racing {
    /// A scheduler for rounds with these `casts`.
    pub(super) fn new(casts: &[Cast], preemption: Preemption, seed: u64, stop: Stop) -> Self {
        let mut threads: Vec<_> = casts.iter().flatten().map(|&(thread, _)| thread).collect();
        threads.sort_unstable();
        threads.dedup();
        let cores = os::cores().len();
        let preemption = preemption.on(cores);
        let mut random = Random::seed_from_u64(seed);
        let opened = casts.iter().filter(|_| matches!(preemption, Preemption::OfFirstCall));
        Self {
            preemption,
            openers: opened.map(|cast| cast[random.random_range(0..cast.len())].0).collect(),
            openings: Arc::default(),
            lending: Arc::default(),
            stop,
            seed,
            cores,
            spreads: seed.is_multiple_of(2) || preemption.needs_cores() || casts.len() > 1,
            absent: threads.len().into(),
            threads,
            absent_from: casts.iter().map(|cast| CachePadded::new(cast.len().into())).collect(),
            slow_waits: 0.into(),
        }
    }

    fn is_patient(&self) -> bool {
        self.slow_waits.load(Relaxed) < MOST_SLOW_WAITS && !self.stop.is_halted()
    }

    /// Offers the core to another thread, as part of a wait that began at `since`.
    fn yield_core(&self, since: &mut Instant) {
        thread::yield_now();
        if since.elapsed() > SLOW_WAIT {
            self.slow_waits.fetch_add(1, Relaxed);
            *since = Instant::now();
        }
    }
}

impl Scheduler for Racing {
    fn enter<'a>(&'a self, thread: usize, timer: Option<&'a mut Timer>) -> Box<dyn Turns + 'a> {
        if timer.is_some() && self.spreads {
            let place = self.threads.partition_point(|&other| other < thread);
            os::move_to(usize::from((self.seed >> 16) as u16) + place);
        }
        // A barrier that sleeps would wake its threads one by one.
        self.absent.fetch_sub(1, Relaxed);
        while self.absent.load(Relaxed) > 0 && !self.stop.is_halted() {
            thread::yield_now();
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
        Box::new(Racer { race: self, thread, pauses, random: Random::seed_from_u64(!seed) })
    }
}

struct Racer<'a> {
    race: &'a Racing,
    thread: usize,
    pauses: Pauses<'a>,
    random: Random,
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

impl Racer<'_> {
    /// Left alone, one thread would be through all short rounds before another had begun.
    fn await_others(&self, round: usize) {
        let race = self.race;
        let absent = &race.absent_from[round];
        let mut spins = if race.threads.len() <= race.cores { SPINS } else { CROWDED_SPINS };
        let (mut missing, mut since) = (absent.fetch_sub(1, Relaxed) - 1, None);
        while missing > 0 && race.is_patient() {
            if missing < race.cores && spins > 0 {
                spins -= 1;
                hint::spin_loop();
            } else {
                race.yield_core(since.get_or_insert_with(Instant::now));
            }
            missing = absent.load(Relaxed);
        }
    }

    fn await_opening(&self, round: usize) {
        let (race, started) = (self.race, Instant::now());
        let mut since = started;
        while !race.openings.is_open(round) && race.is_patient() && started.elapsed() < OPENING_WAIT
        {
            race.yield_core(&mut since);
        }
    }
}

impl Turns for Racer<'_> {
    fn before_round(&mut self, round: usize) {
        // It has made no call in the round before.
        if let Pauses::OfFirstCall { due, .. } = &mut self.pauses {
            due.take().into_iter().for_each(|round| self.race.openings.open(round));
        }
        if round > 0 {
            self.await_others(round);
        }
        if let Pauses::OfFirstCall { due, .. } = &mut self.pauses {
            if self.race.openers[round] == self.thread {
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
        !self.race.stop.is_halted()
    }

    fn give_way(&mut self) {
        // While threads take turns, no other could use the core.
        let takes_turns = matches!(&self.pauses, Pauses::AtRandom(it) if it.takes_turns());
        if self.race.is_patient() && !takes_turns {
            self.race.yield_core(&mut Instant::now());
        }
    }
}
