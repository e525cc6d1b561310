//! Every entry of the catalogue is what it claims to be. With the feature `survey`, so is every
//! adapter.

use std::{collections::HashSet, time::Duration};

use linmon::{Conclusion, Kind, Stress};
use linmon_impls::{Entry, Expected, SURVEY_NAMES, all, find};

fn stress() -> Stress {
    Stress::new().seed(1).save_failures(false)
}

fn expected_to_be(expected: Expected) -> impl Iterator<Item = &'static Entry> {
    all().filter(move |entry| entry.expected() == expected)
}

#[test]
fn names_are_distinct_and_found() {
    let names: HashSet<_> = all().map(Entry::name).collect();
    assert_eq!(names.len(), all().count());
    for name in names {
        assert_eq!(find(name).map(Entry::name), Some(name));
    }
    assert!(find("no-such-structure").is_none());
}

#[test]
fn survey_names_are_those_that_the_feature_adds() {
    let adapters = all().filter(|entry| entry.description().contains("::"));
    let listed = if cfg!(feature = "survey") { SURVEY_NAMES } else { &[] };
    assert_eq!(adapters.map(Entry::name).collect::<Vec<_>>(), listed);
}

#[test]
fn every_type_has_a_correct_and_a_faulty_structure() {
    for expected in [Expected::Linearizable, Expected::Violation] {
        for &kind in Kind::BUILT_IN {
            assert!(expected_to_be(expected).any(|entry| entry.kind() == kind), "{kind}");
        }
    }
}

/// A faulty structure too: its fault is a race, and nothing else.
#[test]
fn every_structure_passes_on_one_thread() {
    for entry in all().filter(|entry| !SURVEY_NAMES.contains(&entry.name())) {
        let outcome = entry.run(&stress().threads(1).ops(2_000).rounds(4));
        outcome.assert_linearizable();
        let recorded = outcome.history().map(|history| history.header().kind);
        assert_eq!(recorded, Some(entry.kind()), "{}", entry.name());
    }
}

#[test]
fn correct_structures_pass() {
    for entry in expected_to_be(Expected::Linearizable) {
        for threads in [2, 8, 33] {
            entry.run(&stress().threads(threads).ops(4_000).rounds(4)).assert_linearizable();
        }
    }
}

/// A run ends at its first failure, so the limit matters only if a fault has become invisible.
#[test]
fn faulty_structures_are_caught() {
    for entry in expected_to_be(Expected::Violation) {
        let outcome = entry.run(&stress().repeat_for(Duration::from_secs(240)));
        let caught = matches!(outcome.conclusion(), Conclusion::Violation(_));
        assert!(caught, "{}: {outcome}", entry.name());
    }
}
