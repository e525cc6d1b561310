//! The harness as its users run it: a process, in an empty folder.

mod evaluate;
mod runs;
#[cfg(unix)]
mod signals;
mod usage;

use std::{
    path::Path,
    process::{Command, Output},
};

use serde_json::Value;

/// The command as it runs when it is installed, with the words of `arguments`.
fn harness(folder: &Path, arguments: &str) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_linmon-harness"));
    command.current_dir(folder).args(arguments.split_whitespace());
    for variable in ["CARGO", "CARGO_MANIFEST_DIR", "LINMON_SEED", "CLICOLOR_FORCE"] {
        command.env_remove(variable);
    }
    command
}

#[derive(Debug)]
struct Ran {
    code: Option<i32>,
    stdout: String,
    stderr: String,
}

impl From<Output> for Ran {
    fn from(output: Output) -> Self {
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self {
            code: output.status.code(),
            stdout: text(output.stdout),
            stderr: text(output.stderr),
        }
    }
}

impl Ran {
    #[track_caller]
    fn json(&self, code: i32) -> Value {
        assert_eq!((self.code, self.stdout.lines().count()), (Some(code), 1), "{self:?}");
        serde_json::from_str(&self.stdout).unwrap()
    }
}

fn run(command: &mut Command) -> Ran {
    command.output().unwrap().into()
}
