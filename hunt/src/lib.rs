//! Runs one test of the hunt, and prints a line for `scripts/hunt.py`.

use std::time::Duration;

use linmon::{Outcome, Stress};

/// How long a test lasts, unless `LINMON_TIME` asks for more.
const LEAST_TIME: Duration = Duration::from_secs(1);

/// For a primitive that must pass.
#[track_caller]
pub fn run(test: impl FnOnce(Stress) -> Outcome) {
    outcome_of("", test).assert_linearizable();
}

/// For a primitive that is known to fail, for this `reason`. A brief run may well miss that.
pub fn finds(reason: &str, test: impl FnOnce(Stress) -> Outcome) {
    eprintln!("{}", outcome_of(reason, |stress| test(stress.explain(false))));
}

fn outcome_of(reason: &str, test: impl FnOnce(Stress) -> Outcome) -> Outcome {
    let outcome = test(Stress::new().repeat_for(LEAST_TIME).keep_going(true));
    let (verdict, operations) = (outcome.conclusion().name(), outcome.operations());
    println!("\nhunt\t{verdict}\t{operations}\t{}\t{reason}", outcome.undecided_rounds());
    outcome
}
