//! Plans the style and size of each round of a run. A setting that the user's options fix is the
//! same in every round.

use std::{fmt::Debug, time::Duration};

use super::{
    data_type::{Lifetime, Limits},
    draw::{Draw, stream_seed},
    plan::{AGEING_OPS, ORDINARY_SIZE, Plan},
    style::{ALL_THREADS, PauseKind, Preemption, Settings, Style},
};
use crate::{
    encoding::encodable,
    options::{self, Options},
};

/// Successive growing rounds reach the greatest size divided by each of these. The first divisor is
/// 1, so that every default run reaches the greatest size.
const GROWTH_DIVISORS: [u64; 4] = [1, 8, 128, 4];
const DEFAULT_GROWTH: u64 = 32_768;
const MOST_GROWTH: u64 = 1 << 20;
const OPS_PER_ITEM: u64 = 4;

/// The peak sizes of swinging rounds, in which a structure repeatedly grows and shrinks. Each is
/// just above a power of two, so that a buffer doubles on the way up. On the way down it falls
/// below a quarter of its new capacity, where buffers usually shrink.
const SWINGS: [u64; 4] = [80, 40, 80, 160];

/// The sizes to which fresh structures grow in filling rounds.
const FILLS: [u64; 4] = [128, 128, 256, 512];

/// A growing round is cut off once a thread has used this much processor time per item of the
/// target size. Otherwise a structure with linear-time operations, such as a list, may take
/// minutes.
const TIME_PER_ITEM: Duration = Duration::from_micros(if cfg!(unoptimised) { 40 } else { 8 });
const LEAST_GROWTH_TIME: Duration = TIME_PER_ITEM.saturating_mul(8192);

/// Starting a thread on a round is as much work as this many calls.
const WORK_OF_START: usize = 8;

/// If the options fix fewer operations per round than this, no structure is aged, since that would
/// take too many rounds.
const LEAST_OPS_TO_AGE: usize = 1000;

/// Filling rounds, and any rounds up to this long, are run in batches, to share the cost of waking
/// the threads.
const LONGEST_SHARED: usize = 256;
/// The most operations of a series of such rounds.
const SERIES_OPS: usize = 4096;

/// If the options limit all rounds to `LONGEST_SHARED` operations or fewer, only one series in this
/// many uses all threads. The others have the style `Short`, which prefers few threads.
const CROWDED_ONE_IN: u64 = 6;

/// If the options fix the number of rounds but not their length, series are kept short enough for
/// the run to have at least this many, or else have one round each.
const LEAST_SERIES: u64 = 1000;

/// Rounds of one style and size, on the same threads.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Series {
    /// The plan of its first round.
    plan: Plan,
    pub(crate) rounds: u64,
    pub(crate) preemption: Preemption,
    /// What one round counts towards the work of the run.
    pub(crate) work_of_round: u64,
    /// The processor time after which a thread ends its part of a round early. The drain gets the
    /// same limit again.
    pub(crate) time_limit: Option<Duration>,
    /// Whether the run may end after this series. The user may save the history of the last round,
    /// so a run ends on a full round, unless the options fix the length of all rounds.
    pub(crate) may_end_run: bool,
}

encodable! { struct Series { plan, rounds, preemption, work_of_round, time_limit, may_end_run } }

impl Series {
    /// The plan of the round with this index, counted from 0.
    pub(crate) fn plan(&self, index: u64) -> Plan {
        let Plan { seed, typical, .. } = self.plan;
        Plan { seed: stream_seed(seed, index), typical: typical && index == 0, ..self.plan }
    }
}

/// How a run that otherwise builds a fresh structure for each round *ages* one structure: it gives
/// it very many operations, to find counters that wrap around.
pub(crate) enum Ageing<'a> {
    /// In a soak, which keeps one structure over many rounds. The planner plans those rounds.
    OverRounds(Planner<'a>),
    InOneRound(Series),
}

/// Generates the endless sequence of series for a run.
#[derive(Debug, Clone)]
pub(crate) struct Planner<'a> {
    options: &'a Options,
    limits: Limits,
    seed: u64,
    soak: bool,
    /// The size to which the largest rounds grow.
    greatest_growth: u64,
    divisors: [u64; 4],
    planned: u64,
    has_aged: bool,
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
        let (divisors, planned, has_aged) = (GROWTH_DIVISORS, 0, false);
        Self { options, limits, seed, soak, greatest_growth, divisors, planned, has_aged }
    }

    /// The plan of the first round of a run on fresh structures.
    pub(crate) fn first_plan(options: &'a Options, limits: Limits, seed: u64) -> Plan {
        Self::new(options, limits, seed, false).next().plan(0)
    }

    /// Whether [`take_ageing`](Self::take_ageing) has yet to give a plan.
    pub(crate) fn will_age(&self) -> bool {
        self.ageing().is_some()
    }

    /// How this run ages a structure. It does so at most once.
    pub(crate) fn take_ageing(&mut self) -> Option<Ageing<'a>> {
        self.ageing().inspect(|_| self.has_aged = true)
    }

    /// The plan for ageing a structure. `None` if one has already been aged, or if the data type or
    /// the options rule it out.
    fn ageing(&self) -> Option<Ageing<'a>> {
        let mut planner = Self::new(self.options, self.limits, !self.seed, true);
        match (self.limits.lifetime, self.options.ops) {
            _ if self.has_aged || self.options.rounds.is_some() => None,
            (Lifetime::ManyRounds, ops) if ops.is_none_or(|ops| ops >= LEAST_OPS_TO_AGE) => {
                planner.greatest_growth = planner.greatest_growth.min(ORDINARY_SIZE / 2);
                Some(Ageing::OverRounds(planner))
            }
            (Lifetime::OneRound, None) => {
                planner.limits = Limits { ops: AGEING_OPS, threads: 2, ..self.limits };
                let mut series = planner.next();
                series.plan.is_ageing = true;
                Some(Ageing::InOneRound(series))
            }
            _ => None,
        }
    }

    /// The style of the next series: that of the cycle, unless the options rule it out.
    fn style(&self, most_rounds: u64) -> Style {
        let Options { threads, ops, .. } = *self.options;
        let style = self.limits.cycle[self.planned as usize % self.limits.cycle.len()];
        let can_grow = ops.is_none_or(|ops| ops > LONGEST_SHARED);
        // Threads that have a few calls each spend most of a round waiting for each other.
        if !can_grow && !self.planned.is_multiple_of(CROWDED_ONE_IN) {
            return Style::Short;
        }
        let suits = match style {
            Style::Full => true,
            Style::Short | Style::Medium | Style::Opening | Style::Filling => {
                ops.is_none() && !self.soak && most_rounds > 0
            }
            Style::Growing => can_grow,
            // A swing should fit into one pause of another thread, which more threads would
            // disturb.
            Style::Swinging => can_grow && threads.is_none_or(|threads| threads <= 3),
        };
        if suits && !is_skipped(style) { style } else { Style::Full }
    }

    /// The size to which the structures of the next series grow.
    fn growth(&mut self, style: Style, draw: &mut Draw) -> Option<u64> {
        let size = match style {
            Style::Growing => {
                let size = self.greatest_growth / self.divisors[0];
                self.divisors.rotate_left(1);
                size
            }
            Style::Swinging => draw.pick(&SWINGS).min(self.greatest_growth),
            Style::Filling => draw.pick(&FILLS).min(self.greatest_growth),
            _ => return None,
        };
        let fits = self.options.ops.map_or(u64::MAX, |ops| ops as u64 / OPS_PER_ITEM);
        Some(size.min(fits).max(1))
    }

    pub(crate) fn next(&mut self) -> Series {
        let Options { threads, ops, rounds, max_size, .. } = *self.options;
        let typical = self.planned == 0;
        let mut draw = Draw::new(stream_seed(self.seed, self.planned), typical);
        let most_rounds = rounds.map_or(u64::MAX, |rounds| rounds / LEAST_SERIES);
        let style = self.style(most_rounds);
        let growth = self.growth(style, &mut draw);
        self.planned += 1;

        let Settings { lengths, threads: thread_counts } = style.settings();
        let ops_to_grow = (OPS_PER_ITEM * growth.unwrap_or(0)) as usize;
        let length = ops.unwrap_or_else(|| match lengths {
            [] if style == Style::Filling => ops_to_grow,
            [] => self.limits.ops.max(ops_to_grow),
            _ => draw.pick(lengths),
        });
        let active = match draw.pick(thread_counts) {
            ALL_THREADS => self.limits.threads,
            few => few,
        };
        let shared = (length <= LONGEST_SHARED || style == Style::Filling) && !self.soak;
        let most_shared = (self.limits.starts / threads.unwrap_or(active)).max(1);
        let rounds = if shared { most_shared.min(SERIES_OPS / length) as u64 } else { 1 };

        // A round that grows beyond the ordinary size gets a much higher size limit, so that the
        // threads' quotas of puts do not hold its growth back.
        let beyond = growth.filter(|&size| size > ORDINARY_SIZE / 2);
        let largest = beyond.map_or(ORDINARY_SIZE, |size| 8 * size);
        let plan = Plan {
            seed: draw.bits(),
            typical,
            ops: length,
            threads: match threads {
                None if active < 8 => active,
                // Use every handle, since a team may have more than it was asked for.
                _ => usize::MAX,
            },
            threads_seed: draw.bits(),
            max_size: max_size.map_or(largest, |size| size as u64),
            growth,
            is_ageing: false,
        };
        // Cap the work that one round counts for. Otherwise a round that grows to very many keys
        // would use up the run's budget of work.
        let counted = ops.unwrap_or(length.min((OPS_PER_ITEM * DEFAULT_GROWTH) as usize));
        let time_limit = |size| LEAST_GROWTH_TIME.max(TIME_PER_ITEM * size as u32);
        let mut preemption = style.draw_preemption(&mut draw, shared);
        if let Preemption::AtRandom(rhythm) = &mut preemption
            && is_skipped(rhythm.pause)
        {
            rhythm.pause = PauseKind::Yield;
        }
        Series {
            plan,
            rounds: if ops.is_some() { rounds } else { rounds.min(most_rounds).max(1) },
            work_of_round: (counted + WORK_OF_START * threads.unwrap_or(active)) as u64,
            preemption: if self.limits.calls_spin { preemption.for_spinning() } else { preemption },
            time_limit: growth.filter(|_| ops.is_none() && !shared).map(time_limit),
            may_end_run: style == Style::Full || ops.is_some(),
        }
    }
}

/// Whether `LINMON_SKIP` disables this style or kind of pause, to measure what it contributes.
fn is_skipped(choice: impl Debug) -> bool {
    options::skipped().is_some_and(|name| format!("{choice:?}").starts_with(&name))
}
