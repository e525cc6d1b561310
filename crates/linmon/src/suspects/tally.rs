//! Counts the places of pauses, and picks those that chance does not explain.

use std::collections::{BTreeMap, BTreeSet};

use linmon_history::Operation;

use super::chance;
use crate::source::Place;

const MOST_SUSPECTS: usize = 3;
const LEAST_ROUNDS: usize = 3;

/// The probability that any innocent place is named.
const RISK: f64 = 0.01;

/// A suspect is in so many times more rounds than chance would put it in, and the excess is at
/// least this share of all failing rounds. That keeps out places that merely go with failures, as
/// the slow ones of a contended path do.
const LEAST_RATIO: f64 = 1.5;
const LEAST_SHARE: f64 = 0.1;

/// An operation that was paused.
#[derive(Debug, Clone)]
pub(crate) struct Stop {
    pub(crate) operation: Operation,
    pub(crate) place: Place,
    /// The instruction that was to run next. It can be in a library that `place` calls.
    pub(crate) address: usize,
}

#[derive(Debug, Clone)]
pub(crate) struct Suspect {
    pub(crate) place: Place,
    /// The operation that stood there, in the first failing round that has one.
    pub(crate) operation: Operation,
    /// Whether that is the first of all failing rounds.
    pub(crate) is_in_first_round: bool,
    /// The instructions at which threads stood, the most frequent first.
    pub(crate) addresses: Vec<usize>,
    /// In how many failing rounds a thread stood there.
    pub(crate) rounds: usize,
}

#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// For each failing round, the pauses across its witness.
    failures: Vec<Vec<Stop>>,
    /// How often each place was seen across operations that did nothing wrong.
    controls: BTreeMap<Place, usize>,
}

impl Tally {
    pub(crate) fn add_failure(&mut self, stops: Vec<Stop>) {
        self.failures.push(stops);
    }

    pub(crate) fn add_controls(&mut self, stops: Vec<Stop>) {
        stops.into_iter().for_each(|stop| *self.controls.entry(stop.place).or_default() += 1);
    }

    pub(crate) fn failures(&self) -> usize {
        self.failures.len()
    }

    pub(crate) fn controls(&self) -> usize {
        self.controls.values().sum()
    }

    /// The best supported first. Each must stand out among the rounds that those before it leave
    /// unexplained, so a place that only accompanies another is not named.
    pub(crate) fn suspects(&self) -> Vec<Suspect> {
        let places: BTreeSet<_> = self.failures.iter().flatten().map(|stop| &stop.place).collect();
        let mut unexplained: Vec<&[Stop]> = self.failures.iter().map(Vec::as_slice).collect();
        let mut suspects = Vec::new();
        while suspects.len() < MOST_SUSPECTS {
            let rated = places
                .iter()
                .filter_map(|&place| Some((self.by_chance(place, &unexplained)?, place)));
            match rated.min_by(|one, other| one.0.total_cmp(&other.0)) {
                Some((chance, place)) if chance < RISK / places.len() as f64 => {
                    suspects.extend(self.suspect(place));
                    unexplained.retain(|round| !has(round, place));
                }
                _ => break,
            }
        }
        suspects
    }

    /// How likely an innocent `place` is to be in as many of the `rounds`. `None` if they are too
    /// few to matter.
    fn by_chance(&self, place: &Place, rounds: &[&[Stop]]) -> Option<f64> {
        // Counted a little too high, so that few controls prove little.
        let seen = self.controls.get(place).map_or(0.0, |&count| count as f64);
        let share = ((seen + seen.sqrt() + 1.0) / (self.controls() + 1) as f64).min(1.0);
        let chances = rounds.iter().map(|round| 1.0 - (1.0 - share).powi(round.len() as i32));
        let expected: f64 = chances.clone().sum();
        let found = rounds.iter().filter(|round| has(round, place)).count();
        let matters = found >= LEAST_ROUNDS
            && found as f64 >= LEAST_RATIO * expected
            && found as f64 - expected >= LEAST_SHARE * self.failures.len() as f64;
        matters.then(|| chance::of_at_least(found, chances))
    }

    fn suspect(&self, place: &Place) -> Option<Suspect> {
        let stops = || self.failures.iter().flatten().filter(|stop| stop.place == *place);
        let mut counts = BTreeMap::<usize, usize>::new();
        stops().for_each(|stop| *counts.entry(stop.address).or_default() += 1);
        let mut addresses: Vec<_> = counts.keys().copied().collect();
        addresses.sort_by_key(|address| std::cmp::Reverse(counts[address]));
        Some(Suspect {
            place: place.clone(),
            operation: stops().next()?.operation,
            is_in_first_round: has(self.failures.first()?, place),
            addresses,
            rounds: self.failures.iter().filter(|round| has(round, place)).count(),
        })
    }
}

fn has(round: &[Stop], place: &Place) -> bool {
    round.iter().any(|stop| stop.place == *place)
}

#[cfg(test)]
mod tests {
    use linmon_history::{Action, Stamp, Thread};
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    /// The lines that are named after `rounds` failures, each with three pauses at random among 20
    /// lines, and one at a line of `race`.
    fn named(seed: u64, rounds: usize, race: &[u32]) -> Vec<u32> {
        let stop = |line| Stop {
            operation: Operation::pending(Thread(0), Action::Pop(None), Stamp(0)),
            place: Place { file: "lib.rs".into(), line, function: String::new() },
            address: 0,
        };
        let (mut tally, mut random) = (Tally::default(), Xoshiro256PlusPlus::seed_from_u64(seed));
        let mut at_random = |count| (0..count).map(|_| stop(random.random_range(1..=20))).collect();
        tally.add_controls(at_random(500));
        for round in 0..rounds {
            let mut stops: Vec<_> = at_random(3);
            stops.extend(race.iter().cycle().nth(round).copied().map(stop));
            tally.add_failure(stops);
        }
        let mut lines: Vec<_> = tally.suspects().iter().map(|it| it.place.line).collect();
        lines.sort_unstable();
        lines
    }

    #[test]
    fn the_lines_of_a_race_are_named_and_no_others() {
        for seed in 0..20 {
            assert_eq!(named(seed, 12, &[7]), [7]);
            assert_eq!(named(seed, 80, &[7, 8]), [7, 8]);
        }
    }

    #[test]
    fn nothing_is_named_without_support() {
        assert!(named(1, 2, &[7]).is_empty());
        assert!((0..200).filter(|&seed| !named(seed, 30, &[]).is_empty()).count() <= 2);
    }
}
