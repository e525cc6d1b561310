//! What the workloads promise: their size, their values, their variety, and their seed.

use std::collections::HashSet;

use linmon::{Kind, Stress, history::Action};

use crate::{
    actions,
    locked::{ENTRY_POINTS, Fault, locked},
    quick,
};

fn stack_actions(stress: &Stress) -> Vec<Action> {
    actions(&stress.stack(locked(Kind::Stack, Fault::None)))
}

/// The most values that were inside, going by the order of calls.
fn depth(actions: &[Action]) -> i64 {
    let sizes = actions.iter().scan(0, |size, action| {
        *size += i64::from(matches!(action, Action::Push(_)));
        *size -= i64::from(matches!(action, Action::Pop(Some(_))));
        Some(*size)
    });
    sizes.max().unwrap_or(0)
}

#[test]
fn a_round_has_its_operations_and_then_the_drain() {
    for (threads, ops) in [(1, 1), (3, 100), (7, 5), (40, 1001)] {
        let actions = stack_actions(&quick().threads(threads).ops(ops).rounds(1));
        let (last, drained) = actions[ops..].split_last().expect("the drain");
        assert_eq!(*last, Action::Pop(None));
        assert!(drained.iter().all(|action| matches!(action, Action::Pop(Some(_)))));
    }
}

#[test]
fn values_are_distinct_small_and_not_reserved() {
    for (name, run) in ENTRY_POINTS {
        let mut seen = HashSet::new();
        for action in actions(&run(&quick().rounds(3), Fault::None)) {
            if let Action::Push(value) | Action::Full(value) | Action::Insert(_, value) = action {
                assert!(seen.insert(value) && (1..=512).contains(&value.get()), "{name}");
            }
            assert!(*name == "register" || action.key().is_none_or(|key| key.get() > 0), "{name}");
        }
    }
}

#[test]
fn a_seed_repeats_the_workload() {
    let alone =
        |seed| [1, 2, 3].map(|last| stack_actions(&quick().threads(1).rounds(last).seed(seed)));
    assert_eq!(alone(5), alone(5));
    assert_ne!(alone(5), alone(6));
}

#[test]
fn rounds_vary_and_stay_within_the_size() {
    let round = |seed| {
        let stress = quick().threads(2).ops(5000).rounds(2).max_size(100).preempt(false);
        depth(&stack_actions(&stress.seed(seed)))
    };
    let depths: Vec<_> = (0..30).map(round).collect();
    assert!(depths.iter().all(|&depth| depth <= 100), "{depths:?}");
    assert!(depths.iter().any(|&depth| depth <= 6), "{depths:?}");
    assert!(depths.iter().any(|&depth| depth >= 25), "{depths:?}");
}

#[test]
fn some_rounds_alternate_above_values_that_stay() {
    let alternates = |seed| {
        let actions = stack_actions(&quick().threads(1).rounds(2).seed(seed));
        let is_push = |action: &Action| matches!(action, Action::Push(_));
        actions[..2].iter().all(is_push)
            && actions[2..400].windows(2).all(|pair| is_push(&pair[0]) != is_push(&pair[1]))
    };
    assert!((0..30).any(alternates));
}
