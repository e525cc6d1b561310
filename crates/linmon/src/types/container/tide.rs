//! Makes all threads fill a container together, and then drain it, however their speeds differ.
//!
//! ```text
//!   high water     /\      /\    /\
//!                 /  \    /  \  /  \
//!   low water    /    \  /    \/    \
//!               /      \/            \__
//! ```
//!
//! Low water is often a few values above empty. Many structures start afresh when they are empty,
//! which would undo what a paused thread is about to get wrong.

use std::sync::{
    Arc,
    atomic::{AtomicI64, AtomicU64, Ordering::Relaxed},
};

use crate::{
    method::Effect,
    workload::{below, stream_seed},
};

/// The operations that a thread reports at a time. Each report contends for a cache line.
const STRIDE: u64 = 8;

/// Of every 8 operations, so many go with the tide. The others are drawn as usual.
const WITH_THE_TIDE: u32 = 7;

/// Low water is never more values than this, so a high tide does come down to nearly nothing.
const HIGHEST_LOW: u64 = 32;

/// A quota or a capacity can stop the tide. It turns anyway after so many steps for each value.
const STEPS_PER_VALUE: u64 = 3;

#[derive(Debug, Default)]
struct Gauge {
    /// How many values have been reported inside.
    level: AtomicI64,
    /// Even while it rises.
    turns: AtomicU64,
}

/// Each thread has a clone.
#[derive(Debug, Clone)]
pub(super) struct Tide {
    gauge: Arc<Gauge>,
    height: u64,
    seed: u64,
    /// The turns that this thread has seen, its steps since the last, and where the next is due.
    turns: u64,
    steps: u64,
    mark: i64,
    /// The level as it knows it, and its own part of that which it has yet to report.
    level: i64,
    unreported: i64,
}

impl Tide {
    pub(super) fn new(height: u64, seed: u64) -> Self {
        let (gauge, mark) = (Arc::default(), height as i64);
        Self { gauge, height, seed, turns: 0, steps: 0, mark, level: 0, unreported: 0 }
    }

    /// Counts a step, and says what it should do, if the tide has a say in it.
    #[inline]
    pub(super) fn next(&mut self, random_bits: u32) -> Option<Effect> {
        self.steps += 1;
        if self.is_due() || self.steps.is_multiple_of(STRIDE) {
            self.report();
        }
        let effect = if self.rises() { Effect::Put } else { Effect::Take };
        (random_bits % 8 < WITH_THE_TIDE).then_some(effect)
    }

    #[inline]
    pub(super) fn change(&mut self, by: i64) {
        self.level += by;
        self.unreported += by;
    }

    fn rises(&self) -> bool {
        self.turns.is_multiple_of(2)
    }

    fn is_due(&self) -> bool {
        let has_arrived =
            if self.rises() { self.level >= self.mark } else { self.level <= self.mark };
        has_arrived || self.steps > STEPS_PER_VALUE * self.height
    }

    fn report(&mut self) {
        let change = std::mem::take(&mut self.unreported);
        self.level = self.gauge.level.fetch_add(change, Relaxed) + change;
        let own = self.turns + u64::from(self.is_due());
        let turns = self.gauge.turns.fetch_max(own, Relaxed).max(own);
        if turns != self.turns {
            (self.turns, self.steps) = (turns, 0);
            let highest_low = (self.height / 2).min(HIGHEST_LOW);
            let low = below(stream_seed(self.seed, turns) as u32, highest_low);
            self.mark = if self.rises() { self.height } else { low } as i64;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The levels at which a tide of 80 turns, for one thread whose container holds so many.
    fn turning_points(capacity: i64) -> Vec<i64> {
        let (mut tide, mut level, mut points) = (Tide::new(80, 1), 0, Vec::new());
        for _ in 0..10_000 {
            let (rose, effect) = (tide.rises(), tide.next(0));
            points.extend((tide.rises() != rose).then_some(level));
            let next = (level + if effect == Some(Effect::Put) { 1 } else { -1 }).min(capacity);
            tide.change(next - level);
            level = next;
        }
        points
    }

    #[test]
    fn it_turns_at_its_height_and_at_varied_lows() {
        let points = turning_points(i64::MAX);
        assert!(points.iter().step_by(2).all(|&high| high == 80));
        let lows = || points.iter().skip(1).step_by(2);
        assert!(lows().all(|low| (0..32).contains(low)));
        assert!(lows().any(|&low| low < 8) && lows().any(|&low| low > 24));
    }

    #[test]
    fn it_turns_though_its_height_is_out_of_reach() {
        assert!(turning_points(50).len() > 20);
    }
}
