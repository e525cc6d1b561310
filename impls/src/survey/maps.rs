//! Maps, sets and a register.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use crossbeam_skiplist::SkipMap;
use dashmap::{DashMap, DashSet};
use linmon::Kind;

use super::teams::shared;
use crate::{Entry, Expected};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "crossbeam-skiplist",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "crossbeam_skiplist::SkipMap: insert, get, remove",
        run: |stress| {
            shared(stress, Kind::Map, SkipMap::new, |handle| {
                handle
                    .insert(|map, key, value| drop(map.insert(key, value)))
                    .get(|map, key| map.get(&key).map(|entry| *entry.value()))
                    .delete(|map, key| map.remove(&key).map(|entry| *entry.value()))
            })
        },
    },
    Entry {
        name: "dashmap",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "dashmap::DashMap: insert, get, remove",
        run: |stress| {
            shared(stress, Kind::Map, DashMap::new, |handle| {
                handle
                    .insert(|map, key, value| _ = map.insert(key, value))
                    .get(|map, key| map.get(&key).map(|entry| *entry))
                    .delete(|map, key| map.remove(&key).map(|(_, value)| value))
            })
        },
    },
    Entry {
        name: "dashset",
        kind: Kind::Set,
        expected: Expected::Linearizable,
        description: "dashmap::DashSet: insert, contains, remove",
        run: |stress| {
            shared(stress, Kind::Set, DashSet::new, |handle| {
                handle
                    .add(|set, value| set.insert(value))
                    .contains(|set, value| set.contains(&value))
                    .remove(|set, value| set.remove(&value).is_some())
            })
        },
    },
    Entry {
        name: "scc-hashmap",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "scc::HashMap: upsert_sync, read_sync, remove_sync",
        run: |stress| {
            shared(stress, Kind::Map, scc::HashMap::<u64, u64>::new, |handle| {
                handle
                    .insert(|map, key, value| _ = map.upsert_sync(key, value))
                    .get(|map, key| map.read_sync(&key, |_, &value| value))
                    .delete(|map, key| map.remove_sync(&key).map(|(_, value)| value))
            })
        },
    },
    Entry {
        name: "scc-treeindex",
        kind: Kind::Set,
        expected: Expected::Linearizable,
        description: "scc::TreeIndex, as a set of keys: insert_sync, contains, remove_sync",
        run: |stress| {
            shared(stress, Kind::Set, scc::TreeIndex::<u64, ()>::new, |handle| {
                handle
                    .add(|tree, key| tree.insert_sync(key, ()).is_ok())
                    .contains(|tree, key| tree.contains(&key))
                    .remove(|tree, key| tree.remove_sync(&key))
            })
        },
    },
    Entry {
        name: "papaya",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "papaya::HashMap: insert, get, remove",
        run: |stress| {
            shared(stress, Kind::Map, papaya::HashMap::<u64, u64>::new, |handle| {
                handle
                    .insert(|map, key, value| _ = map.pin().insert(key, value))
                    .get(|map, key| map.pin().get(&key).copied())
                    .delete(|map, key| map.pin().remove(&key).copied())
            })
        },
    },
    Entry {
        name: "flurry",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "flurry::HashMap: insert, get, remove",
        run: |stress| {
            shared(stress, Kind::Map, flurry::HashMap::<u64, u64>::new, |handle| {
                handle
                    .insert(|map, key, value| _ = map.pin().insert(key, value))
                    .get(|map, key| map.pin().get(&key).copied())
                    .delete(|map, key| map.pin().remove(&key).copied())
            })
        },
    },
    Entry {
        name: "arc-swap",
        kind: Kind::Register,
        expected: Expected::Linearizable,
        description: "arc_swap::ArcSwapOption: store, load",
        run: |stress| {
            shared(stress, Kind::Register, ArcSwapOption::<u64>::empty, |handle| {
                handle
                    .write(|cell, value| cell.store(Some(Arc::new(value))))
                    .read(|cell| cell.load().as_deref().copied())
            })
        },
    },
];
