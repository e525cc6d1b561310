//! Checks saved logs for linearizability.

mod check;
mod console;
mod deciding;
mod input;
mod memory;
mod options;
mod outputs;
mod parallel;
mod progress;
mod status;

use std::{path::PathBuf, process::ExitCode};

use clap::{CommandFactory, Parser};
use linmon_report::Style;

use crate::{
    console::Console,
    memory::Shortage,
    options::{NAME, Options},
    status::{SHOWN, Status},
};

fn main() -> ExitCode {
    let options = Options::parse();
    let mut console = Console::new();
    if let Some(shell) = options.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Options::command(), NAME, &mut script);
        console.print(String::from_utf8_lossy(&script).trim_end());
    } else if let Err(refusal) = outputs::validate(&options) {
        console.complain(&refusal);
        return Status::Error.into();
    } else {
        check_all(&options, &mut console);
        if options.logs().len() > 1 && !options.json {
            console.summarise();
        }
    }
    if console.has_failed() { Status::Error.into() } else { SHOWN.worst().into() }
}

/// Checks the files that no earlier process has, side by side unless memory has run out before.
fn check_all(options: &Options, console: &mut Console) {
    let style = Style::stdout();
    let logs: Vec<_> = options.logs().collect();
    let check = |files: &&[PathBuf]| check::check(options, files, style);
    let Some(shortage) = memory::earlier_shortage() else {
        let shortage = if logs.len() > 1 { Shortage::SideBySide } else { Shortage::Alone };
        return memory::guarded(shortage, || {
            parallel::for_each_in_order(&logs, check, |finding| console.show(&finding));
        });
    };
    for (index, files) in logs.iter().skip(SHOWN.total()).enumerate() {
        if (index == 0 && shortage == Shortage::Alone) || input::is_read_once(files) {
            console.show(&check::out_of_memory(options, files));
        } else {
            memory::guarded(Shortage::Alone, || console.show(&check(files)));
        }
    }
}
