//! A log that is too much for the memory of the process.

#![cfg(target_os = "linux")]

use std::{fs::File, io::Write, process::Command};

use flate2::{Compression, write::GzEncoder};

use crate::{Place, Run};

/// The checker with 60 MB of address space.
fn confined(place: &Place, arguments: &str) -> Command {
    let mut shell = Command::new("sh");
    shell.args([
        "-c",
        r#"ulimit -v 60000 && exec "$@""#,
        "sh",
        env!("CARGO_BIN_EXE_linmon-checker"),
    ]);
    shell.args(arguments.split(' ')).current_dir(place.path(""));
    shell
}

#[test]
fn the_end_of_memory_is_an_error_of_that_file_alone() {
    let place = Place::new();
    // 100 MB of distinct values, which a Jepsen history keeps in memory.
    let pack = |text: String| {
        let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
        encoder.write_all(text.as_bytes()).unwrap();
        encoder.finish().unwrap()
    };
    let end = pack(format!("{}\"}}\n", "x".repeat(100_000)));
    let start = |n| pack(format!("{{:process {n} :type :invoke :f :write :value \"{n}"));
    place.write("big", Vec::from_iter((0..1000).flat_map(|n| [start(n), end.clone()].concat())));

    let run = Run::of(&mut confined(&place, "--json pass.jsonl big fail.jsonl big pass.jsonl"));
    let verdicts: Vec<_> = run.json().iter().map(|line| line["verdict"].clone()).collect();
    assert_eq!(
        verdicts,
        ["linearizable", "error", "violation", "error", "linearizable"],
        "{run:?}"
    );
    assert!(run.code == 2 && run.stdout.contains("big: out of memory") && run.stderr.is_empty());

    let run = Run::of(&mut confined(&place, "fail.jsonl big"));
    assert!(run.stdout.ends_with("2 files: 1 violation, 1 error\n"), "{run:?}");
    let run = Run::of(confined(&place, "-").stdin(File::open(place.path("big")).unwrap()));
    assert!(
        run.code == 2 && run.stderr.starts_with("error: standard input: out of memory"),
        "{run:?}"
    );
}
