//! The sizes of a run's rounds. Different bugs need different ones:
//!
//! | rounds | find |
//! |---|---|
//! | full | narrow races, which need many tries on a warm structure |
//! | short, each on a fresh structure | faults of the first operations, and those that later traffic heals |
//! | openings, with a pause in the first call | races of what is set up on first use |
//! | on 2 or 3 threads | races that need the same two threads on the cores at once |
//! | growing and shrinking | resizes, splits and merges |
//! | swinging: the same, small and often | what goes stale if a resize and its undoing fit in one pause |
//!
//! Whatever the options fix is the same in all of them.

use std::time::Duration;

use super::{
    data_type::Limits,
    draw::{Draw, stream_seed},
    plan::{OPENING_OPS, ORDINARY_SIZE, Plan, Size},
};
use crate::{
    options::Options,
    preempt::{Pause, Preemption},
};

/// A fixed cycle, so that even a brief run has each. Full rounds get about half of the time.
/// `None` is left to the data type: a channel opens, and a container swings.
const CYCLE: [Option<Size>; 16] = {
    let [full, short, medium] = [Some(Size::Full), Some(Size::Short), Some(Size::Medium)];
    let growing = Some(Size::Growing);
    [
        full, short, full, medium, None, full, short, growing, //
        full, None, short, full, medium, full, None, full,
    ]
};

/// Rounds grow in turn to these fractions of the greatest size.
const GROWTH_DIVISORS: [u64; 4] = [8, 1, 128, 4];
const SWINGS: [u64; 4] = [64, 48, 96, 128];
const DEFAULT_GROWTH: u64 = 32_768;
const MOST_GROWTH: u64 = 1 << 20;
const OPS_PER_ITEM: u64 = 4;

/// A growing round is cut off after this long for each item, since a list may take minutes.
const TIME_PER_ITEM: Duration = Duration::from_micros(4);
const LEAST_GROWTH_TIME: Duration = Duration::from_millis(30);

/// Long enough for another thread to go through a whole swing.
const LONG_SLEEPS: Preemption =
    Preemption { longest_run: Duration::from_micros(100), pause: Pause::Sleep(50), opens: false };

/// Rounds up to this long share one start of the threads, until they have so many operations.
const LONGEST_SHARED: usize = 256;
const SERIES_OPS: usize = 4096;

/// If the rounds are counted, one series takes at most one in so many.
const LEAST_SERIES: u64 = 1000;

/// Rounds of one size, on the same threads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Series {
    /// That of its first round.
    plan: Plan,
    pub(crate) rounds: u64,
    pub(crate) preemption: Preemption,
    /// After how long a round is cut off.
    pub(crate) time_limit: Option<Duration>,
    /// Whether its round is a good one to leave as the last, which the user may have saved.
    pub(crate) may_end_run: bool,
}

impl Series {
    /// The plan of the round with this index, counted from 0.
    pub(crate) fn plan(&self, index: u64) -> Plan {
        let Plan { seed, typical, .. } = self.plan;
        Plan { seed: stream_seed(seed, index), typical: typical && index == 0, ..self.plan }
    }
}

/// Gives a run its series, for ever.
#[derive(Debug, Clone)]
pub(crate) struct Planner<'a> {
    options: &'a Options,
    limits: Limits,
    seed: u64,
    soak: bool,
    /// The size to which the largest rounds grow.
    greatest_growth: u64,
    planned: u64,
}

impl<'a> Planner<'a> {
    pub(crate) fn new(options: &'a Options, limits: Limits, seed: u64, soak: bool) -> Self {
        let by_size = options.max_size.map(|size| size as u64 / 2);
        let greatest_growth = match (options.keys, by_size) {
            (Some(keys), _) => by_size.unwrap_or(MOST_GROWTH).min(MOST_GROWTH).min(keys as u64),
            (None, Some(size)) => size.min(DEFAULT_GROWTH),
            (None, None) if soak => ORDINARY_SIZE / 2,
            (None, None) => DEFAULT_GROWTH,
        };
        Self { options, limits, seed, soak, greatest_growth, planned: 0 }
    }

    /// Keeps all later rounds within the ordinary size.
    pub(crate) fn limit_growth(&mut self) {
        self.greatest_growth = self.greatest_growth.min(ORDINARY_SIZE / 2);
    }

    pub(crate) fn next(&mut self) -> Series {
        let Options { threads, ops, rounds, max_size, .. } = *self.options;
        let (number, cycle) = (self.planned, CYCLE.len() as u64);
        self.planned += 1;
        let mut draw = Draw::new(stream_seed(self.seed, number), number == 0);
        let most_rounds = rounds.map_or(u64::MAX, |rounds| rounds / LEAST_SERIES);
        let size = match CYCLE[(number % cycle) as usize].unwrap_or(self.limits.own_size) {
            Size::Short | Size::Medium | Size::Opening
                if ops.is_some() || self.soak || most_rounds == 0 =>
            {
                Size::Full
            }
            Size::Growing | Size::Swinging
                if !self.limits.grows || ops.is_some_and(|ops| ops <= LONGEST_SHARED) =>
            {
                Size::Full
            }
            // Among many threads, some other would disturb the one that is paused.
            Size::Swinging if threads.is_some_and(|threads| threads > 3) => Size::Full,
            size => size,
        };

        let divisor = GROWTH_DIVISORS[(number / cycle) as usize % GROWTH_DIVISORS.len()];
        let growth = match size {
            Size::Growing => Some(self.greatest_growth / divisor),
            Size::Swinging => Some(draw.pick(&SWINGS).min(self.greatest_growth)),
            _ => None,
        };
        let fits = ops.map_or(u64::MAX, |ops| ops as u64 / OPS_PER_ITEM);
        let growth = growth.map(|size| size.min(fits).max(1));
        let length = ops.unwrap_or_else(|| match size {
            Size::Short => draw.pick(&[16, 8, 16, 24, 32]),
            Size::Opening => OPENING_OPS,
            Size::Medium => draw.pick(&[256, 64, 128]),
            Size::Full | Size::Growing | Size::Swinging => {
                self.limits.ops.max((OPS_PER_ITEM * growth.unwrap_or(0)) as usize)
            }
        });
        let most = self.limits.threads;
        let active = match size {
            Size::Full => draw.pick(&[most, most, most, 2, 3, 4]),
            Size::Short => draw.pick(&[2, 2, 2, 3, 3, 4]),
            Size::Opening => draw.pick(&[3, 3, 3, 3, 2, 4]),
            Size::Medium | Size::Growing => draw.pick(&[2, 2, 3, 4]),
            Size::Swinging => draw.pick(&[2, 2, 2, 3]),
        };
        let shared = length <= LONGEST_SHARED && !self.soak;
        let rounds = if shared { (SERIES_OPS / length) as u64 } else { 1 };

        // Beyond the ordinary size there is no promise to keep, and no quota need slow the growth.
        let beyond = growth.filter(|&size| size > ORDINARY_SIZE / 2);
        let largest = beyond.map_or(ORDINARY_SIZE, |size| 8 * size);
        let plan = Plan {
            seed: draw.bits(),
            typical: number == 0,
            ops: length,
            threads: match threads {
                None if active < 8 => active,
                // A team may have more handles than it was asked for.
                _ => usize::MAX,
            },
            cast_seed: draw.bits(),
            max_size: max_size.map_or(largest, |size| size as u64),
            growth,
        };
        let time_limit = |size| LEAST_GROWTH_TIME.max(TIME_PER_ITEM * size as u32);
        Series {
            plan,
            rounds: if ops.is_some() { rounds } else { rounds.min(most_rounds).max(1) },
            preemption: match size {
                Size::Swinging => LONG_SLEEPS,
                Size::Opening => Preemption { opens: true, ..draw_preemption(&mut draw, shared) },
                _ => draw_preemption(&mut draw, shared),
            },
            time_limit: growth.filter(|_| ops.is_none()).map(time_limit),
            may_end_run: size == Size::Full || ops.is_some(),
        }
    }
}

/// Races between two cores need no interrupt, and one can cost as much as hundreds of operations,
/// so some rounds have few. A round of turns takes three times as long as the others; one in twelve
/// gives them a fifth of the time. Threads that go through `many` rounds together cannot take turns.
fn draw_preemption(draw: &mut Draw, many: bool) -> Preemption {
    const RUNS: &[u32] = &[30, 10, 30, 30, 100, 1000];
    let (microseconds, pause) = match draw.pick(&[0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 2, 3]) {
        1 => (draw.pick(RUNS), Pause::Sleep(draw.pick(&[10, 10, 100]))),
        2 => (draw.pick(&[10, 10, 30]), Pause::Spin(4)),
        3 if !many => (5, Pause::Lend(draw.pick(&[4, 12, 24]))),
        _ => (draw.pick(RUNS), Pause::Yield),
    };
    Preemption { longest_run: Duration::from_micros(microseconds.into()), pause, opens: false }
}
