//! The priority-queue rule: each pop and peek needs a gap outside the stays of higher values.
//!
//! ```text
//! |-push 9-|========stay of 9========|-pop 9-|
//!   |-push 4-|        |-pop 4-|
//! ```

use linmon_history::Value;

use super::{
    cover::{Cover, fewest_covering},
    life::{Life, NEVER},
    lives::Lives,
};

/// Takes the values from the highest priority down, which is the least `rank` up.
pub(super) fn check(lives: &mut Lives, rank: impl Fn(Value) -> u64) -> Result<(), Vec<Life>> {
    lives.values.sort_unstable_by_key(|life| rank(life.value));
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
