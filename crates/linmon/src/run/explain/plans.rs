//! The rounds that a search tries: mostly short ones, and for half of its time ones like that which
//! failed, since some faults need a large or well-used structure.

use std::time::Duration;

use rand::RngExt;

use super::improvise::pick;
use crate::workload::{Plan, Random};

const SHORT: [usize; 6] = [8, 16, 16, 24, 32, 48];

/// Each turn of a round with pauses costs as much as a hundred operations.
const LONGEST_WITH_PAUSES: usize = 4096;

pub(super) struct Plans {
    origin: Plan,
    with_pauses: bool,
    drawn: usize,
    /// The time that went into short rounds, and into the others.
    spent: [Duration; 2],
}

impl Plans {
    pub(super) fn like(origin: Plan, with_pauses: bool) -> Self {
        Self { origin, with_pauses, drawn: 0, spent: Default::default() }
    }

    pub(super) fn next(&mut self, random: &mut Random) -> Plan {
        let origin = self.origin;
        self.drawn += 1;
        let threads = pick(random, &[2, 2, 2, 3, 3, 4]);
        // The seed gives a round its character, and more or less keeps it at another length.
        let seed = if random.random_ratio(1, 3) { origin.seed } else { random.random() };
        let typical = origin.typical && seed == origin.seed;
        let varied = Plan { seed, typical, threads, cast_seed: random.random(), ..origin };
        match self.drawn {
            // Short rounds first, since what they find is soon shrunk.
            SHORT_FIRST if !self.with_pauses => origin,
            drawn if !self.with_pauses && drawn == SHORT_FIRST + 1 => Plan { threads: 1, ..origin },
            drawn if drawn < SHORT_FIRST || self.spent[0] <= self.spent[1] => {
                Plan { ops: pick(random, &SHORT), growth: None, ..varied }
            }
            _ => {
                let longest = origin.ops.clamp(256, LONGEST_WITH_PAUSES);
                let ops = longest >> random.random_range(0..=(longest / 64).ilog2());
                let grows = origin.growth.filter(|_| random.random_ratio(3, 4));
                Plan { ops, growth: grows.map(|size| size.min(ops as u64 / 4)), ..varied }
            }
        }
    }

    pub(super) fn count(&mut self, plan: &Plan, time: Duration) {
        self.spent[usize::from(plan.ops > SHORT[SHORT.len() - 1])] += time;
    }
}

/// So many rounds come before any long one.
pub(super) const SHORT_FIRST: usize = 24;
