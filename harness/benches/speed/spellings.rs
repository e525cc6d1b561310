//! One history, in the ways in which people write it.

use std::{
    fs::File,
    io::{BufWriter, Write},
    path::{Path, PathBuf},
};

use linmon_history::{Kind, Operation, Stamp};
use linmon_report::counted;
use linmon_testkit::Simulation;
use tempfile::TempDir;

use crate::{
    Bench, Fallible,
    process::{self, Line, line},
    table::{Table, memory, ratio, time},
};

const THREADS: u32 = 32;
/// The files are long, and these turns agree closely enough.
const MOST_TURNS: u32 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Spelling {
    Integers,
    /// Threads and values are strings, and stamps are seconds since 1970.
    Decimals,
    /// The same strings, and stamps in ISO 8601.
    Dates,
}

impl Spelling {
    fn name(self, prefix: &str, number: u64) -> String {
        if self == Self::Integers { number.to_string() } else { format!("\"{prefix}-{number}\"") }
    }

    /// A tick is a microsecond.
    fn stamp(self, Stamp(tick): Stamp) -> String {
        let (seconds, part) = (tick / 1_000_000, tick % 1_000_000);
        match self {
            Self::Integers => tick.to_string(),
            Self::Decimals => format!("{}.{part:06}", 1_766_300_000 + seconds),
            Self::Dates => {
                format!("\"2026-05-12T09:{:02}:{:02}.{part:06}Z\"", seconds / 60, seconds % 60)
            }
        }
    }

    /// Writes `operations` as JSON Lines or as CSV, by the extension of `path`.
    fn write<'a>(
        self,
        path: PathBuf,
        operations: impl IntoIterator<Item = &'a Operation>,
    ) -> Fallible<PathBuf> {
        let is_table = path.extension().is_some_and(|extension| extension == "csv");
        let mut file = BufWriter::new(File::create(&path)?);
        let header =
            if is_table { "# queue\nthread,op,value,call,return" } else { r#"{"type":"queue"}"# };
        writeln!(file, "{header}")?;
        for operation in operations {
            let thread = self.name("worker", operation.thread.0.into());
            let op = operation.action.verb(Kind::Stack);
            let value = operation.action.value().map(|value| self.name("job", value.get()));
            let [call, end] = [operation.call, operation.returned].map(|stamp| self.stamp(stamp));
            if is_table {
                let cells = [&thread, op, value.as_deref().unwrap_or(""), &call, &end];
                writeln!(file, "{}", cells.map(|cell| cell.trim_matches('"')).join(","))?;
            } else {
                let value = value.as_deref().unwrap_or("null");
                let stamps = format_args!(r#""call":{call},"return":{end}"#);
                writeln!(file, r#"{{"thread":{thread},"op":"{op}","value":{value},{stamps}}}"#)?;
            }
        }
        file.flush()?;
        Ok(path)
    }
}

pub(crate) fn spellings(bench: &Bench) -> Fallible<String> {
    let length = 2 * bench.million;
    let mut table = Table::new(
        "Logs as people write them",
        &format!(
            "One queue of {}, {THREADS} in flight, which would take {} if it were loaded. *Names* \
             are\nstrings for threads and values. Decimals are seconds since 1970; they and the ISO \
             dates have microseconds. The time\nof `--convert` includes the check. These are medians \
             of at most {MOST_TURNS} turns.",
            counted(length as u64, "operation"),
            memory((length * size_of::<Operation>()) as f64 / 1e6),
        ),
        &["log", "size", "time", "against integers", "memory"],
    );
    let simulation = Simulation::new(Kind::Queue, length);
    let history = Simulation { threads: THREADS, depth: 4000, ..simulation }.history(1);
    for (format, extension) in [("JSON Lines", "jsonl"), ("CSV", "csv")] {
        let folder = TempDir::new_in(env!("CARGO_TARGET_TMPDIR"))?;
        let cases = cases(history.operations(), folder.path(), extension)?;
        let commands: Vec<_> = cases.iter().map(|case| case.command(&bench.checker)).collect();
        let runs = process::in_turn(&commands, bench.turns.min(MOST_TURNS))?;
        let of_integers = runs[0].seconds;
        for (case, run) in cases.iter().zip(runs) {
            let run = run.expect_verdict("linearizable")?;
            let sizes = case.files.iter().map(|file| Ok(file.metadata()?.len()));
            let size = memory(sizes.sum::<Fallible<u64>>()? as f64 / 1e6);
            let cells =
                [size, time(run.seconds), ratio(run.seconds / of_integers), memory(run.megabytes)];
            table.row(&format!("{format}, {}", case.name), &cells);
        }
    }
    Ok(table.finish())
}

struct Case {
    name: &'static str,
    files: Vec<PathBuf>,
    flags: Line,
}

impl Case {
    fn command(&self, checker: &Path) -> Line {
        let files = self.files.iter().map(Into::into);
        line(&[&checker, &"--json"]).into_iter().chain(self.flags.clone()).chain(files).collect()
    }
}

/// Writes the files of one format into `folder`. The first case is that of integers.
fn cases(operations: &[Operation], folder: &Path, extension: &str) -> Fallible<Vec<Case>> {
    use Spelling::*;
    let path = |name: &str| folder.join(name).with_extension(extension);
    let case = |name, file: &PathBuf, flags| Case { name, files: vec![file.clone()], flags };
    let integers = Integers.write(path("integers"), operations)?;
    let decimals = Decimals.write(path("decimals"), operations)?;
    let dates = Dates.write(path("dates"), operations)?;
    let mut by_return = operations.to_vec();
    by_return.sort_by_key(|operation| operation.returned);
    let by_return = Decimals.write(path("by-return"), &by_return)?;
    let of_thread = |thread| {
        let own = operations.iter().filter(|operation| operation.thread.0 == thread);
        Decimals.write(path(&format!("thread-{thread}")), own)
    };
    let files = (0..THREADS).map(of_thread).collect::<Fallible<_>>()?;
    let convert = |name: PathBuf| line(&[&"--convert", &name]);
    Ok(vec![
        case("integers", &integers, Line::new()),
        case("names and decimals", &decimals, Line::new()),
        case("names and dates", &dates, Line::new()),
        case("names and decimals, in order of return", &by_return, Line::new()),
        Case { name: "the same, a file for each thread", files, flags: line(&[&"--merge"]) },
        case("integers, `--convert` to `.lin`", &integers, convert(folder.join("copy.lin"))),
        case("names and decimals, `--convert` to the same", &by_return, convert(path("copy"))),
    ])
}
