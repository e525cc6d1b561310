//! Skip lists, B-trees and a radix tree.

use std::ops::Bound;

use concurrent_map::ConcurrentMap;
use congee::Congee;
use crossbeam_skiplist::{SkipMap, map::Entry};
use indexset::concurrent::map::BTreeMap;
use linmon::{Handle, Tracked};

use super::parts::{Shared, pair, reversed, stepping, unless_own};

type Skip = SkipMap<u64, Tracked>;

fn of_entry(entry: Entry<u64, Tracked>) -> (u64, u64) {
    pair((entry.key(), entry.value()))
}

/// All but `insert` and `remove`. It documents `len`, on which `is_empty` rests, as an approximation.
pub(super) fn skiplist_entries(handle: Shared<Skip>) -> Shared<Skip> {
    handle
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.get_or_insert(key, Tracked::new(value)).value().get())
        })
        .get(|map, key| map.get(&key).map(|entry| entry.value().get()))
        .contains(|map, key| map.contains_key(&key))
        .delete(|map, key| map.get(&key).filter(Entry::remove).map(|entry| entry.value().get()))
        .scan(|map| map.iter().map(of_entry).collect())
        .range(|map, keys| map.range(keys).map(of_entry).collect())
        .range(|map, keys| reversed(map.range(keys).rev().map(of_entry)))
        .range(|map, keys| {
            stepping(keys, |key| map.lower_bound(Bound::Included(&key)).map(of_entry))
        })
        .clear(|map| map.clear())
}

pub(super) fn skiplist(handle: Shared<Skip>) -> Shared<Skip> {
    handle
        .insert(|map, key, value| drop(map.insert(key, Tracked::new(value))))
        .get(|map, key| map.get(&key).map(|entry| entry.value().get()))
        .delete(|map, key| map.remove(&key).map(|entry| entry.value().get()))
}

type Indexed = BTreeMap<u64, Tracked>;

/// What `Stress::map` calls.
pub(super) fn indexset(handle: Shared<Indexed>) -> Shared<Indexed> {
    handle
        .insert(|map, key, value| drop(map.insert(key, Tracked::new(value))))
        .get(|map, key| map.get(&key).map(|entry| entry.get().value.get()))
        .delete(|map, key| map.remove(&key).map(|(_, value)| value.get()))
}

/// The writes, each of which says what it found.
pub(super) fn indexset_writes(handle: Shared<Indexed>) -> Shared<Indexed> {
    handle
        .swap(|map, key, value| map.insert(key, Tracked::new(value)).map(|old| old.get()))
        .try_insert(|map, key, value| map.checked_insert(key, Tracked::new(value)).is_some())
        .delete(|map, key| map.remove(&key).map(|(_, value)| value.get()))
}

pub(super) fn indexset_scans(handle: Shared<Indexed>) -> Shared<Indexed> {
    indexset_writes(handle)
        .scan(|map| map.iter().map(pair).collect())
        .range(|map, keys| map.range(keys).map(pair).collect())
        .range(|map, keys| reversed(map.range(keys).rev().map(pair)))
}

type Cloned = ConcurrentMap<u64, Tracked>;

/// It documents `len` as lagging.
pub(super) fn concurrent_map(handle: Handle<Cloned>) -> Handle<Cloned> {
    let number = |value: Option<Tracked>| value.map(|value| value.get());
    let cas = move |map: &Cloned, key, expected: Option<u64>, value| {
        let result = map.cas(key, expected.map(Tracked::new).as_ref(), Some(Tracked::new(value)));
        result.map(drop).map_err(|failure| number(failure.actual))
    };
    handle
        .swap(move |map, key, value| number(map.insert(key, Tracked::new(value))))
        .insert_if_absent(move |map, key, value| cas(map, key, None, value).err().flatten())
        .compare_exchange(move |map, key, expected, value| cas(map, key, Some(expected), value))
        .update(move |map, key, value| {
            number(map.fetch_and_update(key, |old| old.map(|_| Tracked::new(value))))
        })
        .get(move |map, key| number(map.get(&key)))
        .contains(|map, key| map.contains_key(&key))
        .delete(move |map, key| number(map.remove(&key)))
        .delete(|map, key| map.pop_first_in_range(key..=key).map(|(_, value)| value.get()))
        .delete(|map, key| map.pop_last_in_range(key..=key).map(|(_, value)| value.get()))
        .scan(|map| map.iter().map(pair).collect())
        .range(|map, keys| stepping(keys, |key| map.get_gte(&key).map(pair)))
}

pub(super) fn concurrent_map_ranges(handle: Handle<Cloned>) -> Handle<Cloned> {
    handle
        .insert(|map, key, value| drop(map.insert(key, Tracked::new(value))))
        .remove(|map, key| map.remove(&key).is_some())
        .range(|map, keys| map.range(keys).map(pair).collect())
        .range(|map, keys| reversed(map.range(keys).rev().map(pair)))
}

type Radix = Congee<usize, usize>;

/// Its values must be numbers.
pub(super) fn congee(handle: Shared<Radix>) -> Shared<Radix> {
    let number = |value: Option<usize>| value.map(|value| value as u64);
    handle
        .swap(move |tree, key, value| {
            number(tree.insert(key as usize, value as usize, &tree.pin()).expect("there is memory"))
        })
        .insert_if_absent(move |tree, key, value| {
            let keep = |old: Option<usize>| old.unwrap_or(value as usize);
            number(
                tree.compute_or_insert(key as usize, keep, &tree.pin()).expect("there is memory"),
            )
        })
        .update(move |tree, key, value| {
            let new = |_| Some(value as usize);
            number(tree.compute_if_present(&(key as usize), new, &tree.pin()).map(|(old, _)| old))
        })
        .compare_exchange(move |tree, key, expected, value| {
            let [key, expected, value] = [key, expected, value].map(|number| number as usize);
            let result = tree.compare_exchange(&key, &expected, Some(value), &tree.pin());
            result.map(drop).map_err(number)
        })
        .get(move |tree, key| number(tree.get(&(key as usize), &tree.pin())))
        .delete(move |tree, key| number(tree.remove(&(key as usize), &tree.pin())))
        .delete(move |tree, key| {
            number(tree.compute_if_present(&(key as usize), |_| None, &tree.pin()).map(|it| it.0))
        })
}

pub(super) fn congee_ranges(handle: Shared<Radix>) -> Shared<Radix> {
    congee(handle).range(|tree, keys| {
        // The end is left out, though the documentation writes `[start, end]`.
        let (start, end) = (*keys.start() as usize, *keys.end() as usize + 1);
        let mut entries = vec![(0, 0); end - start];
        let count = tree.range(&start, &end, &mut entries, &tree.pin());
        entries[..count].iter().map(|&(key, value)| (key as u64, value as u64)).collect()
    })
}

pub(super) fn congee_emptiness(handle: Shared<Radix>) -> Shared<Radix> {
    handle
        .insert(|tree, key, value| _ = tree.insert(key as usize, value as usize, &tree.pin()))
        .remove(|tree, key| tree.remove(&(key as usize), &tree.pin()).is_some())
        .is_empty(|tree| tree.is_empty(&tree.pin()))
}
