//! The order in which a failure is looked into, and the time for each part.

use std::{
    io,
    time::{Duration, Instant},
};

use super::{again, improvise::Pools, search, trials::Original, whereabouts, window};
use crate::{
    os::Code,
    recipe::Walkthrough,
    run::{
        finding::{Finding, Schedule},
        runner::Runner,
        timekeeper::Timekeeper,
    },
    source::Locator,
    suspects::{Evidence, MOST_PLACES, Whereabouts},
};

/// Until the search for a schedule ends, counted from the failure.
const TIME: Duration = Duration::from_millis(3600);

/// For making the failure happen again under preemption, and for the windows of all pauses.
const TIME_FOR_EVIDENCE: Duration = Duration::from_millis(1500);
const TIME_FOR_WINDOWS: Duration = Duration::from_millis(700);

/// Adds to `failure` what can be learned of it.
pub(in crate::run) fn explain(runner: &Runner, failure: &mut Finding, timekeeper: &Timekeeper) {
    let (mut locator, deadline) = (Locator::default(), Instant::now() + TIME);
    let seen = whereabouts::seen(runner, failure, &mut locator);
    let original = Original { runner, failure };
    let answer = inquire(original, deadline, timekeeper, &mut locator)
        .unwrap_or_else(|error| Answer::Nothing(error.to_string()));
    failure.whereabouts = match answer {
        Answer::Steps(walkthrough) => {
            Whereabouts::beside(&failure.walkthrough.insert(walkthrough).distinct_places(), seen)
        }
        _ if !locator.knows_lines() => Whereabouts::without_lines(),
        Answer::Evidence(evidence, cause) => Whereabouts::of_evidence(seen, evidence, cause),
        Answer::Nothing(cause) => Whereabouts::without_steps(seen, &cause),
        Answer::NoCalls => Whereabouts::beside(&[], seen),
    };
}

enum Answer {
    Steps(Walkthrough),
    /// With the reason why there are no steps.
    Evidence(Evidence, &'static str),
    Nothing(String),
    /// The failure came before the first.
    NoCalls,
}

fn inquire(
    original: Original,
    deadline: Instant,
    timekeeper: &Timekeeper,
    locator: &mut Locator,
) -> io::Result<Answer> {
    let Original { runner, failure } = original;
    if failure.history.operations().is_empty() {
        return Ok(Answer::NoCalls);
    }
    if let Some(found) = search::smallest(original, &Pools::default(), deadline, timekeeper)? {
        return Ok(Answer::Steps(Walkthrough::new(found, locator)));
    }
    if timekeeper.is_interrupted() {
        return Ok(Answer::Nothing("the search was interrupted".to_owned()));
    }
    if runner.facts.schedule != Some(Schedule::Preempted) || !locator.knows_lines() {
        return Ok(Answer::Nothing("threads were not preempted".to_owned()));
    }

    let samples = again::samples(runner, failure, TIME_FOR_EVIDENCE)?;
    let evidence = Evidence::gather(&failure.pauses, samples, locator);
    let Some(code) = Code::own() else {
        return Ok(Answer::Evidence(evidence, "steps with pauses need Linux on x86-64"));
    };
    let pools = Pools::of(&evidence.sites, &code);
    if !pools.is_empty()
        && let Some(found) = search::smallest(original, &pools, deadline, timekeeper)?
    {
        let found = window::sharpened(original, found, &code, TIME_FOR_WINDOWS, locator);
        let walkthrough = Walkthrough::new(found, locator);
        if walkthrough.distinct_places().len() <= MOST_PLACES {
            return Ok(Answer::Steps(walkthrough));
        }
    }
    Ok(Answer::Evidence(evidence, "the search found none in its time"))
}
