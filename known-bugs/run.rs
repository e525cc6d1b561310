//! The `main` of every program in `bugs/`.

use std::{env, process::ExitCode, time::Duration};

use linmon::{Outcome, Stress};
use serde_json::json;

/// The time within which a bug must show.
const LIMIT: Duration = Duration::from_secs(10);

/// Runs `test` with the default options, until it fails or the limit is over.
///
/// The message goes to standard error, and a line of JSON to standard output. The argument
/// `--no-explain` skips the search for the lines at fault.
pub fn run(test: impl FnOnce(Stress) -> Outcome) -> ExitCode {
    let explain = env::args().all(|argument| argument != "--no-explain");
    let stress = Stress::new().repeat_for(LIMIT).explain(explain);
    // The allocator is out of order by then.
    let outcome = test(stress.on_fatal_crash(|crash, output| {
        let (seconds, count) = (crash.progress.elapsed.as_secs_f64(), crash.progress.operations);
        _ = writeln!(output, r#"{{"verdict":"crash","seconds":{seconds},"operations":{count}}}"#);
    }));
    eprintln!("{outcome}");
    let line = json!({
        "verdict": outcome.conclusion().name(),
        "seconds": outcome.elapsed().as_secs_f64(),
        "operations": outcome.operations(),
        "details": outcome.report().ok().as_ref().map(|report| report.details()),
    });
    println!("{line}");
    if outcome.is_linearizable() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
