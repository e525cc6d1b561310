//! A priority beside a value, which other values may share.

use linmon_history::{Action, History, Kind, Value};
use linmon_testkit::{Recipe, cases, is_linearizable};
use serde_json::json;

use crate::Place;

/// The values of `history` in order. The first two share a priority, and so do the next two.
fn values(history: &History) -> Vec<Value> {
    let mut values = Vec::from_iter(history.operations().iter().filter_map(|it| it.action.value()));
    values.sort();
    values.dedup();
    values
}

fn log(history: &History) -> String {
    let (header, values) = (history.header(), values(history));
    let rows = history.operations().iter().map(|operation| {
        let rank = operation.action.value().and_then(|value| values.binary_search(&value).ok());
        json!({
            "op": operation.action.verb(header.kind),
            "value": rank.map(|rank| format!("job-{rank}")),
            "priority": rank.map(|rank| rank / 2),
            "call": operation.call.0,
            "return": (!operation.is_pending()).then_some(operation.returned.0),
        })
    });
    let rows: Vec<_> = rows.collect();
    json!({"type": header.kind.name(), "ties": header.ties.name(), "rows": rows}).to_string()
}

/// Whether `history` is linearizable under some order of the values that share a priority.
fn has_an_order(history: &History) -> bool {
    let values = values(history);
    (0..1_u64 << (values.len() / 2)).any(|swaps| {
        let ordered = |value| {
            let rank = values.binary_search(&value).unwrap() as u64;
            Value::new(rank ^ (swaps >> (rank / 2) & 1))
        };
        let (header, mut operations) = history.clone().into_parts();
        for operation in &mut operations {
            if let Action::Push(value) | Action::Pop(Some(value)) = &mut operation.action {
                *value = ordered(*value);
            }
        }
        is_linearizable(&History::new(header, operations).unwrap())
    })
}

#[test]
fn values_that_share_a_priority_may_leave_in_any_order_and_in_no_other_way() {
    let history = |seed| {
        let kind = [Kind::PriorityQueue, Kind::MinPriorityQueue][seed as usize % 2];
        Recipe { pending: seed % 3 == 0, ..Recipe::new(kind) }.history(seed)
    };
    let histories: Vec<_> = (0..cases(1500)).map(history).collect();
    let mut verdicts = [0, 0];
    for histories in histories.chunks(2000) {
        let (place, names) = (Place::new(), (0..histories.len()).map(|index| index.to_string()));
        names.clone().zip(histories).for_each(|(name, history)| place.write(&name, log(history)));
        let lines = place.run(&format!("--json {}", Vec::from_iter(names).join(" "))).json();
        for (line, history) in lines.iter().zip(histories) {
            let passes = has_an_order(history);
            let verdict = if passes { "linearizable" } else { "violation" };
            assert_eq!(line["verdict"], verdict, "{line}\n{}", log(history));
            verdicts[usize::from(passes)] += 1;
        }
    }
    assert!(verdicts.iter().all(|&count| count > 200), "{verdicts:?}");
}

#[test]
fn one_value_cannot_leave_in_place_of_another_of_its_priority() {
    let place = Place::new();
    let rows = "push,a,1,0,1\npop,b,,2,99\npop,,,10,11\npush,b,1,50,51\npop,a,,60,61";
    place.write("log", format!("# priority-queue\nop,value,priority,call,return\n{rows}"));
    assert_eq!(place.run("log").code, 1);
}
