//! The priority-queue rule: each pop and peek needs a gap outside the stays of higher values.
//!
//! ```text
//! |-push 9-|========stay of 9========|-pop 9-|
//!   |-push 4-|        |-pop 4-|
//! ```

use std::thread;

use linmon_history::Value;

use super::{
    cover::{Cover, fewest_covering},
    life::{Life, NEVER},
    lives::Lives,
};

/// So many lives take about as long to sort as a hundred threads take to start.
const SORTED_IN_HALVES: usize = 1 << 17;

/// Takes the values from the highest priority down, which is the least `rank` up.
pub(super) fn check(
    lives: &mut Lives,
    rank: impl Fn(Value) -> u64 + Sync,
) -> Result<(), Vec<Life>> {
    sort(&mut lives.values, |life| rank(life.value));
    let mut higher = Cover::new(lives.gaps());
    for (index, life) in lives.values.iter().enumerate() {
        let pop = (life.pop.end != NEVER).then_some(life.pop);
        if let Some(span) = lives.peeks(life).chain(pop).find(|&span| higher.covers(span)) {
            let mut conflict = fewest_covering(lives.values[..index].iter().copied(), span);
            conflict.push(*life);
            return Err(conflict);
        }
        higher.add(life.stay());
    }
    Ok(())
}

/// A long table is sorted on two cores: by now the one that read the log has nothing to do.
fn sort(lives: &mut [Life], key: impl Fn(&Life) -> u64 + Sync) {
    if lives.len() >= SORTED_IN_HALVES {
        let (low, _, high) = lives.select_nth_unstable_by_key(lives.len() / 2, &key);
        thread::scope(|scope| {
            // If no thread can be started, the sort below does its work.
            _ = thread::Builder::new().spawn_scoped(scope, || low.sort_unstable_by_key(&key));
            high.sort_unstable_by_key(&key);
        });
    }
    lives.sort_unstable_by_key(key);
}
