//! The online monitors, against the verdict on the whole history.

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Value};
use linmon_monitor::{Checker, Online, OnlineError, Repertoire, Undecided, Verdict};
use linmon_testkit::{
    Extra, Maps, Recipe, Simulation, Traffic, cases, is_linearizable, parse, show,
};

const KINDS: [Kind; 4] = [Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::Bag];

fn fails(history: &History) -> bool {
    matches!(Checker::new().check(history), Verdict::Violation(_))
}

/// Feeds operations as they return. Each thread is advanced to its next call as soon as it is idle.
pub(crate) fn feed_as_they_finish(history: &History) -> Online {
    let mut operations = history.operations().to_vec();
    let threads = operations.iter().map(|one| one.thread.0 as usize + 1).max().unwrap_or(0);
    let mut calls = vec![vec![Stamp::NEVER]; threads];
    operations.iter().rev().for_each(|one| calls[one.thread.0 as usize].push(one.call));
    let mut online = Online::new(history.header().clone(), threads).unwrap();
    let mut to_next_call = |online: &mut Online, thread: Thread| {
        online.advance(thread, calls[thread.0 as usize].pop().unwrap()).unwrap();
    };
    (0..threads as u32).for_each(|thread| to_next_call(&mut online, Thread(thread)));
    operations.sort_by_key(|one| one.returned);
    for operation in operations {
        online.feed(operation).unwrap();
        to_next_call(&mut online, operation.thread);
    }
    online
}

/// Lets time pass stamp by stamp, so that the history is judged with operations running.
pub(crate) fn feed_stamp_by_stamp(history: &History) -> Verdict {
    let operations = history.operations();
    let clock = Thread(operations.iter().map(|one| one.thread.0 + 1).max().unwrap_or(0));
    let mut online = Online::new(history.header().clone(), clock.0 as usize + 1).unwrap();
    operations.iter().for_each(|&operation| online.feed(operation).unwrap());
    (0..clock.0).for_each(|thread| online.advance(Thread(thread), Stamp::NEVER).unwrap());
    let mut returns: Vec<_> = operations.iter().map(|one| one.returned.0).collect();
    returns.sort_unstable();
    // A refusal shows in the verdict.
    returns.iter().for_each(|stamp| _ = online.advance(clock, Stamp(stamp.saturating_add(1))));
    online.finish()
}

#[test]
fn small_histories_get_the_verdict_of_the_exhaustive_search() {
    for kind in KINDS.into_iter().chain(crate::keyed::KINDS) {
        let mut verdicts = [0, 0];
        for seed in 0..cases(3_000) {
            let history = Recipe { pending: seed % 3 == 0, ..Recipe::new(kind) }.history(seed);
            let text =
                || format!("{kind} {seed}: {}", show(history.header(), history.operations()));
            let mut online = feed_as_they_finish(&history);
            let holds = matches!(online.finish(), Verdict::Linearizable(_));
            assert_eq!(holds, is_linearizable(&history), "{}", text());
            assert_eq!(
                online.evidence().map(is_linearizable),
                (!holds).then_some(false),
                "{}",
                text()
            );
            verdicts[usize::from(holds)] += 1;
        }
        assert!(verdicts.iter().all(|&count| count > 100), "{kind}: {verdicts:?}");
    }
}

/// A peek that is called just before a pop of its value returns makes that pop take effect late.
#[test]
fn a_slow_peek_is_held_against_operations_that_returned_before_its_call() {
    for kind in [Kind::Stack, Kind::Queue, Kind::PriorityQueue] {
        let mut verdicts = [0, 0];
        for seed in 0..cases(2_000) {
            let [peeks, lengths, bounded] = [1, 2, 12].map(|bits| seed & bits == 0);
            let recipe = Recipe { peeks, bounded, ..Recipe::new(kind) };
            let base = Traffic { lengths, ..Traffic::new(recipe) }.history(seed);
            for pop in base.operations() {
                let Action::Pop(value @ Some(_)) = pop.action else { continue };
                let (header, mut operations) = base.clone().into_parts();
                let (thread, call) = (Thread(operations.len() as u32), Stamp(pop.returned.0 - 1));
                operations.push(Operation::new(thread, Action::Peek(value), call, Stamp(1_000)));
                let history = History::new(header, operations).unwrap();
                let holds = matches!(feed_stamp_by_stamp(&history), Verdict::Linearizable(_));
                let text = || show(history.header(), history.operations());
                assert_eq!(holds, is_linearizable(&history), "{kind} {seed}: {}", text());
                verdicts[usize::from(holds)] += 1;
            }
        }
        assert!(verdicts.iter().all(|&count| count > 100), "{kind}: {verdicts:?}");
    }
}

#[test]
fn a_long_run_is_forgotten_and_a_late_violation_still_has_evidence() {
    for (kind, seed) in KINDS.into_iter().flat_map(|k| (0..2).map(move |s| (k, s))) {
        let simulation = Simulation { depth: 3_000, ..Simulation::new(kind, 120_000) };
        let history = simulation.history(seed);
        assert!(matches!(feed_as_they_finish(&history).finish(), Verdict::Linearizable(_)));

        // A lost value shows only when the structure is next found empty, or is passed.
        let (header, mut operations) = history.into_parts();
        let pop =
            operations[80_000..].iter().position(|one| matches!(one.action, Action::Pop(Some(_))));
        operations.remove(80_000 + pop.unwrap());
        let history = History::new(header, operations).unwrap();
        let online = feed_as_they_finish(&history);
        assert!(fails(&history));
        let evidence = online.evidence().expect("the violation is certain before the end");
        assert!(fails(evidence) && evidence.operations().len() < 60_000, "{kind} {seed}");
    }
}

#[test]
fn a_stay_that_ended_long_ago_is_kept_for_the_witness() {
    // 2 is under 1, which is pushed before 3. Only the stay of 1 shows that 3 is above 2.
    let start = "push 1 0..1; push 2 0..4; push 3 2..8; pop 1 5..6; pop 2 200000..200001";
    let (header, mut operations) = parse(Kind::Stack, start).into_parts();
    for step in 10..40_000 {
        let (value, at) = (Value::new(step), |offset| Stamp(4 * step + offset));
        operations.push(Operation::new(Thread(6), Action::Push(value), at(0), at(1)));
        operations.push(Operation::new(Thread(6), Action::Pop(Some(value)), at(2), at(3)));
    }
    let history = History::new(header, operations).unwrap();
    let Verdict::Violation(expected) = Checker::new().check(&history) else { panic!() };
    assert_eq!(expected.witness.len(), 5);
    let online = feed_as_they_finish(&history);
    assert_eq!(online.violation(), Some(&expected));
    assert!(online.evidence().unwrap().operations().len() < 50_000);
}

#[test]
fn a_violation_is_reported_only_once_it_is_certain() {
    let history = parse(Kind::Queue, "push 1 0..1; pop - 4..5");
    let mut online = Online::new(history.header().clone(), 3).unwrap();
    for &operation in history.operations() {
        online.feed(operation).unwrap();
        online.advance(operation.thread, Stamp::NEVER).unwrap();
    }
    online.advance(Thread(2), Stamp(5)).unwrap();
    assert_eq!(online.violation(), None, "thread 2 may yet dequeue 1 at 5");
    online.advance(Thread(2), Stamp(6)).unwrap();
    assert!(online.violation().is_some());
}

/// The whole history, fed up to each moment in turn, so that it is judged with operations running.
#[test]
fn pops_that_still_run_beside_a_pending_one_raise_no_false_alarm() {
    let bag = "capacity 2; push 1 0..1; push 2 2..3; full 9 4..5; pop 6..; pop 2 7..99; pop - 8..9";
    let recipes = KINDS.into_iter().flat_map(|kind| {
        [false, true].map(|bounded| Recipe {
            pending: true,
            bounded,
            length: 16,
            ..Recipe::new(kind)
        })
    });
    let random = recipes.flat_map(|recipe| (0..cases(2_000)).map(move |seed| recipe.history(seed)));
    for history in random.chain([parse(Kind::Bag, bag)]).filter(is_linearizable) {
        let verdict = feed_stamp_by_stamp(&history);
        let text = show(history.header(), history.operations());
        assert!(matches!(verdict, Verdict::Linearizable(_)), "{text}");
    }
}

#[test]
fn misuse_is_an_error() {
    let stack = || Online::new(Header::new(Kind::Stack), 2).unwrap();
    let operations = |text| parse(Kind::Stack, text).into_parts().1;
    let [first, second, third] = operations("push 1 0..5; push 2 1..2; push 3 3..4")[..] else {
        panic!()
    };
    let mut online = stack();
    assert_eq!(online.feed(third), Err(OnlineError::UnknownThread(Thread(2))));
    assert_eq!(online.feed(first), Ok(()));
    assert_eq!(online.feed(first), Err(OnlineError::OutOfOrder(first)));
    assert_eq!(stack().feed_round(&[second, first]), Err(OnlineError::OutOfOrder(first)));

    let (mut online, what) = (stack(), "repeated values");
    let repeat = operations("push 1 0..1; push 1 2..3");
    assert_eq!(online.feed_round(&repeat), Err(OnlineError::Unsupported(what)));
    assert_eq!(online.finish(), Verdict::Unknown(Undecided::Unsupported(what)));
    assert!(Online::new(Header::new(Kind::Model), 1).is_err());
}

#[test]
fn a_value_that_repeats_in_time_to_explain_a_result_is_no_violation() {
    let bag = "push 1 0..1; pop 1 2..50; pop 1 3..4; push";
    let map = "insert 7 1 0..1; delete 7 1 2..50; delete 7 1 3..4; insert";
    let register = "insert 0 1 0..3; insert 0 2 1..2; get 0 1 5..50; get 0 2 6..7; insert 0";
    for (kind, start, last, repeats) in [
        (Kind::Bag, bag, "1 20..21", true),
        (Kind::Bag, bag, "2 20..21", false),
        (Kind::Bag, bag, "1 51..52", false),
        (Kind::Map, map, "7 1 20..21", true),
        (Kind::Map, map, "8 1 20..21", false),
        (Kind::Register, register, "1 50..51", true),
    ] {
        let history = parse(kind, &format!("{start} {last}"));
        assert_eq!(is_linearizable(&history), repeats, "{start} {last}");
        let clock = Thread(history.operations().len() as u32);
        let mut online = Online::new(history.header().clone(), clock.0 as usize + 1).unwrap();
        for &operation in history.operations() {
            online.feed(operation).unwrap();
            online.advance(operation.thread, Stamp::NEVER).unwrap();
        }
        for stamp in 0..=51 {
            _ = online.advance(clock, Stamp(stamp));
            assert_eq!(online.violation().is_some(), !repeats && stamp == 51, "{start} {last}");
        }
        let unknown = Verdict::Unknown(Undecided::Unsupported("repeated values"));
        assert_eq!(online.finish() == unknown, repeats, "{start} {last}");
    }
}

#[test]
fn a_smaller_repertoire_gives_the_same_verdict_or_refuses() {
    use Extra::{Bare, Clears, Counts, Scans};
    let extras = [&[][..], &[Bare], &[Clears], &[Scans], &[Counts]];
    for (kind, extras) in [Kind::Set, Kind::Map].into_iter().flat_map(|it| extras.map(|e| (it, e)))
    {
        for seed in 0..cases(400) {
            let history = Maps::small(kind, extras, seed);
            let holds = |repertoire| {
                let online = Checker::new().online_for(repertoire, history.header().clone(), 1);
                let mut online = online.unwrap();
                _ = online.feed_round(history.operations());
                match online.finish() {
                    Verdict::Unknown(_) => None,
                    verdict => Some(matches!(verdict, Verdict::Linearizable(_))),
                }
            };
            let needed = Repertoire {
                boolean_results: extras.contains(&Bare),
                clears_or_scans: extras.contains(&Clears) || extras.contains(&Scans),
                lengths: extras.contains(&Counts),
            };
            let none =
                Repertoire { boolean_results: false, clears_or_scans: false, lengths: false };
            let shown = || show(history.header(), history.operations());
            assert_eq!(holds(needed), holds(Repertoire::ALL), "{}", shown());
            assert!(holds(none).is_none_or(|holds| holds != fails(&history)), "{}", shown());
        }
    }
}
