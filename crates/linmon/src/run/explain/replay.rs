//! Runs a saved schedule in place of a run. It stays in this process, so that the structure's
//! output and panics are seen.

use std::{
    env,
    path::{Path, PathBuf},
    time::{Duration, Instant},
};

use super::{
    player::{OTHER_HANDLES, Player, options_for_trials},
    trial::Trial,
    whereabouts,
};
use crate::{
    error::Error,
    os::Breakpoints,
    recipe::{Recipe, Replay, Reproduction, Subject, Walkthrough},
    run::{
        finding::{Facts, Finding, Schedule},
        runner::Runner,
    },
    source::{Locator, Place},
    suspects::Whereabouts,
};

const VARIABLE: &str = "LINMON_REPLAY";

const CHANGED: &str =
    "the code has changed since it was saved, or the way it is built; run the test without it";

/// Steps fix neither addresses nor a structure's own random numbers. So steps that pass are tried
/// again: so often, or for so long.
const MOST_TRIES: usize = 100;
const TIME_FOR_TRIES: Duration = Duration::from_secs(1);

/// Replays what the options or the environment name, and fills in the facts of `usual`. `None` if
/// the run should go on as usual.
pub(in crate::run) fn replay(usual: &mut Runner) -> Option<Result<Finding, Error>> {
    let asked_for = usual.options.replay.clone();
    let of_environment = || env::var_os(VARIABLE).filter(|it| !it.is_empty()).map(PathBuf::from);
    let path = asked_for.clone().or_else(of_environment)?;
    let refusal = |cause: String| Error::Replay { path: path.clone(), cause };
    let replay = match Replay::read(&path) {
        Ok(replay) => replay,
        Err(cause) => return Some(Err(refusal(cause))),
    };
    // The variable reaches every run of every test.
    let is_ours = replay.subject.is_like(&Subject::of(&usual.header(None)), asked_for.is_some());
    let mismatch = match is_ours.then(|| perform(usual, &replay, &path)) {
        None => format!("it is of {}", replay.subject.phrase()),
        Some(Err(Error::Team(OTHER_HANDLES))) => {
            "it is of handles with other operations".to_owned()
        }
        Some(finding) => return Some(finding),
    };
    if asked_for.is_some() {
        return Some(Err(refusal(mismatch)));
    }
    usual.facts.warnings.push(format!("{VARIABLE} was ignored by this run: {mismatch}"));
    None
}

fn perform(usual: &mut Runner, replay: &Replay, path: &Path) -> Result<Finding, Error> {
    let refusal = |cause: &str| Error::Replay { path: path.to_owned(), cause: cause.to_owned() };
    let (recipe, started) = (&replay.recipe, Instant::now());
    let breakpoints = match recipe.breakpoints().next() {
        None => None,
        Some(_) => Some(Breakpoints::claim().ok_or_else(|| {
            refusal("its pauses need Linux on x86-64, code that may be written, and SIGTRAP")
        })?),
    };
    if !replay.fits_code() {
        return Err(refusal(CHANGED));
    }
    let options = replay.restore(options_for_trials(usual.options));
    let mut player = Player::new(usual.fresh(&options), breakpoints);
    let mut facts = Facts { seed: replay.seed, ..Facts::default() };
    let trial = first_failure(&mut player, recipe, &mut facts)?;

    let threads = recipe.threads().len();
    facts.progress.elapsed = started.elapsed();
    (facts.threads, facts.schedule) = (Some((threads, threads)), Some(Schedule::Replayed));
    facts.crash = player.runner.facts.crash.take();
    let finding = match trial.finding.is_failure() {
        true => explained(trial, replay, &player.runner),
        false => {
            facts.warnings.push(format!(
                "the replay of {} passes now; nothing else was run, so run the test without it too",
                path.display()
            ));
            trial.finding
        }
    };
    usual.facts = facts;
    Ok(finding)
}

/// Or else the last trial that passed.
fn first_failure(player: &mut Player, recipe: &Recipe, facts: &mut Facts) -> Result<Trial, Error> {
    let (mut tries, started) = (0, Instant::now());
    loop {
        let trial = player.recite(recipe, true)?;
        facts.progress.count(trial.finding.history.operations());
        tries += 1;
        if trial.finding.is_failure() || tries == MOST_TRIES || started.elapsed() > TIME_FOR_TRIES {
            return Ok(trial);
        }
    }
}

fn explained(trial: Trial, replay: &Replay, runner: &Runner) -> Finding {
    let place = |(file, line): &(String, u32)| Place {
        file: file.into(),
        line: *line,
        function: String::new(),
    };
    let named = replay.lines.iter().map(place).map(Some).collect();
    // The reason is the headline.
    let reproduction = Reproduction { named, reason: None, ..trial.reproduction(1, 1) };
    let mut locator = Locator::default();
    let walkthrough = Walkthrough::new(reproduction, &mut locator);
    let seen = whereabouts::seen(runner, &trial.finding, &mut locator);
    let whereabouts = Whereabouts::beside(&walkthrough.distinct_places(), seen);
    Finding { walkthrough: Some(walkthrough), whereabouts, ..trial.finding }
}
