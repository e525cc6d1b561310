//! Trials in a copy of the process, where they may patch code, leave threads stuck and crash.

use std::{
    io::{self, BufRead, BufReader, Write},
    panic,
    time::{Duration, Instant},
};

use serde::{Deserialize, Serialize};

use super::{
    likeness::Likeness,
    player::{Player, options_for_trials},
    trial::Trial,
};
use crate::{
    error::Error,
    options::Options,
    os::{self, Breakpoints, Child},
    recipe::{Attempts, Recipe, Reproduction},
    run::{finding::Finding, runner::Runner},
    source,
};

/// A hang is confirmed by threads that run freely for this long.
const HANG_TIMEOUT: Duration = Duration::from_millis(60);
const LEAK_TIMEOUT: Duration = Duration::from_millis(10);

/// Threads count against limits that other programs share. A new copy starts without them.
const MOST_THREADS_LOST: usize = 600;

/// A copy speaks this often, and one that is silent for that long is stuck.
const HEARTBEAT: Duration = Duration::from_millis(50);
const SILENCE: Duration = Duration::from_millis(700);

/// A schedule is tried so often, unless that takes too long, and must fail at least so often.
const TRIES: u32 = 10;
const LEAST_FAILURES: u32 = 2;
const TIME_FOR_TRIES: Duration = Duration::from_millis(100);

/// What a copy says.
#[derive(Serialize, Deserialize)]
pub(super) enum Message {
    Alive,
    Found(Box<Reproduction>),
    /// It has ended in good health, so no further copy need be started.
    Done,
}

/// The failure that trials try to repeat, and the runner that met it.
#[derive(Clone, Copy)]
pub(super) struct Original<'a> {
    pub(super) runner: &'a Runner<'a>,
    pub(super) failure: &'a Finding,
}

impl Original<'_> {
    /// Runs `work` in a copy, and gives what that says. Its trials must stop at the `deadline`, and
    /// it is ended a `grace` later.
    pub(super) fn in_copy<W: FnOnce(&mut Trials)>(
        self,
        deadline: Instant,
        grace: Duration,
        work: W,
    ) -> io::Result<impl Iterator<Item = Message> + use<W>> {
        let time = deadline.saturating_duration_since(Instant::now()) + grace;
        let lookups = source::hold_lookups();
        let child = Child::start(time, |pipe| {
            drop(lookups);
            // Nobody reads a copy's panics, and a call that prints a backtrace would seem to wait.
            panic::set_hook(Box::new(|_| ()));
            let options = Options {
                out: None,
                save_failures: false,
                last_words: None,
                hang_timeout: HANG_TIMEOUT,
                leak_timeout: LEAK_TIMEOUT,
                ..options_for_trials(self.runner.options)
            };
            let breakpoints = Breakpoints::claim().inspect(Breakpoints::ignore_yields);
            let mut trials = Trials {
                player: Player::new(on_one_core(self.runner, &options), breakpoints),
                likeness: Likeness::to(self.failure, options.max_size),
                deadline,
                is_broken: false,
                last_word: Instant::now(),
                pipe,
            };
            work(&mut trials);
            if !trials.is_worn_out() {
                trials.say(&Message::Done);
            }
        })?;
        let lines = BufReader::new(child.impatient(SILENCE)).lines();
        Ok(lines.map_while(|line| serde_json::from_str(&line.ok()?).ok()))
    }
}

/// Handing over the turn is several times quicker within one core. The constructor still sees all,
/// since a structure may size itself by them.
fn on_one_core<'a>(first: &Runner, options: &'a Options) -> Runner<'a> {
    let (all, own) = (os::cores(), os::current_core());
    os::run_on(&[own]);
    first.fresh(options).around_constructor(move |construct| {
        os::run_on(&all);
        construct();
        os::run_on(&[own]);
    })
}

pub(super) struct Trials<'a> {
    pub(super) player: Player<'a>,
    likeness: Likeness<'a>,
    deadline: Instant,
    /// Whether it has crashed, lost its parent, or run out of threads or memory.
    is_broken: bool,
    last_word: Instant,
    pipe: &'a mut dyn Write,
}

impl Trials<'_> {
    /// The trial by `recipe`, if it fails like the original.
    pub(super) fn recite(&mut self, recipe: &Recipe, is_careful: bool) -> Option<Trial> {
        let trial = self.player.recite(recipe, is_careful);
        self.if_alike(trial)
    }

    /// Tries `recipe` as a replay would.
    pub(super) fn confirm(&mut self, recipe: &Recipe) -> Option<Reproduction> {
        self.player.start_afresh();
        let (mut first, mut failures, mut tries, started) = (None, 0, 0, Instant::now());
        while tries < TRIES && (tries < LEAST_FAILURES || started.elapsed() < TIME_FOR_TRIES) {
            if self.is_broken {
                return None;
            }
            let failure = self.recite(recipe, true);
            (tries, failures) = (tries + 1, failures + u32::from(failure.is_some()));
            first = first.or(failure);
        }
        first.filter(|_| failures >= LEAST_FAILURES).map(|it| it.reproduction(failures, tries))
    }

    /// Shrinking can make calls that no test would, and those may well be refused.
    pub(super) fn if_alike(&mut self, trial: Result<Trial, Error>) -> Option<Trial> {
        self.keep_alive();
        self.is_broken |= matches!(trial, Err(Error::Spawn { .. } | Error::OutOfMemory))
            || self.player.runner.facts.crash.is_some();
        trial.ok().filter(|trial| self.likeness.holds_for(&trial.finding))
    }

    pub(super) fn keep_alive(&mut self) {
        if self.last_word.elapsed() > HEARTBEAT {
            self.say(&Message::Alive);
        }
    }

    pub(super) fn say(&mut self, message: &Message) {
        let line = serde_json::to_string(message).map_err(io::Error::from);
        self.is_broken |= line.and_then(|it| self.pipe.write_all((it + "\n").as_bytes())).is_err();
        self.last_word = Instant::now();
    }

    fn is_worn_out(&self) -> bool {
        self.is_broken || self.player.threads_lost > MOST_THREADS_LOST
    }
}

impl Attempts for Trials<'_> {
    fn failure_of(&mut self, recipe: &Recipe) -> Option<Recipe> {
        self.recite(recipe, false).map(|trial| trial.recipe)
    }

    fn must_stop(&self) -> bool {
        self.is_worn_out() || Instant::now() > self.deadline
    }
}
