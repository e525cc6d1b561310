//! Makes all threads fill a container together, and then empty it, however their speeds differ.

use std::sync::{
    Arc,
    atomic::{AtomicU64, Ordering::Relaxed},
};

use crate::method::Effect;

/// The operations that a thread reports at a time. Each report contends for a cache line.
const STRIDE: u64 = 32;

/// Of every 4 operations, so many go with the tide. The others are drawn as usual.
const WITH_THE_TIDE: u32 = 3;

/// Each thread has a clone.
#[derive(Debug, Clone)]
pub(super) struct Tide {
    /// The operations of all threads so far.
    done: Arc<AtomicU64>,
    /// After how many it turns.
    period: u64,
    left_in_stride: u64,
    effect: Effect,
}

impl Tide {
    /// A tide that rises by at least `height` values, unless a quota or a capacity stops it.
    pub(super) fn new(height: u64) -> Self {
        let period = (height + height / 2).max(STRIDE);
        Self { done: Arc::default(), period, left_in_stride: 0, effect: Effect::Put }
    }

    /// Counts an operation, and says what it should do, if the tide has a say in it.
    #[inline]
    pub(super) fn next(&mut self, random_bits: u32) -> Option<Effect> {
        if self.left_in_stride == 0 {
            let rises = (self.done.fetch_add(STRIDE, Relaxed) / self.period).is_multiple_of(2);
            self.effect = if rises { Effect::Put } else { Effect::Take };
            self.left_in_stride = STRIDE;
        }
        self.left_in_stride -= 1;
        (random_bits % 4 < WITH_THE_TIDE).then_some(self.effect)
    }
}
