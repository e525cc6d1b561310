//! Distinct values that read well in a message: small, and never 0.

/// Numbers the values of one round, above those of earlier rounds on the same structure.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Values {
    /// No earlier round used a greater value.
    base: u64,
    /// How many values the round may use.
    span: u64,
    /// If the order of values matters, the key that shuffles them. The span is then a power of 2.
    shuffle: Option<u64>,
    /// Shuffled values stay together in blocks of 2 to this power.
    block_bits: u32,
}

impl Values {
    pub(crate) fn new(base: u64, count: u64, shuffle: Option<u64>) -> Self {
        let span = if shuffle.is_some() { count.next_power_of_two() } else { count };
        Self { base, span, shuffle, block_bits: 0 }
    }

    /// The same, but a shuffle leaves runs of about `length` consecutive values, for batches.
    pub(crate) fn in_runs_of(self, length: u64) -> Self {
        Self { block_bits: length.min(self.span).max(1).ilog2(), ..self }
    }

    /// The base of the next round.
    pub(crate) fn end(self) -> u64 {
        self.base + self.span
    }

    #[inline]
    pub(crate) fn nth(self, index: u64) -> u64 {
        let Some(key) = self.shuffle else { return self.base + 1 + index };
        let block = permute(index >> self.block_bits, key, self.span >> self.block_bits);
        self.base + 1 + (block << self.block_bits) + index % (1 << self.block_bits)
    }

    /// How many values from the one of `index` on are consecutive.
    pub(crate) fn run(self, index: u64) -> u64 {
        let block = if self.shuffle.is_some() { 1 << self.block_bits } else { self.span };
        block - index % block
    }
}

/// A permutation of `0..span`: adding, multiplying by an odd number and folding the high bits onto
/// the low can each be undone.
#[inline]
fn permute(index: u64, key: u64, span: u64) -> u64 {
    let half = span.ilog2() / 2 + 1;
    [0x9E37_79B9_7F4A_7C15, 0xBF58_476D_1CE4_E5B9].into_iter().fold(index, |number, odd: u64| {
        let mixed = number.wrapping_add(key).wrapping_mul(odd) & (span - 1);
        mixed ^ (mixed >> half)
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn runs_are_consecutive_and_distinct() {
        let values = Values::new(7, 100, Some(0xFEED)).in_runs_of(8);
        for index in 0..100 {
            let first = values.nth(index);
            assert!((0..values.run(index)).all(|at| values.nth(index + at) == first + at));
        }
        let all: std::collections::HashSet<_> = (0..100).map(|index| values.nth(index)).collect();
        assert_eq!((values.run(8), values.run(15), all.len()), (8, 1, 100));
    }

    #[test]
    fn shuffled_values_are_distinct_and_out_of_order() {
        for count in [1, 2, 3, 100, 4096] {
            let values = Values::new(50, count, Some(0xFEED + count));
            let mut all: Vec<_> = (0..count).map(|index| values.nth(index)).collect();
            let rises = all.windows(2).filter(|pair| pair[0] < pair[1]).count() as u64;
            assert!(count < 100 || rises.abs_diff(count / 2) < count / 5, "{rises} of {count}");
            all.sort_unstable();
            all.dedup();
            assert_eq!(all.len() as u64, count);
            assert!(all.iter().all(|value| (51..=values.end()).contains(value)));
        }
    }
}
