//! Channels, batches and lengths against the exhaustive search.

use std::collections::{HashMap, HashSet};

use linmon_history::{Action, History, Kind, Operation};
use linmon_monitor::{Algorithm, Assurance, Cause, Checker, Undecided, Verdict, Violation};
use linmon_testkit::{Batches, Recipe, Traffic, cases, is_atomic, is_linearizable, parse, show};

use crate::online::feed_stamp_by_stamp;

/// Compares every way to decide, and counts the causes. `None` stands for linearizable.
fn agree(traffic: Traffic, count: u64, causes: &mut HashMap<Option<Cause>, u64>) {
    let Recipe { kind, repeats, .. } = traffic.recipe;
    for seed in 0..count {
        let history = traffic.history(seed);
        let text = || format!("{kind} {seed}: {}", show(history.header(), history.operations()));
        let verdict = Checker::new().check(&history);
        let holds = verdict == Verdict::Linearizable(Assurance::Exact);
        assert!(holds || !is_atomic(&history), "{verdict:?}\n{}", text());
        assert_eq!(holds, is_linearizable(&history), "{verdict:?}\n{}", text());
        let streamed = Checker::new().check_source(&mut Batches::new(history.clone(), 3));
        assert_eq!(streamed.unwrap().verdict, verdict, "{}", text());
        let searched = Checker::new().algorithm(Algorithm::Search).check(&history);
        assert_eq!(searched, verdict, "{}", text());
        match feed_stamp_by_stamp(&history) {
            Verdict::Linearizable(Assurance::Exact) => assert!(holds, "online: {}", text()),
            Verdict::Violation(found) => assert!(!holds, "{found:?}\n{}", text()),
            Verdict::Unknown(Undecided::Unsupported("repeated values")) if repeats => {}
            other => panic!("online: {other:?}\n{}", text()),
        }
        let cause = match verdict {
            Verdict::Violation(violation) => {
                if let Err(fault) = audit(&history, &violation) {
                    let witness = show(history.header(), &violation.witness);
                    panic!("{:?} {fault}: {witness}\n{}", violation.cause, text());
                }
                Some(violation.cause)
            }
            _ if holds => None,
            other => panic!("{other:?}: {}", text()),
        };
        *causes.entry(cause).or_default() += 1;
    }
}

/// A witness fails by itself. No value can be spared, but for those that may explain a count.
fn audit(history: &History, violation: &Violation) -> Result<(), &'static str> {
    let Violation { cause, witness, culprit, rival, minimal, .. } = violation;
    let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
    let part = |keep: &dyn Fn(&Operation) -> bool| {
        History::new(history.header().clone(), witness.iter().copied().filter(keep).collect())
            .unwrap()
    };
    require(*minimal, "not said to be minimal")?;
    require(witness.iter().all(|one| history.operations().contains(one)), "not a part")?;
    require(rival.iter().chain([culprit]).all(|one| witness.contains(one)), "blames a stranger")?;
    let whole = part(&|_| true);
    require(!(is_atomic(&whole) || is_linearizable(&whole)), "not a violation")?;
    let is_blocked = matches!(culprit.action, Action::SendBlocked(_) | Action::ReceiveBlocked);
    require(!cause.is_lost_wake_up() || is_blocked, "blames a call that does not wait")?;

    let has_full = witness.iter().any(|one| matches!(one.action, Action::Full(_)));
    let needs_all =
        has_full || matches!(cause, Cause::TooMany | Cause::WaitsForRoom | Cause::OverCapacity);
    let values: HashSet<_> = witness.iter().filter_map(|one| one.action.value()).collect();
    for value in values.into_iter().filter(|_| !needs_all) {
        let rest = part(&|one| one.action.value() != Some(value));
        // Without its values, a length that was too low may be too high.
        let fails_alike =
            matches!(Checker::new().check(&rest), Verdict::Violation(it) if it.cause == *cause);
        require(is_linearizable(&rest) || !fails_alike, "has a needless value")?;
    }
    Ok(())
}

fn assert_reached(causes: &HashMap<Option<Cause>, u64>, wanted: &[Cause]) {
    let all: u64 = causes.values().sum();
    assert!((all / 5..all * 4 / 5).contains(&causes[&None]), "{causes:?}");
    assert!(wanted.iter().all(|&cause| causes.contains_key(&Some(cause))), "{causes:?}");
}

#[test]
fn channels_with_every_combination_of_extras() {
    use Cause::*;
    let mut causes = HashMap::new();
    for features in 0..128 {
        let [pending, repeats, bounded, batches, lengths, cancels, blocks] =
            [1, 2, 4, 8, 16, 32, 64].map(|bit| features & bit != 0);
        let recipe = Recipe { length: 9, pending, repeats, bounded, ..Recipe::new(Kind::Channel) };
        agree(Traffic { recipe, batches, lengths, cancels, blocks }, cases(50), &mut causes);
    }
    assert_reached(
        &causes,
        &[NotClosed, AlreadyClosed, NotEmpty, Overtaken, NotFull, OverCapacity],
    );
    assert_reached(&causes, &[WaitsForValue, WaitsForRoom, WaitsThoughReceived, WaitsThoughClosed]);
}

#[test]
fn batches_and_lengths_of_every_container() {
    use Kind::*;
    for kind in [Stack, Queue, PriorityQueue, MinPriorityQueue, Bag] {
        let mut causes = HashMap::new();
        for features in 16..64 {
            let [peeks, pending, repeats, bounded, batches, lengths] =
                [1, 2, 4, 8, 16, 32].map(|bit| features & bit != 0);
            let recipe =
                Recipe { length: 11, peeks, pending, repeats, bounded, ..Recipe::new(kind) };
            agree(Traffic { batches, lengths, ..Traffic::new(recipe) }, cases(30), &mut causes);
        }
        assert_reached(&causes, &[Cause::TooMany, Cause::TooFew]);
    }
}

#[test]
fn longer_batches() {
    for kind in [Kind::Stack, Kind::Queue, Kind::Bag] {
        let mut causes = HashMap::new();
        for peeks in [false, true] {
            let recipe = Recipe { length: 15, peeks, ..Recipe::new(kind) };
            agree(Traffic { batches: true, ..Traffic::new(recipe) }, cases(300), &mut causes);
        }
        assert_reached(&causes, &[Cause::NotEmpty]);
    }
}

#[test]
fn each_cause_names_its_culprit_and_rival() {
    use Cause::*;
    // Operations are numbered in the order written.
    let cases = [
        ("ends 2 1; dropsender 0..1; receiveclosed 2..3; dropsender 4..5", NotClosed, 1, Some(2)),
        ("sendclosed 1 0..1", NotClosed, 0, None),
        ("dropsender 0..1; pop - 2..3", AlreadyClosed, 1, Some(0)),
        ("dropreceiver 0..1; push 1 2..3", AlreadyClosed, 1, Some(0)),
        ("receiveclosed 0..9; push 1 1..2; dropsender 3..4", NotEmpty, 0, Some(1)),
        ("capacity 0; push 1 0..1; pop 1 2..3", OverCapacity, 0, None),
        ("capacity 1; sendcancelled 1 0..1; pop - 2..3; full 2 4..5", NotFull, 2, None),
        ("capacity 1; push 1 0..1; full 2 2..3; pop 1 4..5; pop 2 6..7", NeverAdded, 3, Some(1)),
        ("sendcancelled 1 0..1; pop - 2..3; pop 1 4..5", NotEmpty, 1, Some(0)),
        ("push 1 0..1; receivecancelled 2..3; pop - 4..5", NotEmpty, 2, Some(0)),
        ("batchpush 0 1 0..9; batchpush 1 2 0..9; pop 2 1..2; pop 1 3..4", Overtaken, 2, Some(0)),
        ("push 1 0..1; pop 1 2..3; isempty false 4..5", TooMany, 2, None),
        ("push 1 0..1; push 2 0..1; len 1 4..5", TooFew, 2, None),
        ("sendcancelled 1 0..1; len 0 2..3; pop 1 4..5", TooFew, 1, None),
        ("push 1 0..1; pop 2..; len 0 3..4; pop 1 5..6", TooFew, 2, None),
        ("ends 1 2; pop 1..; len 1 3..4", TooMany, 1, None),
        ("capacity 1; pop 1..; full 7 3..4", NotFull, 1, None),
        ("receiveblocked 0..; push 1 1..2", WaitsForValue, 0, Some(1)),
        ("capacity 0; receiveblocked 0..; sendblocked 1 1..", WaitsForValue, 0, Some(1)),
        ("capacity 1; push 1 0..1; sendblocked 2 2..; pop 1 3..4", WaitsForRoom, 1, Some(2)),
        ("capacity 1; receiveblocked 0..; sendblocked 1 1..", WaitsForRoom, 1, None),
        ("capacity 0; sendblocked 1 0..; pop 1 1..2", WaitsThoughReceived, 0, Some(1)),
        ("receiveblocked 0..; dropsender 1..2", WaitsThoughClosed, 0, Some(1)),
    ];
    for (text, cause, culprit, rival) in cases {
        let Verdict::Violation(found) = Checker::new().check(&parse(Kind::Channel, text)) else {
            panic!("{text} is a violation");
        };
        let blamed = (found.cause, found.culprit.thread.0, found.rival.map(|rival| rival.thread.0));
        assert_eq!(blamed, (cause, culprit, rival), "{text}");
    }
}

#[test]
fn a_length_counts_a_value_from_the_first_return_to_the_last_call_that_name_it() {
    for (text, witness) in [
        ("push 3 1..20; peek 3 2..3; len 0 4..5; peek 3 6..7", 3),
        ("push 3 1..; peek 3 2..3; isempty true 4..5", 3),
        ("push 3 0..1; pop 3 2..20; len 0 4..5; peek 3 6..7", 4),
        ("push 3 0..1; push 4 0..1; pop 3 2..20; len 1 4..5; peek 3 6..7", 5),
    ] {
        let history = parse(Kind::Queue, text);
        for verdict in [Checker::new().check(&history), feed_stamp_by_stamp(&history)] {
            let Verdict::Violation(found) = verdict else { panic!("{text}: {verdict:?}") };
            assert_eq!((found.cause, found.witness.len()), (Cause::TooFew, witness), "{text}");
        }
    }
}

#[test]
fn online_a_slow_peek_is_held_against_what_ran_beside_the_pop_of_its_value() {
    for kind in [Kind::Stack, Kind::Queue, Kind::PriorityQueue] {
        for text in [
            "push 1 0..1; len 0 2..5; pop 1 4..7; peek 1 6..12",
            "push 2 0..1; pop - 2..12; push 1 3..6; pop 2 7..8; pop 1 10..14; peek 1 13..22",
        ] {
            let history = parse(kind, text);
            let verdict = feed_stamp_by_stamp(&history);
            assert!(!is_linearizable(&history), "{kind}: {text}");
            assert!(matches!(verdict, Verdict::Violation(_)), "{kind}: {text}: {verdict:?}");
        }
    }
}

#[test]
fn online_a_cancelled_send_that_turns_up_late_is_held_against_what_ran_beside_it() {
    for text in [
        "push 1 0..1; sendcancelled 2 2..6; pop - 2..13; pop 1 9..10; len 1 20..21; pop 2 30..31",
        "ordered; sendcancelled 2 0..5; push 1 5..8; pop 1 8..9; len 0 20..21; pop 2 30..31",
        "sendcancelled 1 0..1; len 0 2..3; maintain 5..6; pop 1 10..30; maintain 12..13; maintain 20..21",
    ] {
        let verdict = feed_stamp_by_stamp(&parse(Kind::Channel, text));
        assert!(matches!(verdict, Verdict::Violation(_)), "{text}: {verdict:?}");
    }
}

#[test]
fn lost_wake_ups_among_repeated_values_have_witnesses_and_the_search_agrees() {
    for text in [
        "push 2 0..1; push 1 2..3; push 1 4..5; pop 6..; receiveblocked 7..",
        "sendcancelled 1 0..1; pop 1 2..3; push 1 4..5; receiveblocked 6..",
        "capacity 2; sendcancelled 1 0..1; pop - 2..3; push 1 0..9; sendblocked 2 10..",
    ] {
        let history = parse(Kind::Channel, text);
        let verdict = Checker::new().check(&history);
        let Verdict::Violation(violation) = &verdict else { panic!("{text}: {verdict:?}") };
        assert_eq!(audit(&history, violation), Ok(()), "{text}");
        assert_eq!(Checker::new().algorithm(Algorithm::Search).check(&history), verdict, "{text}");
    }
}

#[test]
fn what_correct_channels_do_is_no_violation() {
    for text in [
        // A place is handed to a send before its value is in, so there is neither room nor a value.
        "capacity 1; push 1 0..9; full 2 1..2; pop - 3..4; pop 1 10..11",
        "capacity 1; sendcancelled 1 0..9; full 2 1..2",
        // A value that is meant for a waiting receive goes in beyond the capacity, and stays.
        "capacity 0; receivecancelled 0..3; push 1 1..2; pop 1 8..9",
        "capacity 1; pop 1 0..9; push 1 1..2; push 2 3..4; pop 2 10..11",
        // A send finds the channel open, and puts its value in after both sides have closed.
        "push 1 0..9; receiveclosed 0..9; dropreceiver 1..2; dropsender 3..4",
        // A cancelled send went in, and its value is sent again.
        "sendcancelled 1 0..1; pop 1 0..9; pop 1 2..3; push 1 4..9; len 0 10..11",
        // The last receiver takes the values with it.
        "capacity 1; push 1 0..1; dropreceiver 2..9; push 2 3..4; len 0 10..11",
    ] {
        let verdict = Checker::new().check(&parse(Kind::Channel, text));
        assert_eq!(verdict, Verdict::Linearizable(Assurance::Exact), "{text}");
    }
}
