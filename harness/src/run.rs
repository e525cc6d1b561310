//! The main job: test one structure, and print what came of it.

use std::{
    process::{self, ExitCode},
    sync::{
        Arc,
        atomic::{AtomicBool, Ordering::Relaxed},
    },
};

use linmon::Conclusion;
use linmon_report::Style;

use crate::{
    catalogue,
    console::{self, FAILED, REFUSED, UNDECIDED},
    json,
    options::Options,
    progress::Bar,
    replay,
};

/// What a shell reports of a command that Ctrl-C ended.
const INTERRUPTED: i32 = 130;

pub(crate) fn run(name: &str, options: &Options) -> ExitCode {
    let entry = match catalogue::find(name) {
        Ok(entry) => entry,
        Err(refusal) => return console::refuse(refusal),
    };
    let bar = Bar::new(options);
    let shown = bar.clone();
    let mut stress = options.stress().stop_when(ctrl_c()).on_progress(move |now| shown.show(now));
    if options.json {
        stress = stress.on_fatal_crash(|crash, output| _ = json::write_crash(entry, crash, output));
    }
    let outcome = entry.run(&stress);
    bar.clear();

    let report = match outcome.report() {
        Ok(report) => report.for_command(),
        Err(error) => return console::refuse(error),
    };
    let report = match outcome.replay() {
        Some(path) => report.replay(path, replay::command(name, path)),
        None => report,
    };
    let code = match outcome.conclusion() {
        _ if !outcome.write_errors().is_empty() => REFUSED,
        Conclusion::Linearizable(_) => 0,
        Conclusion::Unknown(_) => UNDECIDED,
        _ => FAILED,
    };
    let text = if options.json {
        outcome.warning().iter().for_each(|warning| console::remark("warning", warning));
        json::line(entry, &outcome, &report)
    } else {
        Ok(report.text(Style::stdout()))
    };
    let code = text.map_or_else(console::refuse, |text| console::finish(&text, code.into()));
    outcome.write_errors().iter().for_each(|error| console::remark("error", error));
    code
}

/// A flag that the first Ctrl-C raises. The second ends the process at once.
fn ctrl_c() -> Arc<AtomicBool> {
    let pressed = Arc::new(AtomicBool::new(false));
    let raised = Arc::clone(&pressed);
    let installed = ctrlc::set_handler(move || {
        if raised.swap(true, Relaxed) {
            process::exit(INTERRUPTED);
        }
    });
    if let Err(error) = installed {
        console::remark(
            "warning",
            format_args!("Ctrl-C will end the run with no verdict: {error}"),
        );
    }
    pressed
}
