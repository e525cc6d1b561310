//! Each rule for leaving operations out, applied to linearizable histories.

use linmon_history::{Action, Header, History, Key, Kind, Operation};
use linmon_testkit::{Extra::*, Maps, Recipe, cases, is_linearizable, keeps_promises, show};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use super::{Sources, counted::Pairs};
use crate::{reduce::only, span::Moment};

fn assert_sound(
    history: impl Fn(u64) -> History,
    passes: fn(&History) -> bool,
    cut: impl Fn(&Header, &[Operation], u64) -> Vec<Operation>,
) {
    let mut shortened = 0;
    for seed in 0..cases(4_000) {
        let (header, mut operations) = history(seed).into_parts();
        operations.retain(|operation| {
            operation.action.key() == Some(Key::new(1)) || operation.action == Action::Clear
        });
        let passes = |part| passes(&History::new(header.clone(), part).unwrap());
        if passes(operations.clone()) {
            let part = cut(&header, &operations, seed);
            shortened += usize::from(part.len() < operations.len());
            let (whole, shown) = (show(&header, &operations), show(&header, &part));
            assert!(passes(part), "{whole}\nwas cut to: {shown}");
        }
    }
    assert!(shortened > 0);
}

#[test]
fn every_cut_of_adds_and_removes_is_linearizable() {
    for kind in [Kind::Set, Kind::Multiset] {
        let recipe = |seed: u64| Recipe {
            length: 20,
            peeks: true,
            pending: seed.is_multiple_of(2),
            ..Recipe::new(kind)
        };
        assert_sound(
            |seed| recipe(seed).history(seed),
            is_linearizable,
            |header, operations, seed| {
                let pairs = Pairs::returned_before(Moment::NEVER, header.ties, operations);
                only(operations, &pairs.kept_without((seed as usize / 4) % (pairs.len() + 1)))
            },
        );
    }
}

#[test]
fn every_part_with_the_results_that_count_is_linearizable() {
    let extras = [Exchanges, Bare, Pending, Clears, Refusals, Repeats, Initial];
    let history = |seed| Maps::small(Kind::Map, &extras[..1 + seed as usize % extras.len()], seed);
    assert_sound(history, keeps_promises, |header, operations, seed| {
        let mut rng = SmallRng::seed_from_u64(seed);
        let kept: Vec<bool> = operations.iter().map(|_| rng.random_bool(0.7)).collect();
        Sources::of(header, operations).proof(header, &only(operations, &kept))
    });
}
