//! Monitors that work on a table of each value's life: for peeks, and for priority queues.
//!
//! The rules are those of Lee and Mathur (arXiv 2410.04581). Each monitor fails with lives that
//! are a violation by themselves, from which a witness is made.

mod chain;
mod cover;
mod depths;
mod lives;
mod priority;
mod queue;
mod stack_peel;
mod stack_sweep;
mod stretches;
mod waiting;

use linmon_history::Kind;

pub(super) use chain::shortest_chain;
pub(super) use lives::{Gap, Lives, Refusal};
pub(super) use stretches::Stretches;

use cover::{Cover, fewest_covering};
use lives::Life;

/// Lives that break a rule together.
#[derive(Debug)]
pub(super) struct Conflict {
    pub(super) lives: Vec<Life>,
    /// The call of the empty result that they contradict, if that is the rule.
    pub(super) empty: Option<Gap>,
}

impl Lives {
    /// Applies the rule of order of `kind`, and then the rule of empty results.
    pub(super) fn check(&mut self, kind: Kind) -> Result<(), Conflict> {
        let order = match kind {
            Kind::Stack => stack_sweep::check(self),
            Kind::Queue => queue::check(self),
            Kind::PriorityQueue => priority::check(self, |value| !value.get()),
            Kind::MinPriorityQueue => priority::check(self, |value| value.get()),
            _ => Ok(()),
        };
        order.map_err(|lives| Conflict { lives, empty: None })?;
        self.check_empties()
    }

    /// An empty result needs a gap outside every stay.
    fn check_empties(&self) -> Result<(), Conflict> {
        if self.empties.is_empty() {
            return Ok(());
        }
        let mut occupied = Cover::new(self.gaps());
        self.values.iter().for_each(|life| occupied.add(life.stay()));
        match self.empties.iter().find(|empty| occupied.covers(**empty)) {
            None => Ok(()),
            Some(&empty) => {
                let lives = fewest_covering(self.values.iter().copied(), empty);
                Err(Conflict { lives, empty: Some(empty.start) })
            }
        }
    }
}
