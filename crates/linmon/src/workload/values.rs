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
}

impl Values {
    pub(crate) fn new(base: u64, count: u64, shuffle: Option<u64>) -> Self {
        let span = if shuffle.is_some() { count.next_power_of_two() } else { count };
        Self { base, span, shuffle }
    }

    /// The base of the next round.
    pub(crate) fn end(self) -> u64 {
        self.base + self.span
    }

    #[inline]
    pub(crate) fn nth(self, index: u64) -> u64 {
        self.base + 1 + self.shuffle.map_or(index, |key| permute(index, key, self.span))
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
