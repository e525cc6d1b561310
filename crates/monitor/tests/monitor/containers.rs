//! The fast monitors of containers, and their witnesses, against the exhaustive search.

use std::collections::BTreeSet;

use linmon_history::{Action, History, Kind, Operation};
use linmon_monitor::{Assurance, Cause, Checker, Verdict, Violation};
use linmon_testkit::{Batches, Recipe, cases, is_linearizable, parse, show};

const KINDS: [Kind; 5] =
    [Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::MinPriorityQueue, Kind::Bag];

fn agree(recipe: Recipe, count: u64) {
    let mut violations = 0;
    for seed in 0..count {
        let history = recipe.history(seed);
        let text =
            || format!("{recipe:?} {seed}: {}", show(history.header(), history.operations()));
        let verdict = Checker::new().check(&history);
        if seed % 4 == 0 {
            let streamed = Checker::new().check_source(&mut Batches::new(history.clone(), 3));
            assert_eq!(streamed.unwrap().verdict, verdict, "{}", text());
        }
        match verdict {
            Verdict::Linearizable(Assurance::Exact) => {
                assert!(is_linearizable(&history), "{}", text())
            }
            Verdict::Violation(violation) => {
                assert!(!is_linearizable(&history), "{}", text());
                if let Err(fault) = audit(&history, &violation) {
                    panic!("{fault}: {}\n{}", show(history.header(), &violation.witness), text());
                }
                violations += 1;
            }
            other => panic!("{other:?}: {}", text()),
        }
    }
    let share = f64::from(violations) / count as f64;
    assert!((0.05..0.8).contains(&share), "{recipe:?}: {share} are violations");
}

/// Checks a witness against its definition, by exhaustive search.
fn audit(history: &History, violation: &Violation) -> Result<(), &'static str> {
    let Violation { witness, culprit, rival, minimal, .. } = violation;
    let require = |holds: bool, fault| if holds { Ok(()) } else { Err(fault) };
    let fails_with = |keep: &dyn Fn(&Operation) -> bool| {
        let part = witness.iter().copied().filter(keep).collect();
        !is_linearizable(&History::new(history.header().clone(), part).unwrap())
    };
    require(*minimal, "not said to be minimal")?;
    require(witness.iter().all(|one| history.operations().contains(one)), "not a part")?;
    require(rival.iter().chain([culprit]).all(|one| witness.contains(one)), "blames a stranger")?;
    require(fails_with(&|_| true), "not a violation")?;

    let is_pending_pop = |one: &&Operation| one.is_pending() && one.action == Action::Pop(None);
    let pending = history.operations().iter().filter(is_pending_pop);
    let with_pending = witness.iter().chain(pending.filter(|pop| !witness.contains(pop)));
    let with_pending = History::new(history.header().clone(), with_pending.copied().collect());
    require(!is_linearizable(&with_pending.unwrap()), "lacks a pending pop")?;
    let has_full = witness.iter().any(|one| matches!(one.action, Action::Full(_)));
    let pushes = witness.iter().filter(|one| matches!(one.action, Action::Push(_))).count();
    let is_just_overfull = history.header().capacity.map(|most| most + 1) == Some(pushes as u64);
    for spare in witness.iter().filter(|one| !is_pending_pop(one)) {
        let value = spare.action.value();
        match spare.action {
            // The values that a refusal or an overfill needs may break another rule by chance.
            Action::Full(_) if spare == culprit => {}
            Action::Peek(_) | Action::Pop(None) | Action::Full(_) => {
                require(!fails_with(&|one| one != spare), "has a needless result")?;
            }
            _ if has_full || violation.cause == Cause::OverCapacity && is_just_overfull => {}
            _ => require(!fails_with(&|one| one.action.value() != value), "has a needless value")?,
        }
    }

    // Of a value that is pushed once, it has the push and every pop.
    let values: BTreeSet<_> = witness.iter().filter_map(|one| one.action.value()).collect();
    for value in values.into_iter().filter(|_| !has_full) {
        let all = |action| history.operations().iter().filter(move |one| one.action == action);
        let mut updates = all(Action::Push(value)).chain(all(Action::Pop(Some(value))));
        let is_split = all(Action::Push(value)).count() > 1
            || all(Action::Push(value)).any(|push| !witness.contains(push));
        require(is_split || updates.all(|one| witness.contains(one)), "has part of a value")?;
    }
    Ok(())
}

#[test]
fn plain_histories() {
    for kind in KINDS {
        agree(Recipe::new(kind), cases(5_000));
    }
}

#[test]
fn longer_histories() {
    for kind in KINDS {
        agree(Recipe { length: 24, peeks: true, ..Recipe::new(kind) }, cases(5_000) / 10);
    }
}

#[test]
fn every_combination_of_peeks_pending_operations_repeats_and_capacity() {
    for kind in KINDS {
        for features in 1..16 {
            let [peeks, pending, repeats, bounded] = [1, 2, 4, 8].map(|bit| features & bit != 0);
            let recipe = Recipe { kind, length: 12, peeks, pending, repeats, bounded };
            agree(recipe, cases(200));
        }
    }
}

#[test]
fn each_cause_names_its_culprit_and_rival() {
    use {Cause::*, Kind::*};
    // Operations are numbered in the order written.
    let cases = [
        (Stack, "pop 1 0..1", NeverAdded, 0, None),
        (Queue, "pop 1 0..1; push 1 2..3", BeforeAdded, 0, Some(1)),
        (Bag, "push 1 0..1; pop 1 2..3; pop 1 4..5", RemovedTwice, 2, Some(1)),
        (Stack, "push 1 0..1; pop 1 2..3; peek 1 4..5", AfterRemoved, 2, Some(1)),
        (Stack, "push 1 0..1; push 2 2..3; pop 1 4..5; pop 2 6..7", Buried, 2, Some(1)),
        (Stack, "push 1 0..1; push 2 2..3; peek 1 4..5", Buried, 2, Some(1)),
        (Queue, "push 1 0..1; push 2 2..5; pop 2 3..4; pop 1 6..7", Overtaken, 2, Some(0)),
        (Queue, "pop 2 1..8; push 1 2..3; push 2 4..5; pop 1 9..10", Overtaken, 0, Some(1)),
        (PriorityQueue, "push 9 0..1; push 4 0..1; pop 4 2..3", Outranked, 2, Some(0)),
        (MinPriorityQueue, "push 9 0..1; push 4 0..1; peek 9 2..3", Outranked, 2, Some(1)),
        (Queue, "push 1 0..1; pop - 2..3", NotEmpty, 1, Some(0)),
        (Queue, "push 1 0..1; pop - 2..8; push 2 3..4; pop 1 5..6", NotEmpty, 1, None),
        (Queue, "capacity 2; push 1 0..1; full 2 2..3", NotFull, 1, None),
        (Queue, "capacity 1; push 1 0..1; push 2 2..3", OverCapacity, 1, None),
        (Queue, "push 1 0..1; push 2 0..1; peek 1 2..3; peek 2 4..5", NoOrder, 3, None),
    ];
    for (kind, text, cause, culprit, rival) in cases {
        let Verdict::Violation(found) = Checker::new().check(&parse(kind, text)) else {
            panic!("{text} is a violation");
        };
        let blamed = (found.cause, found.culprit.thread.0, found.rival.map(|rival| rival.thread.0));
        assert_eq!(blamed, (cause, culprit, rival), "{text}");
    }
}
