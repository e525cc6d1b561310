//! The monitors of sets, multisets, maps and registers.

use linmon_history::{Header, History, Kind};
use linmon_monitor::{Algorithm, Assurance, Cause, Checker, Verdict};
use linmon_testkit::{Batches, Recipe, Simulation, cases, corrupt, is_linearizable, parse, show};

pub(crate) const KINDS: [Kind; 4] = [Kind::Set, Kind::Multiset, Kind::Map, Kind::Register];
const LINEARIZABLE: Verdict = Verdict::Linearizable(Assurance::Exact);

/// Queries, pending operations and repeats, alone and combined, where the type has them.
pub(crate) fn recipes() -> impl Iterator<Item = Recipe> {
    KINDS.into_iter().flat_map(|kind| {
        let extras = [(false, false), (true, false), (false, true), (true, true)];
        extras.into_iter().take(if kind == Kind::Set { 2 } else { 4 }).map(
            move |(pending, more)| Recipe {
                pending,
                peeks: more,
                repeats: more,
                ..Recipe::new(kind)
            },
        )
    })
}

/// Half of the histories lose their empty results, which would send a multiset to the search.
pub(crate) fn history_of(recipe: &Recipe, seed: u64) -> History {
    let length = if seed.is_multiple_of(3) { 24 } else { recipe.length };
    let (header, mut operations) = Recipe { length, ..*recipe }.history(seed).into_parts();
    operations.retain(|operation| seed.is_multiple_of(2) || operation.action.key().is_some());
    History::new(header, operations).unwrap()
}

#[test]
fn agree_with_the_exhaustive_search_in_memory_and_streamed() {
    for recipe in recipes() {
        let mut verdicts = [0, 0];
        for seed in 0..cases(2_000) {
            let history = history_of(&recipe, seed);
            let shown = show(history.header(), history.operations());
            let verdict = Checker::new().check(&history);
            assert!(!matches!(verdict, Verdict::Unknown(_)), "{verdict:?}: {shown}");
            let accepted = verdict == LINEARIZABLE;
            assert_eq!(accepted, is_linearizable(&history), "{}: {shown}", recipe.kind);
            verdicts[usize::from(accepted)] += 1;

            let length = history.operations().len() as u64;
            let Ok(streamed) = Checker::new().check_source(&mut Batches::new(history, 3));
            assert_eq!((streamed.operations, streamed.verdict), (length, verdict), "{shown}");
        }
        assert!(verdicts.iter().all(|count| count * 20 > cases(2_000)), "{recipe:?}: {verdicts:?}");
    }
}

fn without_empty_results(history: History) -> History {
    let (header, mut operations) = history.into_parts();
    operations.retain(|operation| operation.action.key().is_some());
    History::new(header, operations).unwrap()
}

#[test]
fn agree_with_the_general_search_on_long_histories() {
    for kind in KINDS {
        let mut violations = 0;
        for seed in 0..cases(2_000) / 100 {
            let simulation = Simulation {
                threads: 2 + seed as u32 % 6,
                keys: 1 + seed % 3,
                peeks: 0.4,
                repeats: if seed % 4 == 0 { 0.05 } else { 0.0 },
                ..Simulation::new(kind, 2_000)
            };
            let history = without_empty_results(simulation.history(seed));
            assert_eq!(Checker::new().check(&history), LINEARIZABLE, "{kind}, seed {seed}");
            let history = corrupt(&history, seed);
            let searched = Checker::new().algorithm(Algorithm::Search).check(&history);
            assert_eq!(Checker::new().check(&history), searched, "{kind}, seed {seed}");
            // The search borrows the monitor's witness, and has no minimal one of its own.
            if let Verdict::Violation(violation) = searched {
                assert!(violation.minimal, "{kind}, seed {seed}");
                violations += 1;
            }
        }
        assert!(violations > 0, "{kind}");
    }
}

/// With no memory to search in, any verdict is the monitor's own.
#[test]
fn need_no_search_with_thousands_overlapping_on_one_key() {
    for kind in KINDS {
        let simulation = Simulation { threads: 4_000, keys: 1, ..Simulation::new(kind, 40_000) };
        let history = without_empty_results(Simulation { peeks: 0.3, ..simulation }.history(1));
        assert_eq!(Checker::new().memory(0).check(&history), LINEARIZABLE, "{kind}");
    }
}

#[test]
fn a_linearizable_log_is_read_once_and_a_failing_one_twice() {
    for kind in KINDS {
        let simulation = Simulation { keys: 20_000, peeks: 0.3, ..Simulation::new(kind, 50_000) };
        let history = without_empty_results(simulation.history(2));
        let text = match kind {
            Kind::Set | Kind::Multiset => "remove 0 500..501",
            Kind::Map => "get 1 0 500..501",
            _ => "get 0 0 500..501",
        };
        let failing = [history.operations(), parse(kind, text).operations()].concat();
        let failing = History::new(Header::new(kind), failing).unwrap();
        for (history, passes) in [(history, 1), (failing, 2)] {
            let mut source = Batches::new(history, 3);
            let Ok(checked) = Checker::new().memory(0).check_source(&mut source);
            assert_eq!(matches!(checked.verdict, Verdict::Violation(_)), passes == 2, "{kind}");
            assert_eq!((source.passes, source.loads), (passes, 0), "{kind}");
        }
    }
}

#[test]
fn a_multiset_of_adds_removes_and_empty_results_is_checked_as_a_bag() {
    let history = parse(Kind::Multiset, "add 1 0..1; pop - 2..7; add 2 3..4; remove 1 5..6");
    let verdict = Checker::new().memory(0).check(&history);
    let Verdict::Violation(violation) = verdict else { panic!("{verdict:?}") };
    assert_eq!((violation.cause, &violation.witness[..]), (Cause::NotEmpty, history.operations()));
}

#[test]
fn keys_shared_among_threads_give_the_verdict_of_one_stream() {
    let history = Simulation { keys: 50, ..Simulation::new(Kind::Map, 250_000) }.history(1);
    for seed in 0..4 {
        let history = corrupt(&history, seed);
        let verdict = Checker::new().check(&history);
        let Ok(streamed) = Checker::new().check_source(&mut Batches::new(history, 3));
        assert_eq!(streamed.verdict, verdict, "seed {seed}");
    }
}

#[test]
fn a_multiset_may_have_to_empty_early_or_late() {
    let start = "add 1 0..1; remove 1 2..30; contains 1 false 3..20; add 1 5..6;";
    for rest in ["contains 1 true 31..32", "remove 1 8..9; contains 1 true 10..11"] {
        let history = parse(Kind::Multiset, &format!("{start}{rest}"));
        assert_eq!(Checker::new().memory(0).check(&history), LINEARIZABLE, "{rest}");
    }
}

#[test]
fn a_violation_among_distinct_values_needs_no_search_despite_repeats() {
    let text = "insert 0 1 0..1; insert 0 1 2..3; insert 0 2 4..5; insert 0 3 6..7; get 0 2 8..9";
    let verdict = Checker::new().memory(0).check(&parse(Kind::Register, text));
    assert!(matches!(verdict, Verdict::Violation(_)), "{verdict:?}");
}

/// Each round has a thousand configurations, and the memory is too small for those of all rounds.
#[test]
fn a_late_violation_among_repeated_values_needs_no_search_of_all_before_it() {
    let rounds = |rounds: std::ops::Range<u64>, values: std::ops::Range<u64>| -> String {
        let pair = |at, value| format!("insert 0 {value} {at}..{at}; get 0 {value} {at}..{at};");
        rounds.flat_map(|at| values.clone().map(move |value| pair(at, value))).collect()
    };
    let start = rounds(0..2_000, 0..8) + "insert 0 1 2000..2000; insert 0 2 2001..2001;";
    for delay in [0, 1_000] {
        let text = format!("{start}{}get 0 1 5000..5000", rounds(3_000..3_000 + delay, 2..8));
        let verdict = Checker::new().memory(24 << 20).check(&parse(Kind::Register, &text));
        let Verdict::Violation(violation) = verdict else { panic!("{delay}: {verdict:?}") };
        assert_eq!((violation.cause, violation.witness.len()), (Cause::Stale, 3), "{delay}");
    }
}
