//! Flags, output and exit codes.

use std::{fs::File, io, path::Path};

use linmon_history::{Kind, write};
use linmon_testkit::Simulation;
use serde_json::json;

use crate::{Place, Run};

/// Flags under which a long log is not decided.
const NO_BUDGET: &str = "--algorithm search --timeout 0s --memory 0";

fn write_long_log(path: &Path) {
    write(path, &Simulation::new(Kind::Stack, 50_000).history(1)).unwrap();
}

#[test]
fn the_worst_file_decides_the_exit_code() {
    let place = Place::new();
    write_long_log(&place.path("long.lin"));
    for (arguments, code) in [
        ("pass.jsonl long.lin", 0),
        ("fail.jsonl pass.jsonl", 1),
        ("damaged.jsonl fail.jsonl", 2),
        ("pass.jsonl missing.lin", 2),
        (&format!("long.lin {NO_BUDGET}"), 3),
        (&format!("long.lin missing.lin {NO_BUDGET}"), 2),
        ("fail.jsonl --type set --algorithm paper", 2),
    ] {
        for json in ["", "--json"] {
            let run = place.run(&format!("{arguments} {json}"));
            assert_eq!(run.code, code, "{arguments} {json}: {run:?}");
        }
    }
    place.write("set.jsonl", "{\"type\":\"set\"}\n");
    let unknown = place.run("set.jsonl --algorithm saturation");
    assert!(unknown.code == 3 && unknown.stdout.starts_with("unknown: "), "{unknown:?}");
    assert_eq!(place.run("set.jsonl fail.jsonl --algorithm saturation").code, 1);
}

#[test]
fn json_has_the_promised_fields_and_a_bad_file_stops_no_other() {
    let lines = Place::new().run("--json pass.jsonl damaged.jsonl fail.jsonl").json();
    let [pass, damaged, fail] = &lines[..] else { panic!("{lines:?}") };
    assert_eq!(
        *pass,
        json!({"file": "pass.jsonl", "type": "stack", "verdict": "linearizable", "operations": 2, "warnings": []})
    );
    assert_eq!(damaged["verdict"], "error");
    assert!(damaged["error"].as_str().unwrap().contains("damaged.jsonl: line 3"), "{damaged}");
    assert_eq!((&fail["verdict"], &fail["operations"]), (&json!("violation"), &json!(3)));
    assert_eq!(fail["reason"], r#""job-b" was dequeued while "job-a" was still ahead of it"#);
    let first = &fail["witness"][0];
    assert_eq!([&first["value"], &first["call"]], [&json!("job-a"), &json!(1)]);
}

#[test]
fn many_files_are_reported_in_the_order_given() {
    let place = Place::new();
    write_long_log(&place.path("slow.jsonl"));
    let files = ["slow.jsonl", "pass.jsonl", "missing", "fail.jsonl", "pass.jsonl"].repeat(4);
    let lines = place.run(&format!("--json {}", files.join(" "))).json();
    assert_eq!(lines.iter().map(|line| &line["file"]).collect::<Vec<_>>(), files);
    let text = place.run(&files.join(" "));
    assert!(
        text.stdout.ends_with("20 files: 12 linearizable, 4 violations, 4 errors\n"),
        "{text:?}"
    );
    assert_eq!(text.stderr.matches("error: missing: ").count(), 4, "{text:?}");
}

#[test]
fn a_dash_is_standard_input() {
    let place = Place::new();
    let input = File::open(place.path("fail.jsonl")).unwrap();
    let piped = Run::of(place.command("--json - --html page.html").stdin(input));
    assert_eq!(
        piped.stdout.replace("\"-\"", "\"fail.jsonl\""),
        place.run("--json fail.jsonl").stdout
    );
    assert!(place.read("page.html").contains("job-a"));
}

#[test]
fn bad_usage_is_explained() {
    let place = Place::new();
    for (arguments, words) in [
        ("", "Usage:"),
        ("--json", "<FILE>"),
        ("pass.jsonl --type heap", "min-priority-queue"),
        ("pass.jsonl --ties sometimes", "concurrent, ordered"),
        ("pass.jsonl --algorithm guess", "saturation"),
        ("pass.jsonl --timeout soon", "such as 500ms"),
        ("pass.jsonl --memory lots", "such as 500MB"),
        ("- -", "only once"),
        (".", "error: .: "),
    ] {
        let run = place.run(arguments);
        assert!(run.code == 2 && run.stdout.is_empty() && run.stderr.contains(words), "{run:?}");
    }
}

#[test]
fn any_damaged_or_cut_binary_log_is_an_error() {
    let place = Place::new();
    place.run("fail.jsonl --convert whole.lin");
    let whole = std::fs::read(place.path("whole.lin")).unwrap();
    let mut names = Vec::new();
    for byte in 0..whole.len() {
        let mut flipped = whole.clone();
        flipped[byte] ^= 1 << (byte % 8);
        for (damage, bytes) in [("flipped", &flipped[..]), ("cut", &whole[..byte])] {
            names.push(format!("{damage}-{byte}.lin"));
            place.write(&names[names.len() - 1], bytes);
        }
    }
    let run = place.run(&format!("--json {}", names.join(" ")));
    assert_eq!((run.code, run.json().len()), (2, names.len()));
    for line in run.json() {
        assert_eq!(line["verdict"], "error", "{line}");
    }
}

#[test]
fn a_log_without_operations_passes_with_a_warning() {
    let place = Place::new();
    place.write("none.jsonl", "{\"type\":\"stack\"}\n");
    let run = place.run("none.jsonl");
    assert!(run.code == 0 && run.stdout.contains("warning: the log has no operations"), "{run:?}");
}

#[test]
fn the_example_in_the_help_is_a_log_that_passes() {
    let place = Place::new();
    let help = place.run("--help").stdout;
    let rows: Vec<_> = help.lines().filter(|line| line.starts_with("  {")).collect();
    place.write("example", rows.join("\n"));
    assert_eq!(place.run("example").stdout, "linearizable: example (stack, 2 operations)\n");
}

#[test]
fn completions_know_the_flags() {
    for shell in ["bash", "zsh", "fish", "powershell", "elvish"] {
        let run = Place::new().run(&format!("--completions {shell}"));
        let knows = |word| run.stdout.contains(word);
        assert!(run.code == 0 && knows("linmon-checker") && knows("algorithm"), "{run:?}");
    }
}

#[test]
fn a_closed_pipe_leaves_the_exit_code_to_the_verdict() {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let run = Run::of(Place::new().command("pass.jsonl fail.jsonl").stdout(writer));
    assert_eq!((run.code, &*run.stderr), (1, ""));
}

#[cfg(unix)]
#[test]
fn the_printed_command_works_as_it_stands() {
    let (place, name) = (Place::new(), "-it's $a log");
    place.write(name, crate::FAIL.split_once('\n').unwrap().1);
    let first = Run::of(place.command("--type queue --ties ordered --timeout 90s --").arg(name));
    let (_, command) = first.stdout.split_once("check again: ").unwrap();
    let again =
        Run::of(std::process::Command::new("sh").args(["-c", command]).current_dir(&place.0));
    assert_eq!(again.code, 1, "{command}: {again:?}");
    assert!(place.read("report.html").contains("was dequeued while"));
}

#[cfg(target_os = "linux")]
#[test]
fn colour_is_for_terminals_that_want_it() {
    let place = Place::new();
    let on_a_terminal = |no_colour| {
        let mut script = std::process::Command::new("script");
        script.args(["-qc", "\"$CHECKER\" fail.jsonl", "/dev/null"]).current_dir(&place.0);
        script.env("CHECKER", env!("CARGO_BIN_EXE_linmon-checker")).env("TERM", "xterm");
        Run::of(script.env("NO_COLOR", no_colour)).stdout
    };
    assert!(on_a_terminal("").contains("\x1b[1;31mviolation"));
    for plain in [on_a_terminal("1"), place.run("fail.jsonl").stdout] {
        assert!(plain.contains("violation: ") && !plain.contains('\x1b'), "{plain}");
    }
}
