//! Puts a controlled round that has failed into words.

use linmon_history::{Operation, Stamp, Thread};
use linmon_monitor::Verdict;
use linmon_report::{Report, Step, StepParts};

use super::{
    accesses::{Analysis, conflict_in_words},
    explanation::{Reproduction, ShownAccess, Symptom},
    protocol::symptom_of,
};
use crate::{
    exec::Finding,
    memory::{AccessKind, Trace},
    schedule::controlled::{End, ExecutedTurn, Execution},
    source::{Locator, Place},
};

/// `None` if `execution` has passed.
///
/// A thread that is paused in a helper stands at its callers' lines too. Of those, the one in
/// `lines` is named for that pause, or else the innermost.
pub(super) fn describe(
    execution: &Execution,
    lines: &[Option<Place>],
    locator: &mut Locator,
) -> Option<Reproduction> {
    let (symptom, Finding { history, verdict, trace, .. }) =
        (symptom_of(&execution.finding)?, &execution.finding);
    let (steps, calls) = steps(execution, lines, locator);
    let mut analysis = Analysis::of(trace, locator);
    let (accesses, advice) =
        (accesses(&mut analysis, trace, &calls), Vec::from_iter(analysis.advice));

    let report = Report::new(history.header(), 0, verdict);
    let is_violation =
        matches!((&symptom, verdict), (Symptom::Violation(_), Verdict::Violation(_)));
    let violation = report.reason().filter(|_| is_violation).map(str::to_owned);
    Some(Reproduction {
        interleaving: execution.interleaving.clone(),
        steps,
        accesses,
        advice,
        reason: violation.or_else(|| conflict_in_words(trace, locator)),
        may_involve_other_threads: symptom == Symptom::Hang,
        symptom,
        failures: 1,
        tries: 1,
    })
}

/// For each thread, its calls in words.
type Calls = Vec<Vec<String>>;

fn steps(
    execution: &Execution,
    lines: &[Option<Place>],
    locator: &mut Locator,
) -> (Vec<(StepParts, Option<Place>)>, Calls) {
    let (history, threads) = (&execution.finding.history, execution.interleaving.methods.len());
    let (header, mut lines) = (history.header(), lines.iter());
    let mut recorded = vec![Vec::new(); threads];
    history.operations().iter().for_each(|it| recorded[it.thread.0 as usize].push(*it));
    // The parts of one call share its stamps.
    let mut recorded: Vec<_> =
        recorded.iter().map(|it| it.chunk_by(|a, b| a.call == b.call)).collect();

    let (mut latest_call, mut calls) = (vec![Vec::new(); threads], vec![Vec::new(); threads]);
    let (mut steps, mut begins_call) = (Vec::new(), false);
    for (index, ExecutedTurn { turn, begun, stack }) in execution.turns.iter().enumerate() {
        let (parts, thread) = (&mut latest_call[turn.thread], Thread(turn.thread as u32));
        match begun.map(|begun| begun.left_out) {
            None => {}
            Some(None) => *parts = recorded[turn.thread].next().unwrap_or_default().to_vec(),
            // The calls that a drain leaves out of the history are of no interest.
            Some(Some(_)) if index >= execution.interleaving.turns.len() => parts.clear(),
            Some(Some(action)) => *parts = vec![Operation::new(thread, action, Stamp(0), Stamp(0))],
        }
        begins_call |= begun.is_some();
        let step = parts.split_first().map(|(first, rest)| {
            let step = if begins_call { Step::call } else { Step::resume };
            step(header, first).with_parts(header, rest)
        });
        calls[turn.thread].extend(begun.map(|_| step.iter().map(Step::whole).collect::<String>()));
        // A pause that only marks a stale load is no step: the list of accesses has that load.
        let goes_on =
            execution.turns.get(index + 1).is_some_and(|it| it.turn.thread == turn.thread);
        if goes_on && turn.pause().is_some_and(|it| it.age > 0) {
            continue;
        }
        begins_call = false;
        let Some(step) = step else { continue };
        let place = stack.as_ref().map(|stack| {
            let places = locator.places_among(&stack.addresses());
            let wanted = lines.next().and_then(Option::as_ref);
            let place = places.iter().find(|&it| wanted == Some(it)).or(places.first());
            place.cloned().unwrap_or_else(|| Place::new("?", 0))
        });
        let step = if turn.end == End::Waits { step.waits() } else { step };
        steps.push((step.into_parts(), place));
    }
    (steps, calls)
}

/// The accesses that `analysis` has picked, as far as they are in the structure's own code.
fn accesses(analysis: &mut Analysis, trace: &Trace, calls: &Calls) -> Vec<ShownAccess> {
    let shown = analysis.shown.clone();
    let show = |index: usize| {
        let thread = trace.accesses[index].thread;
        let starts =
            trace.accesses[..index].iter().filter(|it| matches!(it.kind, AccessKind::Call));
        let call =
            calls[thread].get(starts.filter(|it| it.thread == thread).count().checked_sub(1)?)?;
        Some((thread as u32, call.clone(), analysis.words(index), analysis.place(index)?))
    };
    shown.into_iter().filter_map(show).collect()
}
