//! Checks saved logs for linearizability.

#![forbid(unsafe_code)]

mod check;
mod console;
mod options;
mod outputs;
mod parallel;

use std::process::ExitCode;

use clap::{CommandFactory, Parser};
use linmon_report::Style;

use crate::{
    check::Status,
    console::Console,
    options::{NAME, Options},
};

fn main() -> ExitCode {
    let options = Options::parse();
    let mut console = Console::new();
    let mut worst = Status::Linearizable;
    if let Some(shell) = options.completions {
        let mut script = Vec::new();
        clap_complete::generate(shell, &mut Options::command(), NAME, &mut script);
        console.print(String::from_utf8_lossy(&script).trim_end());
    } else if let Err(refusal) = outputs::validate(&options) {
        console.complain(&refusal);
        worst = Status::Error;
    } else {
        let style = Style::stdout();
        parallel::for_each_in_order(
            &options.files,
            |file| check::check(&options, file, style),
            |finding| {
                worst = worst.max(finding.status);
                console.show(&finding);
            },
        );
        if options.files.len() > 1 && !options.json {
            console.summarise();
        }
    }
    if console.has_failed() { Status::Error.into() } else { worst.into() }
}
