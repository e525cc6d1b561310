//! The exact verdict on one key, and the few operations that prove a violation.
//!
//! Not every failing part of a key's history is a proof: without its add, any remove fails. So each
//! type has its own rule for what may be left out, which never turns a linearizable history into a
//! failing one.

pub(super) mod counted;
pub(super) mod sources;
pub(super) mod valued;

use linmon_history::{Header, Kind, Operation};

use crate::{Undecided, Violation, budget::Budget};

/// The violation of one key, if it has one. A search that it needs takes at most `max_steps`.
pub(super) fn of_key(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<Option<Violation>, Undecided> {
    match header.kind {
        Kind::Set | Kind::Multiset => counted::violation(header, operations, budget, max_steps),
        _ => valued::violation(header, operations, budget, max_steps),
    }
}

#[cfg(test)]
fn assert_sound(kind: Kind, cut: impl Fn(&Header, &[Operation], u64) -> Vec<bool>) {
    use linmon_history::{History, Key};
    use linmon_testkit::{Recipe, cases, is_linearizable, show};

    let mut shortened = 0;
    for seed in 0..cases(4_000) {
        let (pending, repeats) = (seed % 2 == 0, seed % 4 < 2);
        let recipe = Recipe { length: 20, peeks: true, pending, repeats, ..Recipe::new(kind) };
        let (header, mut operations) = recipe.history(seed).into_parts();
        operations.retain(|operation| operation.action.key() == Some(Key::new(1)));
        let passes = |part| is_linearizable(&History::new(header.clone(), part).unwrap());
        if passes(operations.clone()) {
            let part = crate::reduce::only(&operations, &cut(&header, &operations, seed));
            shortened += usize::from(part.len() < operations.len());
            let (whole, shown) = (show(&header, &operations), show(&header, &part));
            assert!(passes(part), "{kind}: {whole}\nwas cut to: {shown}");
        }
    }
    assert!(shortened > 0);
}
