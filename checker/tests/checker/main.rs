//! The checker as its users run it.

mod compressed;
mod contract;
mod everyday;
mod expected;
mod jepsen;
mod memory;
mod merging;
mod other_languages;
mod outputs;
mod priorities;
mod spellings;
mod unknown;

use std::{
    fs,
    path::{Path, PathBuf},
    process::{Command, Output},
};

use serde_json::Value as Json;
use tempfile::TempDir;

const PASS: &str = r#"{"type":"stack"}
{"thread":0,"op":"push","value":7,"call":10,"return":25}
{"thread":1,"op":"pop","value":7,"call":12,"return":30}
"#;

const FAIL: &str = r#"{"type":"queue"}
{"thread":0,"op":"enqueue","value":"job-a","call":1,"return":2}
{"thread":1,"op":"enqueue","value":"job-b","call":3,"return":4}
{"thread":1,"op":"dequeue","value":"job-b","call":5,"return":6}
"#;

const DAMAGED: &str = r#"{"type":"stack"}
{"thread":0,"op":"push","value":7,"call":10,"return":25}
{"thread":1,"op":"pop","val"#;

/// A directory to run in, which at first holds `pass.jsonl`, `fail.jsonl` and `damaged.jsonl`.
struct Place(TempDir);

/// How a command ended.
#[derive(Debug)]
struct Run {
    code: i32,
    stdout: String,
    stderr: String,
}

impl Place {
    fn new() -> Self {
        let place = Self(tempfile::tempdir().unwrap());
        for (name, log) in [("pass.jsonl", PASS), ("fail.jsonl", FAIL), ("damaged.jsonl", DAMAGED)]
        {
            place.write(name, log);
        }
        place
    }

    fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.0.path().join(name)
    }

    fn write(&self, name: &str, content: impl AsRef<[u8]>) {
        fs::write(self.path(name), content).unwrap();
    }

    fn read(&self, name: &str) -> String {
        fs::read_to_string(self.path(name)).unwrap()
    }

    /// The checker, with `arguments` split at spaces.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_linmon-checker"));
        command.current_dir(&self.0).args(arguments.split_whitespace()).env_remove("COLUMNS");
        command
    }

    fn run(&self, arguments: &str) -> Run {
        Run::of(&mut self.command(arguments))
    }
}

impl Run {
    fn of(command: &mut Command) -> Self {
        let Output { status, stdout, stderr } = command.output().unwrap();
        let text = |bytes| String::from_utf8(bytes).unwrap();
        Self { code: status.code().unwrap(), stdout: text(stdout), stderr: text(stderr) }
    }

    fn json(&self) -> Vec<Json> {
        self.stdout.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
    }
}
