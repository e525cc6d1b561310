//! Finds out where threads stood in a failure. It changes nothing else of the finding.

use std::{collections::BTreeMap, time::Duration};

use linmon_history::Thread;

use super::{
    again,
    finding::{Finding, Schedule},
    runner::Runner,
};
use crate::{
    incident::{Cause, Incident},
    source::{Locator, Place},
    suspects::{Evidence, MOST_PLACES, Standing, Whereabouts},
};

/// For making the failure happen again.
const TIME: Duration = Duration::from_secs(2);

/// How many stuck threads are asked where they are, and how often each.
const MOST_ASKED: usize = 8;
const ASKINGS: usize = 5;

pub(super) fn find(runner: &Runner, failure: &Finding) -> Whereabouts {
    let mut locator = Locator::default();
    if !locator.knows_lines() {
        return Whereabouts::without_lines();
    }
    let incident = failure.incident.as_ref();
    let seen = incident.map(|incident| seen(runner, incident, &mut locator)).unwrap_or_default();
    // After a crash the heap is not worth copying.
    let can_repeat = runner.facts.schedule == Some(Schedule::Preempted)
        && !failure.anchors().is_empty()
        && incident.is_none_or(|incident| incident.signal().is_none());
    let evidence = can_repeat.then(|| again::samples(runner, failure, TIME).ok()).flatten();
    let evidence = evidence.map(|samples| Evidence::gather(&failure.pauses, samples, &mut locator));
    Whereabouts::new(seen, evidence)
}

/// Where the threads of `incident` crashed, noticed a fault or are stuck: one for each place.
fn seen(runner: &Runner, incident: &Incident, locator: &mut Locator) -> Vec<Standing> {
    let mut standing = Vec::<Standing>::new();
    for (index, &thread) in incident.threads().iter().enumerate().take(MOST_ASKED) {
        let place = match incident.cause() {
            Cause::Memory(_) if index == 0 && incident.culprit().is_some() => {
                runner.workers.account().fault().and_then(|fault| locator.place_among(&fault.calls))
            }
            Cause::Crash(_) | Cause::Hang(..) => usual_place(runner, thread, locator),
            Cause::Memory(_) | Cause::Panic(_) => None,
        };
        if let Some(place) = place.filter(|place| standing.iter().all(|it| it.place != *place)) {
            let thread = Thread(thread as u32);
            let operation = incident.unfinished().iter().find(|it| it.thread == thread).copied();
            standing.push(Standing { thread, operation, place });
        }
    }
    standing.truncate(MOST_PLACES);
    standing
}

/// A thread that spins is not always on the same line.
fn usual_place(runner: &Runner, thread: usize, locator: &mut Locator) -> Option<Place> {
    let mut counts = BTreeMap::<Place, usize>::new();
    for stack in (0..ASKINGS).map_while(|_| runner.workers.stack(thread)) {
        locator.place(&stack).into_iter().for_each(|place| *counts.entry(place).or_default() += 1);
    }
    counts.into_iter().max_by_key(|&(_, count)| count).map(|(place, _)| place)
}
