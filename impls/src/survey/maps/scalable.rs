//! The maps of the crate scc. Its hash tables document that `len` may count an entry twice.

use std::iter;

use linmon::Tracked;
use scc::{
    Guard, HashCache, HashIndex, HashMap, TreeIndex, hash_cache, hash_index, tree_index::Proximity,
};

use super::parts::{
    Hashing, Shared, compared, pair, replace, replace_if, reversed, unless_own, wait,
};

/// What `reserve` asks for: enough to resize a small table, and to shrink it again.
const RESERVE: usize = 500;

/// The entries that `scan` shows to its closure.
fn visited<R>(scan: impl FnOnce(&mut dyn FnMut(&u64, &Tracked) -> bool) -> R) -> Vec<(u64, u64)> {
    let mut entries = Vec::new();
    scan(&mut |key, value| {
        entries.push(pair((key, value)));
        true
    });
    entries
}

type Map = HashMap<u64, Tracked, Hashing>;

pub(super) fn hash_map(handle: Shared<Map>) -> Shared<Map> {
    handle
        .swap(|map, key, value| map.upsert_sync(key, Tracked::new(value)).map(|old| old.get()))
        .try_insert(|map, key, value| map.insert_sync(key, Tracked::new(value)).is_ok())
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.entry_sync(key).or_insert(Tracked::new(value)).get().get())
        })
        .update(|map, key, value| map.update_sync(&key, |_, old| replace(old, value)))
        .compare_exchange(|map, key, expected, value| {
            let entry = map.get_sync(&key);
            compared(expected, entry.map(|mut it| replace_if(it.get_mut(), expected, value)))
        })
        .get(|map, key| map.read_sync(&key, |_, value| value.get()))
        .contains(|map, key| map.contains_sync(&key))
        .delete(|map, key| map.remove_sync(&key).map(|(_, value)| value.get()))
        .delete(|map, key| map.get_sync(&key).map(|entry| entry.remove().get()))
        .scan(|map| visited(|visit| map.iter_sync(visit)))
        .scan(|map| visited(|visit| map.retain_sync(|key, value| visit(key, value))))
        .scan(|map| {
            let mut next = map.begin_sync();
            let step = || {
                let entry = next.take()?;
                let shown = pair((entry.key(), entry.get()));
                next = entry.next_sync();
                Some(shown)
            };
            iter::from_fn(step).collect()
        })
        .maintain(|map| drop(map.reserve(RESERVE)))
        .clear(|map| map.clear_sync())
}

/// The asynchronous calls, which take locks and resize in their own way, among the others.
pub(super) fn async_hash_map(handle: Shared<Map>) -> Shared<Map> {
    hash_map(handle)
        .swap(|map, key, value| wait(map.upsert_async(key, Tracked::new(value))).map(|it| it.get()))
        .try_insert(|map, key, value| wait(map.insert_async(key, Tracked::new(value))).is_ok())
        .update(|map, key, value| wait(map.update_async(&key, |_, old| replace(old, value))))
        .get(|map, key| wait(map.read_async(&key, |_, value| value.get())))
        .delete(|map, key| wait(map.remove_async(&key)).map(|(_, value)| value.get()))
        .scan(|map| visited(|visit| wait(map.iter_async(visit))))
        .scan(|map| visited(|visit| wait(map.retain_async(|key, value| visit(key, value)))))
        .clear(|map| wait(map.clear_async()))
}

type Index = HashIndex<u64, Tracked, Hashing>;

pub(super) fn hash_index(handle: Shared<Index>) -> Shared<Index> {
    let update = |entry: &mut hash_index::OccupiedEntry<u64, Tracked, Hashing>, value| {
        let old = entry.get().get();
        entry.update(Tracked::new(value));
        old
    };
    handle
        .try_insert(|map, key, value| map.insert_sync(key, Tracked::new(value)).is_ok())
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.entry_sync(key).or_insert(Tracked::new(value)).get().get())
        })
        .update(move |map, key, value| map.get_sync(&key).map(|mut it| update(&mut it, value)))
        .get(|map, key| map.read_sync(&key, |_, value| value.get()))
        .get(|map, key| map.peek_with(&key, |_, value| value.get()))
        .contains(|map, key| map.contains(&key))
        .remove(|map, key| map.remove_sync(&key))
        .scan(|map| map.iter(&Guard::new()).map(pair).collect())
        .scan(|map| visited(|visit| map.iter_sync(visit)))
        .scan(|map| visited(|visit| map.retain_sync(|key, value| visit(key, value))))
        .maintain(|map| drop(map.reserve(RESERVE)))
        .clear(|map| map.clear_sync())
}

type Cache = HashCache<u64, Tracked, Hashing>;

pub(super) fn new_hash_cache(hashing: Hashing) -> Cache {
    // Room to grow a few times before it evicts.
    Cache::with_capacity_and_hasher(0, 256, hashing)
}

pub(super) fn hash_cache(handle: Shared<Cache>) -> Shared<Cache> {
    handle
        .try_insert(|cache, key, value| cache.put_sync(key, Tracked::new(value)).is_ok())
        .swap(|cache, key, value| match cache.entry_sync(key) {
            hash_cache::Entry::Occupied(mut entry) => Some(entry.put(Tracked::new(value)).get()),
            hash_cache::Entry::Vacant(entry) => {
                entry.put_entry(Tracked::new(value));
                None
            }
        })
        .update(|cache, key, value| cache.get_sync(&key).map(|mut it| replace(it.get_mut(), value)))
        .get(|cache, key| cache.read_sync(&key, |_, value| value.get()))
        .contains(|cache, key| cache.contains_sync(&key))
        .delete(|cache, key| cache.remove_sync(&key).map(|(_, value)| value.get()))
        .scan(|cache| visited(|visit| cache.iter_sync(visit)))
        .clear(|cache| cache.clear_sync())
}

type Tree = TreeIndex<u64, Tracked>;

/// The calls on one key in which no fault is known. The others have one entry each.
pub(super) fn tree_index(handle: Shared<Tree>) -> Shared<Tree> {
    handle
        .try_insert(|tree, key, value| tree.insert_sync(key, Tracked::new(value)).is_ok())
        .get(|tree, key| tree.peek_with(&key, |_, value| value.get()))
        .contains(|tree, key| tree.contains(&key))
        .remove(|tree, key| tree.remove_sync(&key))
}

pub(super) fn tree_upserts(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle).insert(|tree, key, value| tree.upsert_sync(key, Tracked::new(value)))
}

pub(super) fn tree_reads(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle).get(|tree, key| tree.read_sync(&key, |_, value| value.get()))
}

pub(super) fn async_tree(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle)
        .try_insert(|tree, key, value| wait(tree.insert_async(key, Tracked::new(value))).is_ok())
        .remove(|tree, key| wait(tree.remove_async(&key)))
}

pub(super) fn tree_locations(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle).get(|tree, key| match tree.locate(&key, &Guard::new()) {
        Proximity::Exact(place) => place.get().map(|(_, value)| value.get()),
        _ => None,
    })
}

pub(super) fn tree_ranges(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle)
        .range(|tree, keys| tree.range(keys, &Guard::new()).map(pair).collect())
        .range(|tree, keys| reversed(tree.range(keys, &Guard::new()).rev().map(pair)))
}

pub(super) fn tree_scans(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle)
        .scan(|tree| tree.iter(&Guard::new()).map(pair).collect())
        .scan(|tree| tree.iter(&Guard::new()).rev().map(pair).collect())
        .len(|tree| tree.len())
        .is_empty(|tree| tree.is_empty())
}

pub(super) fn tree_clears(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle).clear(|tree| tree.clear())
}

pub(super) fn tree_range_removals(handle: Shared<Tree>) -> Shared<Tree> {
    tree_index(handle).clear(|tree| tree.remove_range_sync::<u64, _>(..))
}
