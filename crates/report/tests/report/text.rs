//! Whole messages.

use linmon_history::{Header, Kind};
use linmon_monitor::{Assurance, Cause, Verdict};
use linmon_report::{Report, Style, json_line};
use linmon_testkit::parse;

use crate::{blame, first_in_first_out, report};

#[test]
fn a_violation_reads_like_a_compiler_error() {
    let history = parse(Kind::Queue, "push 1 0..3; push 2 4..9; pop 2 5..8");
    let verdict = blame(&history, Cause::Overtaken, Some(0));
    let report = Report::new(history.header(), 1_000_000, &verdict)
        .round(3)
        .seed(8814)
        .saved("run.lin")
        .check_again("linmon-checker run.lin");
    let expected = "\
violation: 2 was dequeued while 1 was still ahead of it

  thread 0   |-enqueue 1-|
  thread 1                 |-enqueue 2-|
  thread 2                 |-dequeue 2-|
                           ^^^^^^^^^^^^^ not at the front

  2 values out of 1,000,000 operations; round 3, seed 8814
  saved to run.lin
  check again: linmon-checker run.lin";
    assert_eq!(report.to_string(), expected);

    let coloured = report.text(Style::plain().colour(true));
    let mut pieces = coloured.split('\x1b');
    let start = pieces.next().unwrap();
    let rest: String = pieces.map(|piece| piece.split_once('m').unwrap().1).collect();
    assert_ne!(coloured, expected);
    assert_eq!(format!("{start}{rest}"), expected);
}

#[test]
fn a_pass_is_one_line() {
    let (header, verdict) = (Header::new(Kind::Set), Verdict::Linearizable(Assurance::Exact));
    let report = Report::new(&header, 10_214, &verdict).file("run.lin");
    assert_eq!(report.to_string(), "linearizable: run.lin (set, 10,214 operations)");
    assert_eq!(json_line(&report.details()).unwrap(), "{}");
}

#[test]
fn a_hang_draws_what_never_returned() {
    let history = parse(Kind::Stack, "pop - 5..; push 7 6..");
    let report = Report::hang(history.header(), 40, "no progress for 5s", history.operations());
    let expected = "\
hang: no progress for 5s

  thread 0   |--pop--->
             ^^^^^^^^^^ never returned
  thread 1   |-push 7->

  2 out of 40 operations";
    assert_eq!(report.to_string(), expected);
    let with_nothing_to_draw = Report::panic(history.header(), 0, "out of nodes", &[]);
    assert_eq!(with_nothing_to_draw.to_string(), "panic: out of nodes\n  0 operations");
}

#[test]
fn a_long_witness_is_summarised_in_text_and_whole_in_json() {
    let history = first_in_first_out(Header::new(Kind::Stack), 5000, 4);
    let verdict = blame(&history, Cause::Buried, Some(17));
    let report = report(&history, &verdict);
    let text = report.to_string();
    assert!(text.lines().count() < 30, "{text}");
    for wanted in ["pop 4999", "push 4999", "push 17", "pop 17", "16 of the 10,000 operations"] {
        assert!(text.contains(wanted), "no {wanted} in\n{text}");
    }
    assert_eq!(json_line(&report.details()).unwrap().matches("\"op\"").count(), 10_000);
}

#[test]
fn an_ordered_tie_is_pointed_out_only_where_there_is_one() {
    for (operations, is_noted) in [
        ("ordered; push 1 0..1; pop - 1..2", true),
        ("ordered; push 1 0..1; pop - 2..2", false),
        ("push 1 0..1; pop - 1..2", false),
    ] {
        let history = parse(Kind::Stack, operations);
        let text = report(&history, &blame(&history, Cause::NotEmpty, Some(0))).to_string();
        assert_eq!(text.contains("ties are ordered"), is_noted, "{text}");
    }
}
