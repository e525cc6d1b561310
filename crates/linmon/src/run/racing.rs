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
    preempt::{self, Opener, Openings, Pause, Preempter, Preemption},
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
    /// The thread that opens each round, if they are opened.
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
        let opened = casts.iter().filter(|_| preemption.opens);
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
        let preempter = |timer| Preempter::new(timer, self.preemption, self.lending.clone(), seed);
        let (preempter, opener) = match self.preemption.opens {
            true => (None, timer.map(|timer| Opener::new(timer, self.openings.clone()))),
            false => (timer.map(preempter), None),
        };
        let random = Random::seed_from_u64(!seed);
        Box::new(Racer { race: self, thread, preempter, opener, to_open: None, random })
    }
}

struct Racer<'a> {
    race: &'a Racing,
    thread: usize,
    preempter: Option<Preempter<'a>>,
    opener: Option<Opener<'a>>,
    /// The round that its next call opens.
    to_open: Option<usize>,
    random: Random,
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
        self.to_open.take().into_iter().for_each(|round| self.race.openings.open(round));
        if round > 0 {
            self.await_others(round);
        }
        match self.opener.as_ref().and(self.race.openers.get(round)) {
            Some(&opener) if opener == self.thread => self.to_open = Some(round),
            Some(_) => self.await_opening(round),
            None => {}
        }
        (0..self.random.random_range(0..STAGGER)).for_each(|_| hint::spin_loop());
    }

    fn before_call(&mut self) -> bool {
        if let (Some(opener), Some(round)) = (&self.opener, self.to_open) {
            self.to_open = None;
            opener.aim(round, self.random.random_range(Duration::ZERO..=OPENING_LEAD));
        }
        self.preempter.iter_mut().for_each(Preempter::before_operation);
        !self.race.stop.is_halted()
    }

    fn give_way(&mut self) {
        // While threads take turns, no other could use the core.
        let takes_turns = matches!(self.race.preemption.pause, Pause::Lend(_));
        if self.race.is_patient() && !(takes_turns && self.preempter.is_some()) {
            self.race.yield_core(&mut Instant::now());
        }
    }
}
