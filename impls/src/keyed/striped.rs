//! A multiset by lock striping: each value's count lives in one of several locked hash tables.

use std::collections::{HashMap, hash_map::Entry};

use linmon::ConcurrentMultiset;

use crate::locked::shards::Shards;

/// How a remove checks for a copy and takes it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Removal {
    /// Both under one hold of the lock.
    OneLock,
    /// The fault: it unlocks in between, so two removes can take the last copy.
    CheckThenAct,
}

/// How many copies there are of each value that has any.
type Counts = HashMap<u64, u64>;

pub(super) struct StripedMultiset {
    stripes: Shards<Counts>,
    removal: Removal,
}

impl StripedMultiset {
    pub(super) fn new(removal: Removal) -> Self {
        Self { stripes: Shards::default(), removal }
    }
}

impl ConcurrentMultiset for StripedMultiset {
    fn add(&self, value: u64) {
        *self.stripes.lock(value).entry(value).or_default() += 1;
    }

    fn remove(&self, value: u64) -> bool {
        let mut counts = self.stripes.lock(value);
        if !counts.contains_key(&value) {
            return false;
        }
        if self.removal == Removal::CheckThenAct {
            drop(counts);
            counts = self.stripes.lock(value);
        }
        if let Entry::Occupied(mut count) = counts.entry(value) {
            *count.get_mut() -= 1;
            if *count.get() == 0 {
                count.remove();
            }
        }
        true
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        StripedMultiset::new(Removal::OneLock),
        |multiset, _, value| multiset.add(value),
        |multiset, value| assert!(multiset.remove(value)),
    );
}
