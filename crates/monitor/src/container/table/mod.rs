//! Monitors that work on a table of each value's life: for peeks, priority queues and batches.
//!
//! The rules are those of Lee and Mathur (arXiv 2410.04581). Each monitor fails with lives that
//! are a violation by themselves, from which a witness is made.

mod cover;
mod lives;
mod queue;
mod stack;
mod stack_batches;
mod stack_witness;

use linmon_history::{Kind, Value};

use self::{
    cover::{Cover, fewest_covering},
    lives::{Gap, Life, NEVER},
};
pub(super) use self::{
    lives::{Lives, Refusal},
    stack_witness::shortest_chain,
};
use crate::{Undecided, budget::Budget};

/// Lives that break a rule together.
#[derive(Debug)]
pub(super) struct Conflict {
    pub(super) lives: Vec<Life>,
    /// The call of the empty result that they contradict, if that is the rule.
    pub(super) empty: Option<Gap>,
}

impl Lives {
    /// Applies the rule of order of `kind`, and the rule of empty results. The rule of a priority
    /// queue ignores the order within batches.
    pub(super) fn conflict(
        &mut self,
        kind: Kind,
        budget: &Budget,
    ) -> Result<Option<Conflict>, Undecided> {
        // The rule of priorities sorts the table, which the links of batches would not survive.
        let empties = self.check_empties();
        let order = match kind {
            Kind::Stack if !self.batches.is_empty() => {
                stack_batches::stuck(self, budget)?.map_or(Ok(()), Err)
            }
            Kind::Stack => stack::check(self),
            Kind::Queue => queue::check(self),
            Kind::PriorityQueue => check_priorities(self, |value| !value.get()),
            Kind::MinPriorityQueue => check_priorities(self, |value| value.get()),
            _ => Ok(()),
        };
        Ok(order.map_err(|lives| Conflict { lives, empty: None }).and(empties).err())
    }

    /// An empty result needs a gap outside every stay.
    fn check_empties(&self) -> Result<(), Conflict> {
        if self.empties.is_empty() {
            return Ok(());
        }
        let mut occupied = Cover::new(self.gaps());
        let covered =
            |occupied: &Cover| self.empties.iter().copied().find(|&it| occupied.covers(it));
        self.values.iter().for_each(|life| occupied.add(life.stay()));
        if let Some(empty) = covered(&occupied) {
            let lives = fewest_covering(self.values.iter().copied(), empty);
            return Err(Conflict { lives, empty: Some(empty.start) });
        }
        if !self.batches.is_empty() {
            self.batches.longer_stays(&self.values).into_iter().for_each(|stay| occupied.add(stay));
            if let Some(empty) = covered(&occupied) {
                return Err(Conflict { lives: self.values.clone(), empty: Some(empty.start) });
            }
        }
        Ok(())
    }
}

/// The priority-queue rule: each pop and peek needs a gap outside the stays of higher values.
///
/// ```text
/// |-push 9-|========stay of 9========|-pop 9-|
///   |-push 4-|        |-pop 4-|
/// ```
///
/// It takes the values from the highest priority down, which is in ascending order of `rank`.
fn check_priorities(lives: &mut Lives, rank: impl Fn(Value) -> u64) -> Result<(), Vec<Life>> {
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
