//! Asks the threads of an incident where they are.

use std::collections::BTreeMap;

use linmon_history::Thread;

use crate::{
    incident::Cause,
    run::{finding::Finding, runner::Runner},
    source::{Locator, Place},
    suspects::{MOST_PLACES, Standing},
};

/// How many stuck threads are asked where they are, and how often each.
const MOST_ASKED: usize = 8;
const ASKINGS: usize = 5;

/// Where the threads of `failure` crashed, noticed a fault or are stuck: one for each place.
pub(super) fn seen(runner: &Runner, failure: &Finding, locator: &mut Locator) -> Vec<Standing> {
    let Some(incident) = &failure.incident else { return Vec::new() };
    let mut standing = Vec::<Standing>::new();
    let mut threads: Vec<_> = incident.threads().iter().copied().enumerate().collect();
    // Of threads that are stuck alike, one that the report draws is named.
    let waiting: Vec<_> = failure.anchors().iter().filter(|it| it.is_pending()).collect();
    threads.sort_by_key(|&(_, thread)| waiting.iter().all(|it| it.thread.0 as usize != thread));
    for (index, thread) in threads.into_iter().take(MOST_ASKED) {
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
