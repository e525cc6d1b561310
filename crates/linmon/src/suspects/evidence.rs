//! Takes samples until they are enough to name a place, or to show that none stands out.

use std::collections::BTreeSet;

use linmon_history::{Operation, Thread};

use super::tally::{Stop, Suspect, Tally};
use crate::source::Locator;

/// The evidence is weighed after every so many failures, up to a limit.
const FAILURES_PER_LOOK: usize = 16;
const MOST_FAILURES: usize = 400;

/// Suspects that cause this part of the failures are enough.
const ENOUGH: f64 = 0.5;

/// The line at which a thread stood, and that which called it.
const DEPTH: usize = 2;

/// An operation that was paused, before its place is looked up.
#[derive(Debug, Clone)]
pub(crate) struct Pause {
    pub(crate) thread: Thread,
    /// `None` unless it is of the round that is reported.
    pub(crate) operation: Option<Operation>,
    /// The instruction that was to run next, and then an address within each call that led there.
    pub(crate) calls: Vec<usize>,
}

/// What one more batch has shown.
#[derive(Debug, Clone)]
pub(crate) struct Sample {
    /// `None` if it did not fail. It then shows only where threads can stand.
    pub(crate) across_witness: Option<Vec<Pause>>,
    /// The pauses across operations that were picked at random.
    pub(crate) controls: Vec<Pause>,
}

/// The addresses of the structure's instructions at which threads were paused.
#[derive(Debug, Default)]
pub(crate) struct Sites {
    /// Once for each pause: at a suspect, and across any witness.
    pub(crate) suspected: Vec<usize>,
    pub(crate) across_witness: Vec<usize>,
    /// Each once, with those of their callers.
    pub(crate) all: Vec<usize>,
}

#[derive(Debug, Default)]
pub(crate) struct Evidence {
    pub(crate) suspects: Vec<Suspect>,
    /// How many rounds failed, with the one that is reported.
    pub(crate) failures: usize,
    pub(crate) sites: Sites,
}

impl Evidence {
    /// `first` are the pauses of the failure that is reported.
    pub(crate) fn gather(
        first: &[Pause],
        samples: impl Iterator<Item = Sample>,
        locator: &mut Locator,
    ) -> Self {
        let mut all = BTreeSet::new();
        let mut stops = |pauses: &[Pause]| -> Vec<Stop> {
            let stop = |&Pause { thread, operation, ref calls }| {
                let mut places = locator.places_among(calls);
                places.truncate(DEPTH);
                let instructions = locator.instructions_among(calls);
                let address = instructions.first().copied();
                all.extend(instructions);
                (!places.is_empty()).then_some(Stop { thread, operation, places, address })
            };
            pauses.iter().filter_map(stop).collect()
        };
        let mut tally = Tally::default();
        tally.add_failure(stops(first));
        for Sample { across_witness, controls } in samples {
            let controls = stops(&controls);
            let Some(across_witness) = across_witness else { continue };
            tally.add_controls(controls);
            tally.add_failure(stops(&across_witness));
            let failures = tally.failures();
            let is_clear = || tally.suspects().iter().map(|it| it.part).sum::<f64>() >= ENOUGH;
            if failures == MOST_FAILURES
                || (failures.is_multiple_of(FAILURES_PER_LOOK) && is_clear())
            {
                break;
            }
        }
        let suspects = tally.suspects();
        let sites = Sites {
            suspected: suspects.iter().flat_map(|it| it.addresses.clone()).collect(),
            across_witness: tally.stops().filter_map(|stop| stop.address).collect(),
            all: all.into_iter().collect(),
        };
        Self { suspects, failures: tally.failures(), sites }
    }
}
