//! The styles of round: their sizes, how their threads are paused, and the order in which they follow
//! each other. Different bugs need different styles.

use std::time::Duration;

use super::{draw::Draw, plan::TINY_OPS};
use crate::encoding::encodable;
use Style::*;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Style {
    /// Narrow races need many tries on a warm structure.
    Full,
    /// Finds faults of the first operations, and those that later traffic heals.
    Short,
    Medium,
    /// A pause in the first call finds races of what is set up on first use.
    Opening,
    /// Growing large and shrinking to nothing brings resizes, splits and merges.
    Growing,
    /// A table passes each size only once, so many fresh ones grow to a few hundred keys.
    Filling,
    /// Growing and shrinking, small and often, finds what goes stale if both fit in one pause.
    Swinging,
}

/// A repeating order of styles. It is fixed, so that even a brief run has each style. The first
/// round is a full one.
pub(crate) type Cycle = &'static [Style];

/// For a structure that cannot be made to grow.
pub(crate) const STEADY: Cycle = &[Full, Short, Full, Medium, Full, Full, Short, Full];

#[rustfmt::skip]
pub(crate) const KEYED: Cycle = &[
    Full, Short, Full, Medium, Filling, Full, Growing, Short, Full, Filling,
    Full, Full, Short, Filling, Full, Medium, Growing, Full, Filling, Full,
];

/// Two thirds of the time go to full rounds, in which nearly all of our containers' narrow races
/// are found. A series of short rounds costs as much as a full round, and a growing one as five.
#[rustfmt::skip]
pub(crate) const CONTAINER: Cycle = &[
    Full, Short, Full, Swinging, Full, Full, Medium, Swinging,
    Full, Growing, Full, Full, Swinging, Full, Short, Full,
    Full, Swinging, Full, Full, Full, Swinging, Full, Full,
    Full, Short, Full, Swinging, Full, Full, Medium, Swinging,
    Full, Full, Full, Full, Swinging, Full, Full, Full,
    Full, Swinging, Full, Full, Full, Swinging, Full, Full,
];

/// A channel closes once in a round, so two thirds of the time go to short rounds and openings.
#[rustfmt::skip]
pub(crate) const CHANNEL: Cycle = &[
    Full, Short, Full, Medium, Opening, Full, Short, Full,
    Full, Opening, Short, Full, Medium, Full, Opening, Full,
];

/// Only a few named calls race in any round, so the longer rounds differ only in what comes before.
#[rustfmt::skip]
pub(crate) const CALLS: Cycle = &[
    Full, Short, Short, Medium, Short, Full, Short, Short,
    Full, Short, Short, Medium, Short, Full, Short, Filling,
];

/// As many threads as suit the data type.
pub(super) const ALL_THREADS: usize = usize::MAX;

/// Each is a list of choices. The first is the typical one.
pub(super) struct Settings {
    /// The operations of a round. With no choice, its size and its data type decide.
    pub(super) lengths: &'static [usize],
    /// Some races need the same two threads on the cores at once.
    pub(super) threads: &'static [usize],
}

impl Style {
    pub(super) fn settings(self) -> Settings {
        let (lengths, threads): (&[_], &[_]) = match self {
            Self::Full => (&[], &[ALL_THREADS, ALL_THREADS, ALL_THREADS, 2, 3, 4]),
            Self::Short => (&[16, 8, 16, 24, 32], &[2, 2, 2, 3, 3, 4]),
            Self::Medium => (&[256, 64, 128], &[2, 2, 3, 4]),
            Self::Opening => (&[TINY_OPS], &[3, 3, 3, 3, 2, 4]),
            Self::Growing => (&[], &[2, 2, 3, 4]),
            Self::Filling => (&[], &[2, 3, 3, 4]),
            Self::Swinging => (&[], &[2, 2, 2, 3]),
        };
        Settings { lengths, threads }
    }

    /// `is_batched` says whether the threads go through many rounds in one batch.
    pub(super) fn draw_preemption(self, draw: &mut Draw, is_batched: bool) -> Preemption {
        let (microseconds, pause) = match self {
            Self::Opening => return Preemption::OfFirstCall,
            // Long enough for another thread to go through a whole swing.
            Self::Swinging => (100, PauseKind::Sleep(50)),
            _ => draw_pauses(draw, is_batched),
        };
        let longest_run = Duration::from_micros(microseconds.into());
        Preemption::AtRandom(Rhythm { longest_run, pause, interrupts_spinning: false })
    }
}

/// How threads are preempted in one round. The preemptive scheduler carries it out.
#[derive(Debug, Clone, Copy)]
pub(crate) enum Preemption {
    /// Each thread, again and again, at random moments.
    AtRandom(Rhythm),
    /// One thread, once, within its first call.
    OfFirstCall,
}

encodable! { enum Preemption { AtRandom(rhythm), OfFirstCall } }

/// How often threads are paused, and how.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Rhythm {
    /// The longest that a thread works between two pauses.
    pub(crate) longest_run: Duration,
    pub(crate) pause: PauseKind,
    /// Whether a thread that spins in one call is made to yield, again and again.
    pub(crate) interrupts_spinning: bool,
}

encodable! { struct Rhythm { longest_run, pause, interrupts_spinning } }

impl Preemption {
    /// Whether it opens races only between threads on different cores.
    pub(crate) fn needs_cores(self) -> bool {
        matches!(self, Self::AtRandom(Rhythm { pause: PauseKind::Spin(_), .. }))
    }

    /// The nearest that suits calls which spin while they wait for each other. Whenever the thread
    /// that they wait for has no core, each of them would waste a time slice. So every thread has
    /// an alarm, which soon goes off. A ticket lock then ran some seventy times as fast on a busy
    /// machine.
    pub(super) fn for_spinning(self) -> Self {
        let pause = match self {
            Self::AtRandom(Rhythm { pause, .. }) if !matches!(pause, PauseKind::Lend(_)) => pause,
            _ => PauseKind::Yield,
        };
        let longest_run = Duration::from_micros(30);
        Self::AtRandom(Rhythm { longest_run, pause, interrupts_spinning: true })
    }

    /// The nearest that works on so many cores. On one core, only pauses make operations overlap, so
    /// they come more often.
    pub(crate) fn for_cores(self, cores: usize) -> Self {
        match self {
            Self::AtRandom(
                rhythm @ Rhythm {
                    longest_run, pause: PauseKind::Spin(_) | PauseKind::Yield, ..
                },
            ) if cores == 1 => {
                // Unoptimised code gets through only a few operations between pauses as it is.
                let shorter = (longest_run / 8).min(Duration::from_micros(10));
                let longest_run = if cfg!(unoptimised) { longest_run } else { shorter };
                Self::AtRandom(Rhythm { longest_run, pause: PauseKind::Yield, ..rhythm })
            }
            _ => self,
        }
    }
}

/// What a thread does when its alarm goes off.
#[derive(Debug, Clone, Copy)]
pub(crate) enum PauseKind {
    /// Stands still for up to so many microseconds, and keeps its core. Threads on different cores
    /// then stop and go by turns, each within the other's operation.
    Spin(u32),
    /// Lets another thread have the core, if one is waiting.
    Yield,
    /// Stands still for up to so many microseconds, even if no other thread wants the core.
    Sleep(u32),
    /// Lends the others up to so many operations. Only one thread runs at a time.
    Lend(u32),
}

encodable! { enum PauseKind { Spin(most), Yield, Sleep(most), Lend(most) } }

/// Draws the most microseconds between pauses, and what a pause is. Threads that go through a batch
/// of rounds together cannot lend.
///
/// Races between two cores need no interrupt, and one can cost as much as hundreds of operations,
/// so some rounds have few. A round that lends takes three times as long as the others; one in twelve
/// gives those a fifth of the time. Threads that slept longer than they ran found faults at half the
/// rate of the others.
fn draw_pauses(draw: &mut Draw, is_batched: bool) -> (u32, PauseKind) {
    const RUNS: &[u32] = &[30, 10, 30, 30, 100, 1000];
    match draw.pick(&[0, 0, 0, 0, 1, 1, 2, 2, 2, 2, 2, 3]) {
        1 => match draw.pick(&[10, 10, 100]) {
            10 => (draw.pick(RUNS), PauseKind::Sleep(10)),
            long => (long, PauseKind::Sleep(long)),
        },
        2 => (draw.pick(&[10, 10, 30]), PauseKind::Spin(4)),
        3 if !is_batched => (5, PauseKind::Lend(draw.pick(&[4, 12, 24]))),
        _ => (draw.pick(RUNS), PauseKind::Yield),
    }
}
