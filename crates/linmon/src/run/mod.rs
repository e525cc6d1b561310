//! A run: rounds are recorded and checked until one fails or a limit is reached.

mod crew;
mod fresh;
mod journal;
mod merge;
mod pace;
mod rig;
mod soak;
mod watchdog;

use std::time::Duration;

use linmon_history::Kind;
use linmon_monitor::Checker;

pub(crate) use journal::Stopwatch;
pub use pace::Progress;
pub(crate) use rig::{Mishap, Stage};

use crate::{
    Outcome, Stress,
    outcome::{Facts, save},
};
use pace::Pace;
use rig::{Make, Rig};

/// The log of a hang or panic already has a verdict, so its check gets little time.
const TIME_FOR_UNFINISHED: Duration = Duration::from_secs(2);

pub(crate) fn run(stress: &Stress, kind: Kind, make: Make) -> Outcome {
    let seed = match stress.validate(kind).and_then(|()| stress.choose_seed()) {
        Ok(seed) => seed,
        Err(error) => return Outcome::new(Err(error), Facts::default()),
    };
    let mut rig = Rig::new(stress, kind, seed, make);
    let pace = Pace::starting_now(stress);
    let mut progress = Progress::default();
    let rounds = if stress.is_soak(kind) { soak::run } else { fresh::run };
    let finding = rounds(&mut rig, &pace, &mut progress);
    progress.elapsed = pace.elapsed();
    let facts = Facts {
        progress,
        seed: Some(seed),
        threads: rig.shape.roles.len(),
        schedule: Some(rig.schedule),
        interrupted: pace.is_interrupted(),
    };
    let mut outcome = Outcome::new(finding, facts);
    save::files(&mut outcome, stress);
    outcome
}

/// The checker for a round that did, or did not, come to its end.
fn checker(stress: &Stress, finished: bool) -> Checker {
    let checker = stress.checker.clone();
    if finished { checker } else { checker.timeout(TIME_FOR_UNFINISHED) }
}
