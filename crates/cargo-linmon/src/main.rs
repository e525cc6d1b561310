//! `cargo linmon`: runs cargo so that linmon sees every atomic access of the code that it tests.
//!
//! This program runs twice over. The user starts it, and it starts `cargo`. Cargo then starts it
//! again, as the `wrapper` of each call of the compiler. That adds the sanitiser pass and links the
//! `runtime`, whose hooks the pass calls.

mod cargo;
mod runtime;
mod wrapper;

use std::{
    env,
    ffi::OsString,
    process::{Command, ExitCode},
};

const USAGE: &str = "\
Runs linmon's tests under controlled schedules, which find wrong orderings and data races.

Usage: cargo linmon test [ARGUMENTS]          like `cargo test`
       cargo linmon nextest run [ARGUMENTS]   like `cargo nextest run`
       cargo linmon run [ARGUMENTS]           like `cargo run`
       cargo linmon build [ARGUMENTS]         like `cargo build`; there is also `rustc`
       cargo linmon check LOG [--html PAGE]   checks a saved log; see its --help

All but `check` pass their arguments on to cargo. Their build is optimised, and has a
folder of its own in `target`.";

/// The exit code for bad usage, and for a build that cannot be instrumented.
const FAILED: u8 = 2;

#[global_allocator]
static ALLOCATOR: linmon_check::ExitingAllocator = linmon_check::ExitingAllocator;

fn main() -> ExitCode {
    let arguments: Vec<OsString> = env::args_os().skip(1).collect();
    dispatch(&arguments).unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::from(FAILED)
    })
}

fn dispatch(arguments: &[OsString]) -> Result<ExitCode, String> {
    let words: Vec<_> = arguments.iter().map(|it| it.to_str().unwrap_or_default()).collect();
    // Cargo passes the name of a subcommand as its first argument.
    let skipped = usize::from(words.first() == Some(&"linmon"));
    match words[skipped..] {
        ["test" | "run" | "build" | "rustc", ..] | ["nextest", "run", ..] => {
            run(cargo::command(&arguments[skipped..])?)
        }
        ["check", ..] => {
            let program = ["cargo", "linmon", "check"].map(OsString::from);
            Ok(linmon_check::main(&program, arguments[skipped + 1..].to_vec()))
        }
        _ if skipped == 0 && wrapper::is_called_by_cargo() => run(wrapper::command(arguments)?),
        ["-h" | "--help" | "help"] => print(USAGE),
        ["-V" | "--version"] => print(concat!("cargo-linmon ", env!("CARGO_PKG_VERSION"))),
        [] => Err(format!("a command is needed\n\n{USAGE}")),
        _ => Err(format!("`{}` is not a command\n\n{USAGE}", words[skipped..].join(" "))),
    }
}

fn print(text: &str) -> Result<ExitCode, String> {
    println!("{text}");
    Ok(ExitCode::SUCCESS)
}

/// Runs `command`, and returns its exit code.
fn run(mut command: Command) -> Result<ExitCode, String> {
    let program = command.get_program().display().to_string();
    let status = command.status().map_err(|error| format!("cannot run {program}: {error}"))?;
    let code = status.code().ok_or_else(|| format!("{program} ended with {status}"))?;
    Ok(u8::try_from(code).map_or(ExitCode::FAILURE, ExitCode::from))
}
