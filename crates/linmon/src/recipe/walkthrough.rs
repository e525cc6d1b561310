//! A recipe that has failed, as a report shows it.

use linmon_report::{Location, Report, Step, counted};
use serde::{Deserialize, Serialize};

use super::turn::Recipe;
use crate::source::{Locator, Place};

/// What came of running a recipe. It can leave the copy of the process in which that happened.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Reproduction {
    pub(crate) recipe: Recipe,
    /// Each with the calls that led to its pause, innermost first, if it has one.
    pub(crate) steps: Vec<(Step, Vec<usize>)>,
    /// For each pause, which of the lines of those calls to name, if that is known.
    pub(crate) named: Vec<Option<Place>>,
    /// What is wrong with its history, if that is a violation.
    pub(crate) reason: Option<String>,
    /// How often it failed, and how often it was tried.
    pub(crate) failures: u32,
    pub(crate) tries: u32,
}

impl Reproduction {
    pub(crate) fn is_reliable(&self) -> bool {
        2 * self.failures > self.tries
    }
}

#[derive(Debug)]
pub(crate) struct Walkthrough {
    pub(crate) recipe: Recipe,
    /// One for each breakpoint of the recipe.
    pub(crate) places: Vec<Place>,
    steps: Vec<Step>,
    notes: Vec<String>,
}

impl Walkthrough {
    /// A thread that stands in a helper stands at its caller's line too. Of those lines it names
    /// the innermost, unless `found` knows better.
    pub(crate) fn new(found: Reproduction, locator: &mut Locator) -> Self {
        let Reproduction { recipe, steps, named, reason, failures, tries } = found;
        let mut places = Vec::new();
        let mut located = |(step, calls): (Step, Vec<usize>)| {
            if calls.is_empty() {
                return step;
            }
            let lines = locator.places_among(&calls);
            let named = named.get(places.len()).and_then(Option::as_ref);
            let place = lines.iter().find(|&it| named == Some(it)).or(lines.first());
            places.extend(place.cloned());
            step.paused_at(place.map_or_else(|| Location::new("?", 0), Place::location))
        };
        let steps: Vec<_> = steps.into_iter().map(&mut located).collect();

        let mut notes = Vec::from_iter(reason.map(|reason| format!("in these steps, {reason}")));
        if !recipe.overlaps() {
            let calls = counted(steps.len() as u64, "call");
            notes.push(match recipe.threads().len() {
                0 | 1 => format!("it needs no concurrency: one thread fails alone, in {calls}"),
                _ => format!("it needs no concurrency: it fails in {calls} that do not overlap"),
            });
        }
        if failures < tries {
            notes.push(format!(
                "the steps leave room for chance: {failures} of {tries} tries failed"
            ));
        }
        Self { recipe, places, steps, notes }
    }

    /// The lines at which it pauses.
    pub(crate) fn distinct_places(&self) -> Vec<Place> {
        let mut places = self.places.clone();
        places.sort();
        places.dedup();
        places
    }

    pub(crate) fn add_to<'a>(&self, report: Report<'a>) -> Report<'a> {
        self.notes.iter().fold(report.steps(self.steps.clone()), Report::note)
    }
}
