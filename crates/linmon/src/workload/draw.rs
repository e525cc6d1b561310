//! Seeded choices.

use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

pub(crate) type Random = Xoshiro256PlusPlus;

/// Makes the random choices that distinguish one round from another.
#[derive(Debug)]
pub(crate) struct Draw {
    random: Random,
    typical: bool,
}

impl Draw {
    /// A `typical` round takes the first of each set of choices.
    pub(crate) fn new(seed: u64, typical: bool) -> Self {
        Self { random: Random::seed_from_u64(seed), typical }
    }

    /// One of `choices`, of which there is at least one.
    pub(crate) fn pick<T: Copy>(&mut self, choices: &[T]) -> T {
        let index = self.below(choices.len() as u64);
        choices[if self.typical { 0 } else { index as usize }]
    }

    /// A number less than `bound`, or 0.
    pub(crate) fn below(&mut self, bound: u64) -> u64 {
        below(self.bits() as u32, bound)
    }

    pub(crate) fn bits(&mut self) -> u64 {
        self.random.random()
    }

    /// A generator of its own, for one thread.
    pub(crate) fn fork(&mut self) -> Random {
        Random::seed_from_u64(self.bits())
    }
}

/// Scales 32 random `bits` to a number less than `bound`, or 0.
#[inline]
pub(crate) fn below(bits: u32, bound: u64) -> u64 {
    ((u128::from(bits) * u128::from(bound)) >> u32::BITS) as u64
}

/// The seed of stream number `stream` of `seed`. Neighbouring seeds share no stream.
pub(crate) fn stream_seed(seed: u64, stream: u64) -> u64 {
    let scramble = |number| Random::seed_from_u64(number).random::<u64>();
    scramble(scramble(seed).wrapping_add(stream))
}

/// One of `choices`, of which there is at least one.
pub(crate) fn pick<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.random_range(0..choices.len())]
}

/// A *chance* is a number from 0 for never up to this.
pub(crate) const ALWAYS: u32 = 64;

pub(crate) fn happens(random: &mut Random, chance: u32) -> bool {
    chance > 0 && random.random_range(0..ALWAYS) < chance
}
