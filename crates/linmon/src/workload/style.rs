//! The styles of round, and the order in which they follow each other. Different bugs need different
//! styles.

use std::time::Duration;

use Style::*;

use super::{
    draw::Draw,
    plan::TINY_OPS,
    preemption::{PauseKind, Preemption, Rhythm, draw_pauses},
};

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
