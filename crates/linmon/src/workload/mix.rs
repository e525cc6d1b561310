//! The order in which one thread puts, takes and looks.

use crate::request::{Role, Verb};

/// How often each verb is drawn, relative to the others.
#[derive(Debug, Clone, Copy)]
pub(super) struct Weights {
    pub(super) put: u32,
    pub(super) take: u32,
    pub(super) look: u32,
}

/// Draws verbs in bursts.
#[derive(Debug)]
pub(super) struct Mix {
    /// Each verb fills its share of the table, so a draw needs no branch.
    table: [Verb; 64],
    burst: u32,
    verb: Verb,
    left_in_burst: u32,
}

impl Mix {
    /// A mix of the verbs that `role` has, which starts with `prefill` puts.
    pub(super) fn new(weights: Weights, role: Role, burst: u32, prefill: u32) -> Self {
        let put = weights.put * u32::from(role.puts);
        let take = weights.take * u32::from(role.takes);
        let total = put + take + weights.look * u32::from(role.looks);
        let table = std::array::from_fn(|index| match index as u32 * total / 64 {
            point if point < put => Verb::Put,
            point if point < put + take => Verb::Take,
            _ => Verb::Look,
        });
        Self { table, burst, verb: Verb::Put, left_in_burst: prefill * u32::from(role.puts) }
    }

    #[inline]
    pub(super) fn next(&mut self, random_bits: u32) -> Verb {
        if self.left_in_burst == 0 {
            self.verb = self.table[random_bits as usize % 64];
            self.left_in_burst = 1 + (((random_bits >> 16) * self.burst) >> 16);
        }
        self.left_in_burst -= 1;
        self.verb
    }
}
