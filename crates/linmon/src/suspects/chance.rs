//! How surprising it is that a place was seen in so many rounds.

/// The probability that at least `count` of independent events with these `chances` happen.
pub(super) fn of_at_least(count: usize, chances: impl Iterator<Item = f64>) -> f64 {
    // By how many have happened so far. The last is for `count` or more.
    let mut of_exactly = vec![0.0; count + 1];
    of_exactly[0] = 1.0;
    for chance in chances {
        for happened in (0..count).rev() {
            let moved = of_exactly[happened] * chance;
            of_exactly[happened] -= moved;
            of_exactly[happened + 1] += moved;
        }
    }
    of_exactly[count]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_agrees_with_counting_coins() {
        let heads = |count| of_at_least(count, [0.5; 3].into_iter());
        assert_eq!([0, 1, 2, 3, 4].map(heads), [1.0, 0.875, 0.5, 0.125, 0.0]);
    }
}
