//! Printing that never panics, and the exit codes.

use std::{
    fmt::Display,
    io::{self, ErrorKind, Write},
    process::ExitCode,
};

pub(crate) const FAILED: u8 = 1;
pub(crate) const REFUSED: u8 = 2;
pub(crate) const UNDECIDED: u8 = 3;

/// Prints the command's result, and hands on `code` unless the result is lost. A reader that has
/// gone away, as `head` does, has lost nothing.
pub(crate) fn finish(text: &str, code: ExitCode) -> ExitCode {
    match writeln!(io::stdout(), "{text}") {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => {
            refuse(format_args!("cannot write to standard output: {error}"))
        }
        _ => code,
    }
}

pub(crate) fn refuse(why: impl Display) -> ExitCode {
    remark("error", why);
    ExitCode::from(REFUSED)
}

pub(crate) fn remark(label: &str, text: impl Display) {
    // If standard error is closed too, the exit code is all that is left to say it with.
    let _ = writeln!(io::stderr(), "{label}: {text}");
}
