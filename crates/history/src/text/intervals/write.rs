//! Writes an interval log that fastlin can read.

use crate::{
    Action, History, Kind, Operation, Token,
    error::Cause,
    legend::Spelling,
    text::{
        timeline,
        writing::{self, LineWriter},
    },
};

const FORMAT: &str = "an interval log";

pub(crate) fn write(history: &History, lines: &mut LineWriter) -> Result<(), Cause> {
    let (header, operations) = (history.header(), history.operations());
    let kinds = [Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::Set];
    writing::check_holds(history, FORMAT, &kinds)?;
    if operations.iter().any(Operation::is_pending) {
        return Err(writing::cannot_hold(FORMAT, "an operation that never returned").into());
    }
    lines.text("# ").text(&header.kind.name().replace('-', "")).end()?;
    writing::write_origin(header, lines)?;

    // fastlin's values are signed 64-bit integers.
    let fits = |token: &Token| token.as_number().and_then(|text| text.parse::<i64>().ok());
    let spellings = writing::values_if(history, |token| fits(token).is_some_and(|n| n != -1));
    let ranked = ranked_if_too_great(operations);
    let stamps = timeline::ordered_stamps(history);
    // With ties settled anew, the calls of equal stamps may have changed places.
    let mut rows: Vec<_> = stamps.into_iter().zip(operations).collect();
    rows.sort_by_key(|&([call, _], _)| call);
    for ([call, returned], operation) in rows {
        lines.text(method(operation.action, header.kind)).text(" ");
        match operation.action.value().map(|value| value.get()) {
            Some(value) => {
                let number = ranked.binary_search(&value).map_or(value, |rank| rank as u64);
                lines.spelling(Spelling::of(spellings, number))
            }
            None => lines.text("-1"),
        };
        lines.text(" ").number(call).text(" ").number(returned).end()?;
    }
    Ok(())
}

/// All the values in order if one is too great for fastlin, and otherwise none.
fn ranked_if_too_great(operations: &[Operation]) -> Vec<u64> {
    let values = operations.iter().filter_map(|operation| Some(operation.action.value()?.get()));
    if values.clone().all(|value| i64::try_from(value).is_ok()) {
        return Vec::new();
    }
    let mut values: Vec<_> = values.collect();
    values.sort_unstable();
    values.dedup();
    values
}

fn method(action: Action, kind: Kind) -> &'static str {
    use Action::*;
    match (action, kind) {
        (Push(_), Kind::Queue) => "enq",
        (Pop(_), Kind::Queue) => "deq",
        (Push(_), Kind::PriorityQueue) | (Add(_, true), _) => "insert",
        (Pop(_), Kind::PriorityQueue) => "poll",
        // An add or a remove that fails has only looked.
        (Contains(_, true) | Add(_, false), _) => "contains_true",
        (Contains(_, false) | Remove(_, false), _) => "contains_false",
        _ => action.verb(kind),
    }
}
