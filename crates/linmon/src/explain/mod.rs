//! From a failure to the line of code, and to a few steps that repeat it.
//!
//! The search for steps patches code, leaves threads stuck and may crash. So it happens in a
//! *search process*: a fresh process of the same test, which takes over when it reaches the run
//! that failed. Nothing here changes a verdict.
//!
//! | process | module | job |
//! |---|---|---|
//! | the test's | this one | starts search processes until the search is done |
//! | | `positions` | asks stuck threads where they are, and finds who could have woken them |
//! | | `explanation` | puts the result into the report |
//! | | `replay` | saves the steps, and runs them again |
//! | both | `rerun` | starts the test again, and recognises the run |
//! | | `protocol` | what the two tell each other |
//! | | `steps` | puts an execution into words |
//! | | `accesses` | picks the accesses to memory that a failure comes from, and says what to change |
//! | the search's | `search` | the phases, and the random search for an interleaving that fails |
//! | | `trials` | runs interleavings, and compares their failure with the original |
//! | | `sampling`, `suspects` | find the lines at which pauses go with failures |
//! | | `shrink`, `window` | make an interleaving small, and choose the line for each pause |

mod accesses;
mod explanation;
mod positions;
mod protocol;
mod replay;
mod rerun;
mod sampling;
mod search;
mod shrink;
mod steps;
mod suspects;
mod trials;
mod window;

use std::{sync::atomic::Ordering::Relaxed, thread, time::Duration};

use linmon_history::Thread;
use linmon_hooks::IS_LINKED;

use crate::{
    exec::{Finding, Runner, Schedule},
    incident::Incident,
    os::{self, UnloadedClock},
    schedule::controlled::Interleaving,
    source::MOST_PLACES,
};
use explanation::Position;
use protocol::{Checkpoint, Failure, Message, Request, RunId, portable_addresses};
use rerun::SearchProcess;
use trials::peak_size;

pub(crate) use explanation::{Explanation, Reproduction, Symptom};
pub(crate) use positions::locate;
pub(crate) use protocol::symptom_of;
pub use replay::name_in_replay;
pub(crate) use replay::{ReplayFile, replay};
pub(crate) use rerun::{RunMode, record_run};
pub(crate) use search::search;

const POLL_INTERVAL: Duration = Duration::from_millis(3);

/// A search needs two processes, or dozens if each failing trial ruins one. Once starting them has
/// taken this long, the time for the search is over.
const TIME_FOR_STARTS: Duration = Duration::from_secs(4);
const MOST_PROCESSES: usize = 200;

/// A search whose processes keep hanging is abandoned after this long.
const LONGEST_SEARCH: Duration = Duration::from_secs(12);

/// Adds what a search can learn to `failure`, which has been [located](locate).
pub(crate) fn explain(runner: &Runner, failure: &mut Finding) {
    let symptom = symptom_of(failure).filter(|_| !failure.history.operations().is_empty());
    let Some(symptom) = symptom else { return };
    let was_preempted =
        runner.facts.schedule == Some(Schedule::Preempted) && failure.interleaving.is_none();

    let description = Failure {
        symptom: symptom.clone(),
        seed: runner.facts.seed.unwrap_or_default(),
        origin: failure.origin,
        peak_size: peak_size(&failure.history),
        was_preempted,
        orderings: runner.facts.controlled.as_ref().map(|it| it.orderings).unwrap_or_default(),
        pauses: failure
            .pauses
            .iter()
            .map(|it| (it.thread.0, portable_addresses(&it.calls)))
            .collect(),
    };
    let result = match supervise(runner, description, failure.interleaving.clone()) {
        Ok(result) => result,
        Err(reason) => return failure.explanation.note_no_search(&reason),
    };

    let (reproduction, failing_rounds) =
        (result.best.filter(|_| result.is_verified), result.failing_rounds);
    // Many breakpoints are a sign that chance had a part. Hooks leave nothing to chance.
    let is_readable = |it: &Reproduction| IS_LINKED || it.distinct_places() <= MOST_PLACES;
    match reproduction.filter(is_readable) {
        Some(mut found) if found.symptom == symptom => {
            // The headline names the two accesses that the steps show.
            if let Some(words) = failure.incident.as_mut().and_then(Incident::conflict_mut) {
                *words = found.reason.take().unwrap_or_default();
            }
            failure.explanation.add_steps(found);
        }
        Some(found) => failure.explanation.add_other_failure(found),
        None if result.lacks_lines => failure.explanation.note_no_lines(),
        None => {
            let suspects = result.suspects.into_iter().map(|it| {
                let operation = it.original_pause.and_then(|at| failure.pauses.get(at)?.operation);
                let (thread, place) = (Thread(it.thread), it.place);
                (Position { thread, operation, place, waits: false }, it.rounds)
            });
            let reason = match os::MachineCode::own() {
                _ if IS_LINKED => "the search found none in its time",
                _ if !was_preempted => "threads were not preempted",
                None => "steps with pauses need Linux on x86-64",
                Some(_) if failing_rounds < 2 => "the failure did not soon happen again",
                Some(_) => "the search found none in its time",
            };
            failure.explanation.add_suspects(suspects.collect(), failing_rounds, reason);
        }
    }
}

/// Runs the search, and returns its last state. The error says why there was none.
fn supervise(
    runner: &Runner,
    failure: Failure,
    original_turns: Option<Interleaving>,
) -> Result<Checkpoint, String> {
    let run = RunId::of_next_run(runner.options, runner.data_type.kind())?;
    let startup_timeout = run.startup_timeout()?;
    let mut request = Request {
        run,
        failure,
        checkpoint: Checkpoint { original_turns, ..Checkpoint::default() },
    };
    let mut time_to_start = Duration::ZERO;
    for processes in 0..MOST_PROCESSES {
        let mut process = SearchProcess::start(&request)
            .map_err(|error| format!("the test cannot be started again: {error}"))?;
        match follow(&mut process, startup_timeout, &mut request.checkpoint, runner) {
            Ending::Done => break,
            Ending::Interrupted => return Err("it was interrupted".to_owned()),
            Ending::NeverBegan(how) if processes == 0 => {
                return Err(format!("started again in a new process, the test {how} this run"));
            }
            Ending::NeverBegan(_) => break,
            Ending::Unfinished { startup } => time_to_start += startup,
        }
        if time_to_start > TIME_FOR_STARTS {
            request.checkpoint.spent = request.checkpoint.spent.max(search::TIME);
        }
        if request.checkpoint.spent > LONGEST_SEARCH {
            break;
        }
    }
    Ok(request.checkpoint)
}

/// How a search process ended.
enum Ending {
    Done,
    /// It crashed, hung, or asked to be replaced. It had taken `startup` to reach the run.
    Unfinished {
        startup: Duration,
    },
    NeverBegan(&'static str),
    Interrupted,
}

/// Reads the messages of `process` into `checkpoint`, until it ends or falls silent.
fn follow(
    process: &mut SearchProcess,
    mut timeout: Duration,
    checkpoint: &mut Checkpoint,
    runner: &Runner,
) -> Ending {
    let clock = UnloadedClock::start(process.id());
    let (mut startup, mut last_message) = (None, Duration::ZERO);
    loop {
        let (now, has_ended) = (clock.elapsed(), process.has_ended());
        while let Some(message) = process.next_message() {
            (startup, last_message) = (startup.or(Some(now)), now);
            match message {
                Message::Heartbeat { spent, timeout: next } => {
                    (checkpoint.spent, timeout) = (spent, next)
                }
                Message::Checkpoint(new) => *checkpoint = *new,
                Message::Done => return Ending::Done,
            }
        }
        let silence = now.saturating_sub(last_message);
        if runner.options.stop.as_ref().is_some_and(|stop| stop.load(Relaxed)) {
            return Ending::Interrupted;
        } else if has_ended || silence > timeout {
            checkpoint.spent += silence;
            return match startup {
                Some(startup) => Ending::Unfinished { startup },
                None if has_ended => Ending::NeverBegan("ended before it reached"),
                None => Ending::NeverBegan("took too long to reach"),
            };
        }
        runner.facts.crash.iter().for_each(|crash| crash.keep_alive());
        thread::sleep(POLL_INTERVAL);
    }
}
