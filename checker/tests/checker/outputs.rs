//! `--convert` and `--html`.

use std::{collections::BTreeMap, ffi::OsString, fs};

use crate::Place;

fn contents(place: &Place) -> BTreeMap<OsString, Option<Vec<u8>>> {
    let entries = fs::read_dir(&place.0).unwrap().map(Result::unwrap);
    entries.map(|entry| (entry.file_name(), fs::read(entry.path()).ok())).collect()
}

#[test]
fn both_are_written_and_the_verdict_still_decides_the_exit_code() {
    let place = Place::new();
    for (log, code, verdict) in [("pass.jsonl", 0, "linearizable"), ("fail.jsonl", 1, "violation")]
    {
        let run = place.run(&format!("{log} --convert out.csv --html out.html"));
        assert!(run.code == code && run.stdout.starts_with(verdict), "{run:?}");
        assert!(place.read("out.html").contains(&format!("<title>{verdict}: ")));
        assert_eq!(place.run("out.csv").code, code);
    }
}

#[test]
fn equal_histories_give_equal_json() {
    let place = Place::new();
    let original = place.run("--json fail.jsonl").stdout;
    let log = place.read("fail.jsonl");
    let (header, rows) = log.split_once('\n').unwrap();
    place.write(
        "reversed",
        [header].into_iter().chain(rows.lines().rev()).collect::<Vec<_>>().join("\n"),
    );
    for copy in ["copy.lin", "copy.csv", "copy.jsonl"] {
        place.run(&format!("reversed --convert {copy}"));
    }
    for copy in ["reversed", "copy.lin", "copy.csv", "copy.jsonl"] {
        assert_eq!(
            place.run(&format!("--json {copy}")).stdout.replace(copy, "fail.jsonl"),
            original
        );
    }
}

#[test]
fn a_refusal_changes_no_file() {
    let place = Place::new();
    place.write("old.csv", "precious");
    place.write("old.html", "precious");
    place.write("notes", "precious");
    place.write("map.jsonl", "{\"type\":\"map\"}\n");
    fs::create_dir(place.path("folder.csv")).unwrap();
    let before = contents(&place);
    for (arguments, words) in [
        ("pass.jsonl fail.jsonl --convert old.csv", "one log"),
        ("pass.jsonl fail.jsonl --html old.html", "one log"),
        ("pass.jsonl --convert pass.jsonl", "overwrite"),
        ("pass.jsonl --convert folder.csv/../pass.jsonl", "overwrite"),
        ("old.html --html ./old.html", "overwrite"),
        ("pass.jsonl --convert new.csv --html ./new.csv", "same file"),
        ("pass.jsonl --convert new.xlsx --html old.html", ".jsonl"),
        ("pass.jsonl --convert folder.csv", "directory"),
        ("pass.jsonl --convert old.csv --html nowhere/new.html", "no directory nowhere"),
        ("pass.jsonl --html -", "name a file"),
        ("--html pass.jsonl fail.jsonl", "could be a log"),
        ("--html notes fail.jsonl", "could be a log"),
        ("damaged.jsonl --convert old.csv --html old.html", "line 3"),
        ("map.jsonl --convert new.txt", "map"),
    ] {
        let run = place.run(arguments);
        assert!(run.code == 2 && run.stderr.contains(words), "{arguments}: {run:?}");
        assert_eq!(contents(&place), before, "{arguments}");
    }
}

#[cfg(target_os = "linux")]
#[test]
fn the_input_is_recognised_behind_a_link_and_as_standard_input() {
    let place = Place::new();
    std::os::unix::fs::symlink("pass.jsonl", place.path("link.jsonl")).unwrap();
    let input = fs::File::open(place.path("pass.jsonl")).unwrap();
    for run in [
        place.run("link.jsonl --convert pass.jsonl"),
        place.run("pass.jsonl --convert link.jsonl"),
        crate::Run::of(place.command("- --convert pass.jsonl").stdin(input)),
    ] {
        assert!(run.code == 2 && run.stderr.contains("overwrite"), "{run:?}");
    }
}
