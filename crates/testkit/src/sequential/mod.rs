//! A correct structure of any type, run one random operation at a time.

mod containers;
mod keyed;
mod mix;

use linmon_history::{Action, Kind};
use rand::rngs::SmallRng;

pub(crate) use self::mix::Mix;
use self::{containers::Container, keyed::Keyed};

#[derive(Debug)]
pub(crate) enum Sequential {
    Container(Container),
    Keyed(Keyed),
}

impl Sequential {
    pub(crate) fn new(kind: Kind) -> Self {
        if kind.is_container() {
            Self::Container(Container::new(kind))
        } else {
            Self::Keyed(Keyed::new(kind))
        }
    }

    /// How many values a container holds.
    pub(crate) fn len(&self) -> usize {
        match self {
            Self::Container(container) => container.len(),
            Self::Keyed(_) => 0,
        }
    }

    pub(crate) fn step(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        match self {
            Self::Container(container) => container.step(mix, rng),
            Self::Keyed(keyed) => keyed.step(mix, rng),
        }
    }
}
