//! Runs a saved interleaving in place of a run. A replay stays in the test's process,
//! so that the structure's output and panics are seen.

use std::{
    env,
    path::{Path, PathBuf},
    process,
    time::{Duration, Instant},
};

use linmon_hooks::IS_LINKED;

use super::{
    explanation::Reproduction, positions::locate, replay_file::ReplayFile, steps::describe,
};
use crate::{
    error::Error,
    exec::{Facts, Finding, Runner, Schedule},
    os::UnloadedClock,
    schedule::controlled::{
        Execution, Executor, Interleaving, OTHER_HANDLES, OrderingChecks, PauseSource,
    },
    source::Locator,
};

const VARIABLE: &str = "LINMON_REPLAY";

/// An interleaving fixes neither addresses nor a structure's own random numbers. So one that passes
/// is tried again, until it reaches either of these limits.
const MOST_TRIES: usize = 100;
const TIME_FOR_TRIES: Duration = Duration::from_secs(1);

/// Replays what the options or the environment name, and fills in the facts of `usual`. `None` if
/// the run should go on as usual.
pub(crate) fn replay(usual: &mut Runner) -> Option<Result<Finding, Error>> {
    let of_options = usual.options.replay.clone();
    let of_environment = || env::var_os(VARIABLE).filter(|it| !it.is_empty()).map(PathBuf::from);
    let path = of_options.clone().or_else(of_environment)?;
    let refusal = |cause: String| Error::Replay { path: path.clone(), cause };
    let file = match ReplayFile::read(&path) {
        Ok(file) => file,
        Err(cause) => return Some(Err(refusal(cause))),
    };
    // Every run of every test sees the environment variable, so the file may be for another run.
    let is_ours = file.is_for(&usual.header(None), of_options.is_some());
    if is_ours && file.needs_hooks && !IS_LINKED {
        let path = path.display();
        usual
            .facts
            .warnings
            .push(format!("{path} was not replayed: its steps need `cargo linmon test`"));
        return None;
    }
    let mismatch = match is_ours.then(|| run_file(usual, &file, &path)) {
        None => format!("it is of {}", file.subject()),
        Some(Err(Error::Team(OTHER_HANDLES))) => {
            "it is of handles with other operations".to_owned()
        }
        Some(finding) => return Some(finding),
    };
    if of_options.is_some() {
        return Some(Err(refusal(mismatch)));
    }
    usual.facts.warnings.push(format!("{VARIABLE} was ignored by this run: {mismatch}"));
    None
}

fn run_file(usual: &mut Runner, file: &ReplayFile, path: &Path) -> Result<Finding, Error> {
    let refusal = |cause: &str| Error::Replay { path: path.to_owned(), cause: cause.to_owned() };
    let (interleaving, started) = (&file.interleaving, Instant::now());
    let pauses = match interleaving.pauses().next() {
        _ if file.needs_hooks => PauseSource::claim(),
        Some(_) => Some(PauseSource::claim_breakpoints())
            .filter(PauseSource::can_pause)
            .ok_or_else(|| {
                refusal("its pauses need Linux on x86-64, code that may be written, and SIGTRAP")
            })?,
        None => PauseSource::None,
    };
    if !pauses.has_hooks() && !file.fits_code() {
        return Err(refusal(
            "the code has changed since it was saved, or the way it is built; run the test without it",
        ));
    }
    let options = file.restore(Executor::options(usual.options));
    let mut executor = Executor::new(usual.fresh(&options), &pauses, OrderingChecks::Off);
    let mut facts = Facts { seed: file.seed, ..Facts::default() };
    let count = |it: &Execution| facts.progress.count(it.finding.history.operations());
    let mut execution = run_until_failure(&mut executor, interleaving, count)?;

    let threads = interleaving.threads().len();
    facts.progress.elapsed = started.elapsed();
    (facts.threads, facts.schedule) = (Some((threads, threads)), Some(Schedule::Replayed));
    facts.crash = executor.runner.facts.crash.take();
    let mut locator = Locator::default();
    match describe(&execution, &file.lines(), &mut locator) {
        Some(described) => {
            locate(&executor.runner, &mut execution.finding);

            // The reason is already the report's headline, so it is not repeated as a note.
            execution.finding.explanation.add_steps(Reproduction { reason: None, ..described });
        }
        None => facts.warnings.push(format!(
            "the replay of {} passes now; nothing else was run, so run the test without it too",
            path.display()
        )),
    }
    usual.facts = facts;
    Ok(execution.finding)
}

/// Returns the first execution of `interleaving` that fails, or else the last. `observe` sees each.
pub(super) fn run_until_failure(
    executor: &mut Executor,
    interleaving: &Interleaving,
    mut observe: impl FnMut(&Execution),
) -> Result<Execution, Error> {
    let (mut tries, clock) = (0, UnloadedClock::start(process::id()));
    loop {
        let execution = executor.run(interleaving, true)?;
        observe(&execution);
        tries += 1;
        if execution.finding.is_failure() || tries == MOST_TRIES || clock.elapsed() > TIME_FOR_TRIES
        {
            return Ok(execution);
        }
    }
}
