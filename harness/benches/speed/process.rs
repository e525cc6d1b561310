//! Runs commands in turn, and measures their time and peak memory.

use std::{
    env,
    ffi::{OsStr, OsString},
    process::{Command, Stdio},
    time::Instant,
};

use serde::{Deserialize, Serialize};
use wait4::Wait4;

use crate::Fallible;

/// A child's peak memory starts at its parent's. So the benchmark, which holds long histories,
/// starts a fresh copy of itself with this argument to be the parent.
const PARENT: &str = "--be-parent-of";

/// A peer may never finish.
const TIME_LIMIT: &str = "300s";

/// A program and its arguments.
pub(crate) type Line = Vec<OsString>;

pub(crate) fn line(words: &[&dyn AsRef<OsStr>]) -> Line {
    words.iter().map(|word| word.as_ref().to_owned()).collect()
}

#[derive(Debug, Clone, Serialize, Deserialize)]
pub(crate) struct Run {
    pub(crate) seconds: f64,
    pub(crate) megabytes: f64,
    /// The start of what it printed.
    pub(crate) output: String,
}

/// The median run of each command, with its greatest memory. The commands take turns.
pub(crate) fn in_turn(commands: &[Line], turns: u32) -> Fallible<Vec<Run>> {
    let mut runs = vec![Vec::new(); commands.len()];
    for _ in 0..turns {
        for (command, runs) in commands.iter().zip(&mut runs) {
            runs.push(once(command)?);
        }
    }
    let median = |mut runs: Vec<Run>| {
        runs.sort_by(|one, other| one.seconds.total_cmp(&other.seconds));
        let megabytes = runs.iter().map(|run| run.megabytes).fold(0.0, f64::max);
        Run { megabytes, ..runs.swap_remove(runs.len() / 2) }
    };
    Ok(runs.into_iter().map(median).collect())
}

pub(crate) fn once(command: &Line) -> Fallible<Run> {
    let mut parent = Command::new("timeout");
    parent.arg(TIME_LIMIT).arg(env::current_exe()?).arg(PARENT).args(command);
    let output = parent.stderr(Stdio::inherit()).output()?;
    serde_json::from_slice(&output.stdout)
        .map_err(|_| format!("{command:?} did not start, or took over {TIME_LIMIT}").into())
}

/// If this process was started to be a parent, does that.
pub(crate) fn serve() -> Option<Fallible<()>> {
    let arguments: Vec<_> = env::args_os().collect();
    let [_, role, program, arguments @ ..] = &arguments[..] else { return None };
    (role == PARENT).then(|| {
        let printed = tempfile::NamedTempFile::new()?;
        // What `cat` reads is thrown away, so that it measures reading alone.
        let sink = if program == "cat" { Stdio::null() } else { printed.reopen()?.into() };
        let started = Instant::now();
        let usage = Command::new(program).args(arguments).stdout(sink).spawn()?.wait4()?.rusage;
        let seconds = started.elapsed().as_secs_f64();
        let output = std::fs::read_to_string(printed)?.chars().take(10_000).collect();
        let run = Run { seconds, megabytes: usage.maxrss as f64 / 1e6, output };
        println!("{}", serde_json::to_string(&run)?);
        Ok(())
    })
}
