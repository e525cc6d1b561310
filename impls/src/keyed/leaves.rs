//! An ordered map as a B+ tree of two levels: a directory, and small leaves with a lock each.
//!
//! A call on one key shares the directory and locks one leaf. Only a split, or the removal of an
//! empty leaf, has the directory to itself. A range holds no lock between two leaves.

use std::{collections::BTreeMap, ops::RangeInclusive, sync::Arc};

use linmon::{Handle, Kind, Outcome, Stress};
use parking_lot::{Mutex, RwLock};

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Fault {
    None,
    /// An insert-if-absent looks, unlocks, and then inserts.
    CheckThenInsert,
    /// An update reads, unlocks, and then writes.
    LostUpdate,
    /// A range lists its leaves first, so it misses the keys that a split moves to a new one.
    ListsLeavesFirst,
}

const LEAF_SIZE: usize = 16;

type Leaf = Arc<Mutex<BTreeMap<u64, u64>>>;

/// Each leaf under the least key that it may hold. That of the first is 0.
type Directory = BTreeMap<u64, Leaf>;

struct LeafMap {
    directory: RwLock<Directory>,
    fault: Fault,
}

fn leaf_of(directory: &Directory, key: u64) -> (u64, &Leaf) {
    let (&least, leaf) = directory.range(..=key).next_back().expect("the first leaf stays");
    (least, leaf)
}

impl LeafMap {
    fn new(fault: Fault) -> Self {
        Self { directory: RwLock::new([(0, Leaf::default())].into()), fault }
    }

    fn get(&self, key: u64) -> Option<u64> {
        leaf_of(&self.directory.read(), key).1.lock().get(&key).copied()
    }

    /// Gives `key` what `change` makes of its value, in one step. Returns the value that it had.
    fn alter(&self, key: u64, change: impl FnOnce(Option<u64>) -> Option<u64>) -> Option<u64> {
        let directory = self.directory.read();
        let mut leaf = leaf_of(&directory, key).1.lock();
        let old = leaf.remove(&key);
        leaf.extend(change(old).map(|value| (key, value)));
        if leaf.len() > LEAF_SIZE || (leaf.is_empty() && old.is_some()) {
            drop(leaf);
            drop(directory);
            self.rebalance(key);
        }
        old
    }

    /// Splits the leaf of `key` if it is still too large, and removes it if it is still empty.
    fn rebalance(&self, key: u64) {
        let mut directory = self.directory.write();
        let (least, leaf) = leaf_of(&directory, key);
        let leaf = Arc::clone(leaf);
        let mut leaf = leaf.lock();
        if leaf.len() > LEAF_SIZE {
            let middle = *leaf.keys().nth(leaf.len() / 2).expect("the leaf has keys");
            directory.insert(middle, Arc::new(Mutex::new(leaf.split_off(&middle))));
        } else if leaf.is_empty() && least > 0 {
            directory.remove(&least);
        }
    }

    fn swap(&self, key: u64, value: u64) -> Option<u64> {
        self.alter(key, |_| Some(value))
    }

    fn insert_if_absent(&self, key: u64, value: u64) -> Option<u64> {
        if self.fault != Fault::CheckThenInsert {
            return self.alter(key, |old| old.or(Some(value)));
        }
        let found = self.get(key);
        if found.is_none() {
            self.swap(key, value);
        }
        found
    }

    fn update(&self, key: u64, value: u64) -> Option<u64> {
        if self.fault != Fault::LostUpdate {
            return self.alter(key, |old| old.and(Some(value)));
        }
        let found = self.get(key)?;
        self.alter(key, |old| old.and(Some(value))).and(Some(found))
    }

    fn compare_exchange(&self, key: u64, expected: u64, value: u64) -> Result<(), Option<u64>> {
        let found = self.alter(key, |old| if old == Some(expected) { Some(value) } else { old });
        if found == Some(expected) { Ok(()) } else { Err(found) }
    }

    fn range(&self, keys: RangeInclusive<u64>) -> Vec<(u64, u64)> {
        let (first, last) = keys.into_inner();
        let mut entries = Vec::new();
        let mut copy = |leaf: &Leaf, from| {
            entries.extend(leaf.lock().range(from..=last).map(|(&key, &value)| (key, value)));
        };
        if self.fault == Fault::ListsLeavesFirst {
            let directory = self.directory.read();
            let leaves = directory.range(leaf_of(&directory, first).0..=last);
            let leaves: Vec<_> = leaves.map(|(_, leaf)| Arc::clone(leaf)).collect();
            drop(directory);
            leaves.iter().for_each(|leaf| copy(leaf, first));
            return entries;
        }
        let mut next = Some(first);
        while let Some(from) = next {
            let directory = self.directory.read();
            copy(leaf_of(&directory, from).1, from);
            next = directory.range(from..=last).map(|(&least, _)| least).find(|&it| it > from);
        }
        entries
    }

    fn len(&self) -> usize {
        self.directory.read().values().map(|leaf| leaf.lock().len()).sum()
    }

    fn clear(&self) {
        *self.directory.write() = [(0, Leaf::default())].into();
    }
}

fn operations(handle: Handle<Arc<LeafMap>>) -> Handle<Arc<LeafMap>> {
    handle
        .insert(|map, key, value| _ = map.swap(key, value))
        .swap(|map, key, value| map.swap(key, value))
        .insert_if_absent(|map, key, value| map.insert_if_absent(key, value))
        .try_insert(|map, key, value| map.insert_if_absent(key, value).is_none())
        .update(|map, key, value| map.update(key, value))
        .compare_exchange(|map, key, expected, value| map.compare_exchange(key, expected, value))
        .get(|map, key| map.get(key))
        .contains(|map, key| map.get(key).is_some())
        .delete(|map, key| map.alter(key, |_| None))
        .remove(|map, key| map.alter(key, |_| None).is_some())
        .scan(|map| map.range(0..=u64::MAX))
        .range(|map, keys| map.range(keys))
        .len(|map| map.len())
        .clear(|map| map.clear())
}

pub(super) fn run(stress: &Stress, fault: Fault) -> Outcome {
    stress.handles(Kind::Map, move |team| team.share(LeafMap::new(fault), operations))
}
