//! Weighs the places of pauses, and picks those that chance does not explain.
//!
//! Say that a place has the share `p` of the pauses across operations that are picked at random, and
//! `k` of the `n` pauses across a witness. If a pause there causes the part `t` of all failures,
//! that round is `1 - t + t·k/(n·p)` times as likely as if the place were innocent. The product over
//! all rounds, averaged over `t`, is the *weight* of the evidence. That of an innocent place reaches
//! `w` with a probability of at most `1/w`, however often it is looked at.

use std::collections::BTreeMap;

use linmon_history::{Operation, Thread};

use crate::source::Place;

pub(crate) const MOST_PLACES: usize = 3;
const LEAST_ROUNDS: usize = 3;

/// The probability that any innocent place is named.
const RISK: f64 = 0.05;

/// The parts of the failures that a place may cause.
const PARTS: [f64; 7] = [0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 0.95];

/// A smaller part is not named. That keeps out places that merely go with failures, as the slow
/// ones of a contended path do.
const LEAST_PART: f64 = 0.2;

/// A caller's line says less than the line at which the thread stood, so in choosing between
/// them, its evidence counts only so much.
const WORTH_OF_CALLER: f64 = 0.5;

/// An operation that was paused.
#[derive(Debug, Clone)]
pub(crate) struct Stop {
    pub(crate) thread: Thread,
    /// `None` unless it is of the round that is reported.
    pub(crate) operation: Option<Operation>,
    /// The line at which it stood, and then any that called it. If the first is in a helper that
    /// all operations share, only the second tells them apart.
    pub(crate) places: Vec<Place>,
    /// The next instruction of the structure that it was to run.
    pub(crate) address: Option<usize>,
}

#[derive(Debug, Clone)]
pub(crate) struct Suspect {
    pub(crate) place: Place,
    /// Of the first failing round in which a thread stood there.
    pub(crate) stop: Stop,
    /// The instruction of each pause there.
    pub(crate) addresses: Vec<usize>,
    /// In how many failing rounds a thread stood there.
    pub(crate) rounds: usize,
    /// About which part of the failures with a pause it causes.
    pub(crate) part: f64,
}

#[derive(Debug, Default)]
pub(crate) struct Tally {
    /// For each failing round, the pauses across its witness.
    failures: Vec<Vec<Stop>>,
    /// How many pauses were seen across operations that did nothing wrong, and how many at each
    /// place.
    controls: usize,
    controls_at: BTreeMap<Place, usize>,
}

/// What the failures say of one place.
struct Case<'a> {
    place: &'a Place,
    /// The logarithm of the weight.
    weight: f64,
    /// The likeliest of the [`PARTS`].
    part: f64,
    /// For each failure, how much likelier it is than by chance, with this suspect and the earlier.
    likelihoods: Vec<f64>,
}

impl Tally {
    pub(crate) fn add_failure(&mut self, stops: Vec<Stop>) {
        self.failures.push(stops);
    }

    pub(crate) fn add_controls(&mut self, stops: Vec<Stop>) {
        self.controls += stops.len();
        for place in stops.into_iter().flat_map(|stop| stop.places) {
            *self.controls_at.entry(place).or_default() += 1;
        }
    }

    pub(crate) fn failures(&self) -> usize {
        self.failures.len()
    }

    /// The best supported first. Each must add to what those before it explain, so a place that
    /// only accompanies another is not named.
    pub(crate) fn suspects(&self) -> Vec<Suspect> {
        let mut worths = BTreeMap::new();
        for (depth, place) in self.stops().flat_map(|stop| stop.places.iter().enumerate()) {
            let worth = worths.entry(place).or_insert(WORTH_OF_CALLER);
            *worth = if depth == 0 { 1.0 } else { *worth };
        }
        let enough = (worths.len() as f64 / RISK).ln();
        worths.retain(|place, _| self.rounds_with(place) >= LEAST_ROUNDS);
        let (mut suspects, mut so_far) = (Vec::<Suspect>::new(), vec![1.0; self.failures.len()]);
        while suspects.len() < MOST_PLACES {
            let cases = worths.keys().map(|place| self.case(place, &so_far));
            let cases = cases.filter(|case| case.weight > enough && case.part >= LEAST_PART);
            let rank = |case: &Case| case.weight * worths[case.place];
            let Some(best) = cases.max_by(|one, other| rank(one).total_cmp(&rank(other))) else {
                break;
            };
            // Neither its callers nor what it calls are news.
            let is_related =
                |place: &Place| self.stops_at(best.place).any(|it| it.places.contains(place));
            worths.retain(|place, _| !is_related(place));
            suspects.iter_mut().for_each(|earlier| earlier.part *= 1.0 - best.part);
            suspects.extend(self.suspect(best.place, best.part));
            so_far = best.likelihoods;
        }
        suspects
    }

    fn case<'a>(&self, place: &'a Place, so_far: &[f64]) -> Case<'a> {
        // Counted a little too high, so that few controls prove little.
        let seen = self.controls_at.get(place).map_or(0.0, |&count| count as f64);
        let share = ((seen + seen.sqrt() + 1.0) / (self.controls + 1) as f64).min(1.0);
        let excess = |round: &Vec<Stop>| match round.len() {
            0 => 1.0,
            all => {
                round.iter().filter(|it| it.places.contains(place)).count() as f64
                    / (all as f64 * share)
            }
        };
        let excesses: Vec<_> = self.failures.iter().map(excess).collect();
        let mixed = |part: f64| {
            excesses.iter().zip(so_far).map(move |(own, rest)| part * own + (1.0 - part) * rest)
        };
        let weights = PARTS.map(|part| {
            mixed(part).zip(so_far).map(|(with, without)| (with / without).ln()).sum::<f64>()
        });
        let best = (0..PARTS.len())
            .max_by(|&one, &other| weights[one].total_cmp(&weights[other]))
            .unwrap_or(0);
        let mean =
            weights.iter().map(|it| (it - weights[best]).exp()).sum::<f64>() / PARTS.len() as f64;
        Case {
            place,
            weight: weights[best] + mean.ln(),
            part: PARTS[best],
            likelihoods: mixed(PARTS[best]).collect(),
        }
    }

    fn suspect(&self, place: &Place, part: f64) -> Option<Suspect> {
        let addresses = self.stops_at(place).filter_map(|stop| stop.address).collect();
        let stop = self.stops_at(place).next()?.clone();
        Some(Suspect {
            place: place.clone(),
            stop,
            addresses,
            rounds: self.rounds_with(place),
            part,
        })
    }

    /// All that were across a witness.
    pub(crate) fn stops(&self) -> impl Iterator<Item = &Stop> {
        self.failures.iter().flatten()
    }

    fn stops_at(&self, place: &Place) -> impl Iterator<Item = &Stop> {
        self.stops().filter(move |stop| stop.places.contains(place))
    }

    fn rounds_with(&self, place: &Place) -> usize {
        let has_it = |round: &&Vec<Stop>| round.iter().any(|stop| stop.places.contains(place));
        self.failures.iter().filter(has_it).count()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng, rngs::Xoshiro256PlusPlus};

    use super::*;

    /// The lines that are named after `rounds` failures, each with three pauses at random among 20
    /// lines, and one at a line of `race`. With a `helper`, all are inside calls of that line.
    fn named(seed: u64, rounds: usize, race: &[u32], helper: Option<u32>) -> Vec<u32> {
        let place = |line| Place { file: "lib.rs".into(), line, function: String::new() };
        let stop = |line| {
            let places = helper.into_iter().chain([line]).map(place).collect();
            Stop { thread: Thread(0), operation: None, places, address: None }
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
            assert_eq!(named(seed, 12, &[7], None), [7]);
            assert_eq!(named(seed, 12, &[7], Some(99)), [7]);
            assert_eq!(named(seed, 120, &[7, 8], None), [7, 8]);
        }
    }

    #[test]
    fn nothing_is_named_without_support() {
        assert!(named(1, 2, &[7], None).is_empty());
        assert!((0..200).filter(|&seed| !named(seed, 30, &[], None).is_empty()).count() <= 2);
    }
}
