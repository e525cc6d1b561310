//! What a correct run is made of.

use rand::{RngExt, rngs::SmallRng};

/// The mix of operations.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mix {
    /// The share of updates that put a value in.
    pub(crate) puts: f64,
    /// The share of peeks, or of a multiset's operations besides adds and successful removes.
    pub(crate) peeks: f64,
    /// The share of values put in that were put in before.
    pub(crate) repeats: f64,
    /// How many keys a set, multiset or map uses.
    pub(crate) keys: u64,
    /// Whether a value that leaves a set gives way to a new one, so that each is added once.
    pub(crate) fresh_keys: bool,
    pub(crate) capacity: Option<u64>,
}

/// Hands out the values 1, 2, 3 and so on, and now and then an earlier one again.
#[derive(Debug, Default)]
pub(super) struct Values {
    made: u64,
}

impl Values {
    pub(super) fn next(&mut self, mix: &Mix, rng: &mut SmallRng) -> u64 {
        let repeat = self.made > 0 && rng.random_bool(mix.repeats);
        self.made += u64::from(!repeat);
        if repeat { rng.random_range(1..=self.made) } else { self.made }
    }
}
