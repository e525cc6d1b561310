//! Reads drawn timelines back, and compares them with the operations.

use std::ops::RangeInclusive;

use linmon_history::{Action, History, Kind, Legend, Operation, Thread, Ties, Token, Value};
use linmon_monitor::Cause;
use linmon_report::Style;
use linmon_testkit::{Recipe, cases};
use unicode_width::UnicodeWidthStr;

use crate::{blame, report};

/// The stamps of a random history, on operations whose labels end in `@` and their number.
fn numbered(seed: u64) -> History {
    let recipe = Recipe { pending: true, length: 20, ..Recipe::new(Kind::Stack) };
    let (mut header, mut operations) = recipe.history(seed).into_parts();
    let stem = ["", "値値値", "e\u{301}", "a value whose name is rather long"][seed as usize % 4];
    let names = (0..operations.len()).map(|number| Token::Text(format!("{stem}@{number}").into()));
    header.legend = Legend::of_values(names);
    for (number, operation) in (0..).zip(&mut operations) {
        operation.action = Action::Push(Value::new(number));
        operation.thread = match seed % 3 {
            0 => Thread::UNKNOWN,
            _ => Thread(((seed + number * number) % 5) as u32),
        };
    }
    History::new(header, operations).unwrap()
}

/// The number and the columns of each bar.
fn bars(timeline: &str) -> Vec<(u64, RangeInclusive<usize>)> {
    let mut bars = Vec::new();
    for line in timeline.lines() {
        let ends: Vec<_> =
            line.match_indices(['|', '>']).map(|(at, _)| line[..at].width()).collect();
        let labels = line.split('@').skip(1);
        let numbers = labels.map(|rest| rest.split('"').next().unwrap().parse().unwrap());
        assert_eq!(ends.len(), 2 * numbers.clone().count(), "{timeline}");
        bars.extend(numbers.zip(ends.chunks(2).map(|pair| pair[0]..=pair[1])));
    }
    bars
}

fn precedes(one: &Operation, other: &Operation, ties: Ties) -> bool {
    let is_ordered_tie = ties == Ties::Ordered && one.call != other.returned;
    one.returned < other.call || (one.returned == other.call && is_ordered_tie)
}

#[test]
fn timelines_fit_and_show_exactly_the_order_of_the_operations() {
    let (mut on_lanes, mut on_rows) = (0, 0);
    for seed in 0..cases(3000) {
        let history = numbered(seed);
        let Some(culprit) = history.operations().last() else { continue };
        let width = 40 + (seed as usize * 7) % 130;
        let verdict = blame(&history, Cause::NoOrder, None);
        let text = report(&history, &verdict).text(Style::plain().width(width));
        assert!(text.lines().skip(1).all(|line| line.width() <= width), "{width}:\n{text}");

        let timeline = text.split("\n\n").nth(1).unwrap();
        *(if timeline.contains("-push") { &mut on_lanes } else { &mut on_rows }) += 1;
        let bars = bars(timeline);
        let operation = |number| {
            let action = Action::Push(Value::new(number));
            history.operations().iter().find(|operation| operation.action == action).unwrap()
        };
        assert!(bars.iter().any(|&(number, _)| operation(number) == culprit), "{text}");
        assert_eq!(bars.len() < history.operations().len(), text.contains("drawn are"), "{text}");
        for (one, one_bar) in &bars {
            for (other, other_bar) in &bars {
                assert_eq!(
                    one_bar.end() < other_bar.start(),
                    precedes(operation(*one), operation(*other), history.header().ties),
                    "seed {seed}, operations {one} and {other}:\n{text}"
                );
            }
        }
    }
    assert!(on_lanes > cases(3000) / 20 && on_rows > cases(3000) / 20, "{on_lanes}, {on_rows}");
}

#[test]
fn the_narrowest_style_still_has_a_timeline() {
    for seed in 0..200 {
        let history = numbered(seed);
        if history.operations().is_empty() {
            continue;
        }
        let verdict = blame(&history, Cause::NoOrder, Some(0));
        let text = report(&history, &verdict).text(Style::plain().width(0));
        assert!(text.contains('^') && text.lines().skip(1).all(|it| it.width() <= 30), "{text}");
    }
}
