//! Help, the list, and bad usage.

use std::{fs, io};

use tempfile::tempdir;

use crate::{harness, run};

#[test]
fn bad_usage_is_refused_with_its_cause() {
    let folder = tempdir().unwrap();
    for (arguments, cause) in [
        ("", "Usage:"),
        ("--threads 2", "--impl"),
        ("--impl triber", "mutex-stack"),
        ("--impl treiber --threads 0", "threads must be at least 1"),
        ("--impl treiber --threads -1", "--threads"),
        ("--impl treiber --threads 1000000000", "too many"),
        ("--impl treiber --ops 0", "operations must be at least 1"),
        ("--impl treiber --ops 1000000000000000", "does not fit in memory"),
        ("--impl treiber --ops 99999999999999999999999", "--ops"),
        ("--impl treiber --rounds 0", "rounds must be at least 1"),
        ("--impl treiber --duration 0s", "such as"),
        ("--impl treiber --duration soon", "such as"),
        ("--impl treiber --duration 1h --out run.xlsx", "run.xlsx"),
        ("--impl treiber --duration 1h --out missing/run.lin --json", "no folder missing"),
        ("--impl treiber --duration 1h --html missing/run.html", "no folder missing"),
    ] {
        let ran = run(&mut harness(folder.path(), arguments));
        assert_eq!((ran.code, &ran.stdout[..]), (Some(2), ""), "{arguments}: {ran:?}");
        assert!(ran.stderr.contains(cause), "{arguments}: {ran:?}");
    }
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn a_surveyed_crate_that_is_left_out_says_how_to_get_it() {
    let ran = run(&mut harness(tempdir().unwrap().path(), "--impl dashmap --rounds 1"));
    let left_out = linmon_impls::find("dashmap").is_none();
    assert_eq!(ran.stderr.contains("--features survey"), left_out, "{ran:?}");
    assert_eq!(ran.code, Some(if left_out { 2 } else { 0 }));
}

#[test]
fn the_list_has_one_line_for_each_structure_with_its_name_first() {
    let ran = run(&mut harness(tempdir().unwrap().path(), "--list"));
    let names: Vec<_> = ran.stdout.lines().filter_map(|line| line.split(' ').next()).collect();
    assert_eq!(names, linmon_impls::all().map(|entry| entry.name()).collect::<Vec<_>>());
}

#[test]
fn help_has_an_example_and_completions_have_the_names() {
    let folder = tempdir().unwrap();
    let help = run(&mut harness(folder.path(), "--help"));
    assert!(help.stdout.contains("linmon-harness --impl treiber"), "{help:?}");
    for shell in ["bash", "zsh", "fish"] {
        let ran = run(&mut harness(folder.path(), &format!("--completions {shell}")));
        assert!(ran.stdout.contains("linmon-harness") && ran.stdout.contains("michael-scott"));
    }
}

#[test]
fn a_closed_pipe_changes_no_exit_code() {
    let folder = tempdir().unwrap();
    for arguments in ["--list", "--completions bash", "--impl treiber --rounds 1"] {
        let (reader, writer) = io::pipe().unwrap();
        drop(reader);
        let ran = run(harness(folder.path(), arguments).stdout(writer));
        assert_eq!((ran.code, &ran.stderr[..]), (Some(0), ""), "{arguments}");
    }
}
