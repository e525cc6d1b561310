//! Finds the lines at which pauses go with failures more often than chance explains.
//!
//! The operation at fault is often not in the witness, but was paused while the witness ran.
//! Several other operations were paused then too, by chance. The faulty one differs in that its
//! line recurs from one failing round to the next, more often than in the *baseline*: the pauses
//! during operations picked at random.
//!
//! Say that a line has the share `p` of the baseline, and `k` of the `n` pauses during a witness.
//! If a pause there causes the part `t` of all failures, that round is `1 - t + t·k/(n·p)` times as
//! likely as if the line were innocent. The product over all rounds, averaged over `t`, is a
//! likelihood ratio. That of an innocent line reaches `w` with a probability of at most `1/w`,
//! however often it is tested (Ville's inequality).

use std::collections::{BTreeMap, BTreeSet};

use crate::encoding::encodable;
use crate::source::{Locator, MOST_PLACES, Place};

/// The evidence is weighed after every so many failing rounds, up to a limit.
const ROUNDS_PER_TEST: usize = 16;
const MOST_ROUNDS: usize = 400;

/// The evidence is conclusive once its suspects together cause this fraction of the failures.
const CONCLUSIVE_PART: f64 = 0.5;

/// A suspect is seen in at least so many failing rounds.
const LEAST_ROUNDS: usize = 3;

/// The probability that any innocent place is named.
const RISK: f64 = 0.05;

/// The values of `t` that are tried: the fractions of the failures that a place may cause.
const PARTS: [f64; 7] = [0.05, 0.1, 0.2, 0.35, 0.5, 0.75, 0.95];

/// A place that causes a smaller fraction of the failures is not named. That excludes places that
/// are merely correlated with failures, such as the slow lines of a contended path.
const LEAST_PART: f64 = 0.2;

/// A caller's line says less than the line at which the thread stood, so in choosing between
/// them, its evidence counts only so much.
const WORTH_OF_CALLER: f64 = 0.5;

/// A pause inside the structure.
#[derive(Debug, Clone)]
pub(super) struct Observation {
    pub(super) thread: u32,
    /// Its index among the pauses of the original failure, if it is one of those.
    pub(super) original_pause: Option<usize>,
    /// The line at which the thread stood, and the one that called it. If the first is in a helper
    /// that all operations share, only the second tells them apart.
    pub(super) places: Vec<Place>,
    /// The next instruction of the structure that the thread was to run.
    pub(super) address: Option<usize>,
}

#[derive(Debug, Clone)]
pub(super) struct Suspect {
    pub(super) place: Place,
    /// `thread` and `original_pause` come from the first observation at this place.
    pub(super) thread: u32,
    pub(super) original_pause: Option<usize>,
    /// In how many failing rounds a thread stood there.
    pub(super) rounds: usize,
    /// The estimated fraction of the failures that a pause at this place causes.
    part: f64,
}

encodable! { struct Suspect { place, thread, original_pause, rounds, part } }

#[derive(Debug, Default)]
pub(super) struct Evidence {
    /// For each failing round, the pauses during its witness.
    failures: Vec<Vec<Observation>>,
    /// How many pauses the baseline has: in all, and at each place.
    baseline: usize,
    baseline_at: BTreeMap<Place, usize>,
    /// The instructions at which any thread stood, or to which it was to return.
    instructions: BTreeSet<usize>,
    is_conclusive: bool,
}

/// The statistical evidence that pauses at one place cause the failures.
struct Case<'a> {
    place: &'a Place,
    /// The logarithm of the likelihood ratio.
    weight: f64,
    /// The likeliest of the [`PARTS`].
    part: f64,
    /// For each failure, how much likelier it is than by chance, with this suspect and the earlier.
    likelihoods: Vec<f64>,
}

impl Evidence {
    /// Locates the pause of a `thread` with these `calls`. `None` if it is not in the structure.
    pub(super) fn observe(
        &mut self,
        thread: u32,
        calls: &[usize],
        locator: &mut Locator,
    ) -> Option<Observation> {
        let places: Vec<_> = locator.places_among(calls).into_iter().take(2).collect();
        let instructions = locator.instructions_among(calls);
        let address = instructions.first().copied();
        self.instructions.extend(instructions);
        (!places.is_empty()).then_some(Observation {
            thread,
            original_pause: None,
            places,
            address,
        })
    }

    /// Adds the `pauses` during a witness, and a `baseline` from the same batch.
    pub(super) fn add_failure(&mut self, pauses: Vec<Observation>, baseline: Vec<Observation>) {
        self.failures.push(pauses);
        self.baseline += baseline.len();
        for place in baseline.into_iter().flat_map(|it| it.places) {
            *self.baseline_at.entry(place).or_default() += 1;
        }
        let explained = || self.suspects().iter().map(|it| it.part).sum::<f64>();
        self.is_conclusive = self.failures.len() >= MOST_ROUNDS
            || (self.failures.len().is_multiple_of(ROUNDS_PER_TEST)
                && explained() >= CONCLUSIVE_PART);
    }

    pub(super) fn failing_rounds(&self) -> usize {
        self.failures.len()
    }

    /// Whether more rounds would add little.
    pub(super) fn is_conclusive(&self) -> bool {
        self.is_conclusive
    }

    /// Three pools of instructions: those of the pauses at `suspects`, those of all pauses during a
    /// witness, and all that were seen. In the first two, each counts as often as it was seen.
    pub(super) fn sites(&self, suspects: &[Suspect]) -> [Vec<usize>; 3] {
        let suspected = suspects.iter().flat_map(|suspect| self.pauses_at(&suspect.place));
        [
            suspected.filter_map(|it| it.address).collect(),
            self.pauses().filter_map(|it| it.address).collect(),
            self.instructions.iter().copied().collect(),
        ]
    }

    /// The suspects, with the best supported first. Each must explain failures that the earlier
    /// ones do not, so a place that only accompanies another is not named.
    pub(super) fn suspects(&self) -> Vec<Suspect> {
        let mut worths = BTreeMap::new();
        for (depth, place) in self.pauses().flat_map(|pause| pause.places.iter().enumerate()) {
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
            // Drop the places that share a stack with the chosen one, since they add no evidence.
            let is_related =
                |place: &Place| self.pauses_at(best.place).any(|it| it.places.contains(place));
            worths.retain(|place, _| !is_related(place));
            suspects.iter_mut().for_each(|earlier| earlier.part *= 1.0 - best.part);
            suspects.extend(self.suspect(best.place, best.part));
            so_far = best.likelihoods;
        }
        suspects
    }

    fn case<'a>(&self, place: &'a Place, so_far: &[f64]) -> Case<'a> {
        // Overestimate the place's share, so that a small baseline gives only weak evidence.
        let seen = self.baseline_at.get(place).map_or(0.0, |&count| count as f64);
        let share = ((seen + seen.sqrt() + 1.0) / (self.baseline + 1) as f64).min(1.0);
        let excess = |round: &Vec<Observation>| match round.len() {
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
        let Observation { thread, original_pause, .. } = *self.pauses_at(place).next()?;
        Some(Suspect {
            place: place.clone(),
            thread,
            original_pause,
            rounds: self.rounds_with(place),
            part,
        })
    }

    fn pauses(&self) -> impl Iterator<Item = &Observation> {
        self.failures.iter().flatten()
    }

    fn pauses_at(&self, place: &Place) -> impl Iterator<Item = &Observation> {
        self.pauses().filter(move |pause| pause.places.contains(place))
    }

    fn rounds_with(&self, place: &Place) -> usize {
        let has_it =
            |round: &&Vec<Observation>| round.iter().any(|pause| pause.places.contains(place));
        self.failures.iter().filter(has_it).count()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};

    use super::*;
    use crate::workload::Random;

    /// The lines that are named after `rounds` failures, each with three pauses at random among 20
    /// lines, and one at a line of `race`. With a `helper`, all are inside calls of that line.
    fn named(seed: u64, rounds: usize, race: &[u32], helper: Option<u32>) -> Vec<u32> {
        let place = |line| Place::new("lib.rs", line);
        let pause = |line| {
            let places = helper.into_iter().chain([line]).map(place).collect();
            Observation { thread: 0, original_pause: None, places, address: None }
        };
        let (mut evidence, mut random) = (Evidence::default(), Random::seed_from_u64(seed));
        let mut at_random =
            |count| (0..count).map(|_| pause(random.random_range(1..=20))).collect();
        let mut baseline: Vec<_> = at_random(500);
        for round in 0..rounds {
            let mut pauses: Vec<_> = at_random(3);
            pauses.extend(race.iter().cycle().nth(round).copied().map(pause));
            evidence.add_failure(pauses, std::mem::take(&mut baseline));
        }
        let mut lines: Vec<_> = evidence.suspects().iter().map(|it| it.place.line).collect();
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
