//! The order in which a failure is looked into, and the time for each part.

use std::{
    io,
    time::{Duration, Instant},
};

use super::{
    again,
    improvise::Pools,
    search::{self, Deadlines},
    trials::Original,
    whereabouts, window,
};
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

/// Until the search for a schedule ends, and at least for its windows.
const TIME: Duration = Duration::from_millis(3800);
const TIME_FOR_WINDOWS: Duration = Duration::from_millis(600);

/// For a search without pauses that finds nothing.
const TIME_WITHOUT_PAUSES: Duration = Duration::from_millis(1000);

/// For making the failure happen again under preemption, and for a search from there that finds
/// nothing. Most races need only the first attempt.
const ATTEMPTS: [[Duration; 2]; 2] =
    [[Duration::from_millis(300), Duration::from_millis(900)], [Duration::from_millis(1000), TIME]];

/// Adds to `failure` what can be learned of it.
pub(in crate::run) fn explain(runner: &Runner, failure: &mut Finding, timekeeper: &Timekeeper) {
    let mut locator = Locator::default();
    let seen = whereabouts::seen(runner, failure, &mut locator);
    // The first lookups read the debug information, which takes longer the larger a program is.
    let has_lines = locator.knows_lines();
    failure.pauses.iter().for_each(|pause| _ = locator.places_among(&pause.calls));
    let deadline = Instant::now() + TIME;
    let original = Original { runner, failure };
    let answer = inquire(original, deadline, timekeeper, &mut locator)
        .unwrap_or_else(|error| Answer::Nothing(error.to_string()));
    failure.whereabouts = match answer {
        Answer::Steps(walkthrough) => {
            Whereabouts::beside(&failure.walkthrough.insert(walkthrough).distinct_places(), seen)
        }
        _ if !has_lines => Whereabouts::without_lines(),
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
    let smallest = |pools: &Pools, time| {
        let deadlines = Deadlines { in_vain: deadline.min(Instant::now() + time), last: deadline };
        search::smallest(original, pools, deadlines, timekeeper)
    };
    if let Some(found) = smallest(&Pools::default(), TIME_WITHOUT_PAUSES)? {
        return Ok(Answer::Steps(Walkthrough::new(found, locator)));
    }
    if runner.facts.schedule != Some(Schedule::Preempted) || !locator.knows_lines() {
        return Ok(Answer::Nothing("threads were not preempted".to_owned()));
    }

    let (code, mut samples, mut evidence) = (Code::own(), Vec::new(), Evidence::default());
    for (attempt, [sampling, searching]) in (0..).zip(ATTEMPTS) {
        if timekeeper.is_interrupted() {
            return Ok(Answer::Evidence(evidence, "the search was interrupted"));
        }
        let sampling = sampling.min(deadline.saturating_duration_since(Instant::now()));
        let (old, new) = (samples.clone(), again::samples(runner, failure, attempt, sampling)?);
        let all = old.into_iter().chain(new.inspect(|it| samples.push(it.clone())));
        evidence = Evidence::gather(&failure.pauses, all, locator);
        let Some(code) = &code else { continue };
        let pools = Pools::of(&evidence.sites, code);
        if !pools.is_empty()
            && let Some(found) = smallest(&pools, searching)?
        {
            let deadline = deadline.max(Instant::now()) + TIME_FOR_WINDOWS;
            let found = window::sharpened(original, found, code, deadline, locator);
            let walkthrough = Walkthrough::new(found, locator);
            if walkthrough.distinct_places().len() <= MOST_PLACES {
                return Ok(Answer::Steps(walkthrough));
            }
            break;
        }
    }
    let cause = match code {
        Some(_) => "the search found none in its time",
        None => "steps with pauses need Linux on x86-64",
    };
    Ok(Answer::Evidence(evidence, cause))
}
