//! From a failure to its line and its steps. These tests have a process of their own, because none
//! is explained once a structure has crashed in it.

#![cfg(all(target_os = "linux", target_arch = "x86_64", not(feature = "portable")))]

mod harmless;
mod replays;
mod steps;
mod structures;

use std::time::Duration;

use linmon::{Outcome, Stress};

fn patient() -> Stress {
    let stress = Stress::new().repeat_for(Duration::from_secs(120)).save_failures(false);
    stress.hang_timeout(Duration::from_millis(500))
}

/// The rows of the schedule in a message, with the source lines that they quote.
fn steps(message: &str) -> Vec<&str> {
    let from_title = message.lines().skip_while(|line| !line.contains("to make it happen"));
    from_title.skip(1).take_while(|line| !line.is_empty()).collect()
}

/// The first failure of `test` that has steps. A busy machine may leave no time to find them.
#[track_caller]
fn explained(test: impl Fn() -> Outcome) -> Outcome {
    let mut outcomes = (0..20).map(|_| test());
    outcomes.find(|outcome| !steps(&outcome.to_string()).is_empty()).expect("steps are found")
}
