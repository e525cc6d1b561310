//! The order within batches, as links between the lives of their values.
//!
//! At a moment when the container is empty, every value is wholly before or wholly after. If one
//! is before, so are the earlier ones of both its batches. That can block a gap that no stay covers:
//!
//! ```text
//! |--------push_batch 1, 2--------|
//! |--------pop_batch 2, 3---------|
//!   |-push 3-|   |-pop: empty-|   |-pop 1-|
//! ```

use super::life::{Index, Life, NOBODY, Span};

/// For each life, its neighbours in the batch of its push and in the batch of its pop.
#[derive(Debug, Default)]
pub(super) struct Batches {
    links: Vec<Links>,
}

#[derive(Debug, Clone, Copy)]
pub(super) struct Links {
    /// By [`PUSH`] and [`POP`]. [`NOBODY`] where there is none.
    pub(super) earlier: [Index; 2],
    pub(super) later: [Index; 2],
}

pub(super) const PUSH: usize = 0;
pub(super) const POP: usize = 1;

const UNLINKED: Links = Links { earlier: [NOBODY; 2], later: [NOBODY; 2] };

impl Batches {
    pub(super) fn is_empty(&self) -> bool {
        self.links.is_empty()
    }

    pub(super) fn link(&mut self, batch: usize, earlier: Index, later: Index) {
        self.links.resize(self.links.len().max(earlier.max(later) as usize + 1), UNLINKED);
        self.links[earlier as usize].later[batch] = later;
        self.links[later as usize].earlier[batch] = earlier;
    }

    #[inline]
    pub(super) fn of(&self, life: Index) -> Links {
        self.links.get(life as usize).copied().unwrap_or(UNLINKED)
    }

    /// The gaps at which each value keeps the container from being empty: its stay, started at the
    /// first return of any value that it must not come after.
    pub(super) fn longer_stays(&self, lives: &[Life]) -> Vec<Span> {
        let mut stays: Vec<Span> = lives.iter().map(Life::stay).collect();
        let mut by_start: Vec<Index> = (0..self.links.len() as Index).collect();
        by_start.sort_unstable_by_key(|&life| stays[life as usize].start);
        let mut lengthened = Vec::new();
        for first in by_start {
            lengthened.push(first);
            while let Some(life) = lengthened.pop() {
                let start = stays[life as usize].start;
                for earlier in self.of(life).earlier {
                    if let Some(stay) =
                        stays.get_mut(earlier as usize).filter(|it| it.start > start)
                    {
                        stay.start = start;
                        lengthened.push(earlier);
                    }
                }
            }
        }
        stays
    }
}
