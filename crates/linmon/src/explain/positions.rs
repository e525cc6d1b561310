//! Finds out where the threads of a hang, a crash or a memory fault are, and which call could have
//! ended a hang.

use std::collections::BTreeMap;

use linmon_history::{Operation, Stamp, Thread};
use linmon_monitor::{Verdict, Violation};

use super::{
    accesses::conflict_in_words,
    explanation::{Explanation, Position, WakingCall},
};
use crate::{
    call_notes::WakerEvent,
    exec::{Finding, Runner},
    incident::{Cause, Incident},
    os::{Stack, Unwinder},
    source::{Locator, MOST_PLACES, Place},
};

/// How many stuck threads are asked where they are, and how often each.
const MOST_THREADS_ASKED: usize = 8;
const SAMPLES_PER_THREAD: usize = 5;

/// Adds to `failure` the lines that need no search. Call this before `runner` goes on.
pub(crate) fn locate(runner: &Runner, failure: &mut Finding) {
    let mut locator = Locator::default();
    if let Some(words) = failure.incident.as_mut().and_then(Incident::conflict_mut) {
        *words = conflict_in_words(&failure.trace, &mut locator).unwrap_or_default();
    }
    let mut finder = PositionFinder { runner, failure, locator };
    failure.explanation = Explanation::new(finder.positions(), finder.waker());
}

struct PositionFinder<'a> {
    runner: &'a Runner<'a>,
    failure: &'a Finding,
    locator: Locator,
}

impl<'a> PositionFinder<'a> {
    fn lost_wake_up(&self) -> Option<&'a Violation> {
        let Verdict::Violation(violation) = &self.failure.verdict else { return None };
        violation.cause.is_lost_wake_up().then_some(violation)
    }

    /// Where threads crashed, noticed a fault or are stuck: one thread for each place.
    fn positions(&mut self) -> Vec<Position> {
        let sleeper = self.lost_wake_up().map(|violation| violation.culprit);
        let Some(incident) = self.failure.incident.as_ref().filter(|it| !it.is_of_pending_future())
        else {
            return Vec::from_iter(sleeper.and_then(|it| {
                let place = self.place_of_wait(&it)?;
                Some(Position { thread: it.thread, operation: Some(it), place, waits: true })
            }));
        };
        let mut threads: Vec<_> = incident.threads().iter().copied().enumerate().collect();
        // Of threads that are stuck at the same place, name the one that the report points at, or
        // else one that it draws.
        let drawn = self.failure.failing_operations().iter().filter(|it| it.is_pending());
        let preferred: Vec<_> =
            sleeper.iter().chain(drawn).map(|it| it.thread.0 as usize).collect();
        threads.sort_by_key(|(_, thread)| {
            preferred.iter().position(|it| it == thread).unwrap_or(usize::MAX)
        });

        let mut positions = Vec::<Position>::new();
        for (index, number) in threads.into_iter().take(MOST_THREADS_ASKED) {
            let thread = Thread(number as u32);
            let operation = incident.unfinished().iter().find(|it| it.thread == thread).copied();
            let place = match incident.cause() {
                Cause::Memory(_) if index == 0 && incident.culprit().is_some() => {
                    let fault = self.runner.workers.account().fault();
                    fault.and_then(|fault| self.locator.place_among(&fault.calls))
                }
                // The other threads of a crash were merely in flight.
                Cause::Crash(_) if index == 0 => self.most_frequent_place(number),
                Cause::Hang(..) => {
                    self.most_frequent_place(number).or_else(|| self.place_of_wait(&operation?))
                }
                _ => None,
            };
            if let Some(place) = place.filter(|place| positions.iter().all(|it| it.place != *place))
            {
                positions.push(Position { thread, operation, place, waits: incident.is_hang() });
            }
        }
        positions.truncate(MOST_PLACES);
        positions
    }

    /// A thread that spins is not always on the same line, so it is sampled several times.
    fn most_frequent_place(&mut self, thread: usize) -> Option<Place> {
        let mut counts = BTreeMap::<Place, usize>::new();
        for stack in (0..SAMPLES_PER_THREAD).map_while(|_| self.runner.workers.stack(thread)) {
            self.place_in(&stack).into_iter().for_each(|it| *counts.entry(it).or_default() += 1);
        }
        counts.into_iter().max_by_key(|&(_, count)| count).map(|(place, _)| place)
    }

    /// The innermost line of `stack`, but not that of an executor that the test has written.
    fn place_in(&mut self, stack: &Stack) -> Option<Place> {
        let places = self.locator.places_among(&Unwinder::default().addresses(stack));
        places.into_iter().find(|place| !place.function.ends_with("block_on"))
    }

    /// Where the future of `operation` waits: the line at which its thread last cloned a waker. That
    /// may be in an earlier call, whose waker the structure has kept.
    fn place_of_wait(&mut self, operation: &Operation) -> Option<Place> {
        let first = self.failure.history.operations().first()?.call;
        self.noted_place(operation, WakerEvent::Cloned, first)
    }

    /// The call that a lost wake-up points at, or else the last that returned before a hang.
    fn waker(&mut self) -> Option<WakingCall> {
        let operation = match self.lost_wake_up() {
            Some(violation) => violation.rival,
            None if self.failure.is_hang() => {
                let operations = self.failure.history.operations().iter();
                operations.filter(|it| !it.is_pending()).max_by_key(|it| it.returned).copied()
            }
            None => None,
        }?;
        let place = self.noted_place(&operation, WakerEvent::Woken, operation.call)?;
        Some(WakingCall { operation, place })
    }

    /// The line of the latest `event` on the thread of `operation`, from the stamp `since` to the end
    /// of that operation. If there was none, the line at which the test defines the operation.
    fn noted_place(
        &mut self,
        operation: &Operation,
        event: WakerEvent,
        since: Stamp,
    ) -> Option<Place> {
        let Runner { workers, stamper, .. } = self.runner;
        let notes = workers.journal(operation.thread.0 as usize).notes()?;
        let stack =
            notes.stack(event, |call| (since..=operation.call).contains(&stamper.stamp(call)));
        stack.and_then(|stack| self.place_in(stack)).or_else(|| {
            notes.line(|call| stamper.stamp(call) == operation.call).map(Place::of_caller)
        })
    }
}
