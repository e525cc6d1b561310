//! What a page holds. How it behaves is tested in a browser, by `page/test`.

use std::fs;

use linmon_history::{Header, Kind, Legend, Token};
use linmon_monitor::{Assurance, Cause, Verdict, Violation};
use linmon_report::{Report, save_page};
use linmon_testkit::{Simulation, parse};
use serde_json::{Value as Json, json};

use crate::{blame, first_in_first_out, report};

fn data(page: &str) -> Json {
    let (_, rest) = page.split_once(r#"type="application/json">"#).unwrap();
    serde_json::from_str(rest.split_once("</script>").unwrap().0).unwrap()
}

fn column(list: &Json, field: &str) -> Vec<Json> {
    list.as_array().unwrap().iter().map(|item| item[field].clone()).collect()
}

#[test]
fn a_page_is_small_even_if_a_million_operations_with_long_names_are_the_witness() {
    let mut header = Header::new(Kind::Stack);
    let long = |number| Token::Text(format!("{number}{}", "<\u{e0100}".repeat(16)).into());
    header.legend = Legend::of_values((0..500_000).map(long));
    let history = first_in_first_out(header, 500_000, 5000);
    let verdict = blame(&history, Cause::Buried, Some(0));
    let page = report(&history, &verdict).html(history.operations());
    assert!(page.len() < 2_000_000, "{} bytes", page.len());
    let data = data(&page);
    for chart in ["evidence", "around"] {
        let roles = column(&data[chart]["bars"], "role");
        assert!(roles.contains(&json!("culprit")) && roles.contains(&json!("rival")), "{chart}");
    }
}

#[test]
fn the_neighbours_of_each_operation_of_the_witness_are_there() {
    let history = Simulation::new(Kind::Queue, 50_000).history(1);
    let witness = [100, 20_000, 49_999].map(|position| history.operations()[position]);
    let violation = Violation::new(Cause::NoOrder, witness[1], None, witness.to_vec());
    let data = data(&report(&history, &Verdict::Violation(violation)).html(history.operations()));

    let bars = &data["around"]["bars"];
    let positions = column(bars, "position");
    for wanted in (50..150).chain(19_950..20_050).chain(49_950..50_000) {
        assert!(positions.contains(&json!(wanted)), "{wanted}");
    }
    for (position, call) in positions.iter().zip(column(bars, "call")) {
        let operation = history.operations()[position.as_u64().unwrap() as usize];
        assert_eq!(call, operation.call.0.to_string());
    }
    assert_eq!(column(bars, "role").iter().filter(|&role| role != "bystander").count(), 3);

    let numbers =
        |name: &str| data["overview"][name].as_array().unwrap().iter().flat_map(Json::as_u64);
    assert_eq!(numbers("inFlight").max(), Some(8));
    assert_eq!(numbers("evidence").sum::<u64>(), 3);
}

#[test]
fn the_culprit_is_found_among_thousands_that_are_called_at_once() {
    let pushes: String = (1..=5000).map(|value| format!("push {value} 0..1;")).collect();
    let history = parse(Kind::Stack, &(pushes + "pop 0 0..2"));
    let culprit = history.operations()[5000];
    let verdict = Violation::new(Cause::NeverAdded, culprit, None, vec![culprit]);
    let data = data(&report(&history, &Verdict::Violation(verdict)).html(history.operations()));
    assert!(column(&data["around"]["bars"], "role").contains(&json!("culprit")));
}

#[test]
fn a_value_is_drawn_as_inside_only_where_that_is_certain() {
    for (operations, stays) in [
        ("push 1 0..1; push 2 2..3; pop 1 4..5", vec!["1", "2"]),
        ("push 1 0..1; push 2 2..5; pop 2 3..4; pop - 6..7", vec!["1"]),
        ("push 1 0..1; push 2 2..3; pop - 3..; pop - 4..5", vec![]),
        ("push 1 0..1; push 1 2..3; pop - 4..5", vec![]),
    ] {
        let history = parse(Kind::Stack, operations);
        let verdict = blame(&history, Cause::NoOrder, None);
        let data = data(&report(&history, &verdict).html(history.operations()));
        assert_eq!(column(&data["evidence"]["stays"], "name"), stays, "{operations}");
    }
}

#[test]
fn a_pass_and_a_hang_have_pages_too() {
    let history = parse(Kind::Stack, "push 1 0..1; pop - 2..");
    let (verdict, operations) = (Verdict::Linearizable(Assurance::Exact), history.operations());
    let pass = data(&report(&history, &verdict).html(operations));
    assert_eq!(pass["evidence"], Json::Null);
    assert_eq!(column(&pass["around"]["bars"], "label"), ["push 1", "pop"]);

    let hang =
        Report::hang(history.header(), 2, "a pop is stuck", &operations[1..]).html(operations);
    assert!(hang.contains("<h1>a pop is stuck</h1>"));
    assert_eq!(column(&data(&hang)["evidence"]["bars"], "returned"), [Json::Null]);
}

#[test]
fn saving_replaces_a_page_and_leaves_nothing_else() {
    let directory = tempfile::tempdir().unwrap();
    let path = directory.path().join("report.html");
    save_page(&path, "first").unwrap();
    save_page(&path, "second").unwrap();
    let error = save_page(directory.path().join("missing/report.html"), "third").unwrap_err();
    assert!(error.to_string().contains("missing/report.html"), "{error}");
    assert_eq!(fs::read_to_string(&path).unwrap(), "second");
    assert_eq!(fs::read_dir(&directory).unwrap().count(), 1);
}
