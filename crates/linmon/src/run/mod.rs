//! A run: rounds are recorded and checked until one fails or a limit is reached. Nothing here knows
//! an operation; all that comes from the [`DataType`].

mod batch;
mod finding;
mod fresh;
mod journal;
mod merge;
mod racing;
mod runner;
mod scheduler;
mod soak;
mod tally;
mod timekeeper;
mod watchdog;
mod workers;

use std::sync::Arc;

pub(crate) use finding::{Facts, Finding, Schedule};

use crate::{
    error::Error,
    options::Options,
    team::Make,
    workload::{DataType, Planner},
};
use runner::Runner;
use tally::Tally;
use timekeeper::Timekeeper;

pub(crate) fn run(
    options: &Options,
    data_type: Arc<dyn DataType>,
    make: Make,
) -> (Result<Finding, Error>, Facts) {
    let kind = data_type.kind();
    let valid = options.validate_sizes(kind).and_then(|()| options.validate_files(kind));
    let seed = match valid.and_then(|()| options.choose_seed()) {
        Ok(seed) => seed,
        Err(error) => return (Err(error), Facts::default()),
    };
    let is_soak = options.is_soak(kind);
    let planner = Planner::new(options, data_type.limits(), seed, is_soak);
    let mut runner = Runner::new(options, data_type, seed, make);
    let timekeeper = Timekeeper::starting_now(options);
    let mut tally = Tally::new(options, &timekeeper);
    let rounds = if is_soak { soak::run } else { fresh::run };
    let finding = rounds(&mut runner, planner, &timekeeper, &mut tally);
    let facts = Facts {
        progress: tally.progress(),
        interrupted: timekeeper.is_interrupted(),
        ..runner.into_facts()
    };
    (finding, facts)
}
