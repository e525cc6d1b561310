//! Hash tables and a hash trie.

use dashmap::{DashMap, Entry};
use leapfrog::LeapMap;
use linmon::Tracked;
use lockfree::map::Preview;
use papaya::{Compute, Operation, ResizeMode};

use super::parts::{Hashing, Shared, compared, pair, replace, replace_if, unless_own};

/// What `reserve` asks for: enough to resize a small table.
const RESERVE: usize = 100;

type Dash = DashMap<u64, Tracked, Hashing>;

pub(super) fn dashmap(handle: Shared<Dash>) -> Shared<Dash> {
    handle
        .swap(|map, key, value| map.insert(key, Tracked::new(value)).map(|old| old.get()))
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.entry(key).or_insert(Tracked::new(value)).get())
        })
        .update(|map, key, value| map.get_mut(&key).map(|mut entry| replace(&mut entry, value)))
        .compare_exchange(|map, key, expected, value| match map.entry(key) {
            Entry::Occupied(mut entry) => {
                compared(expected, Some(replace_if(entry.get_mut(), expected, value)))
            }
            Entry::Vacant(_) => Err(None),
        })
        .get(|map, key| map.get(&key).map(|entry| entry.get()))
        .get(|map, key| map.view(&key, |_, value| value.get()))
        .contains(|map, key| map.contains_key(&key))
        .delete(|map, key| map.remove(&key).map(|(_, value)| value.get()))
        .delete(|map, key| map.remove_if(&key, |_, _| true).map(|(_, value)| value.get()))
        .scan(|map| map.iter().map(|entry| pair(entry.pair())).collect())
        .scan(|map| map.iter_mut().map(|entry| pair(entry.pair())).collect())
        .len(|map| map.len())
        .is_empty(|map| map.is_empty())
        .maintain(|map| map.shrink_to_fit())
        .clear(|map| map.clear())
        .clear(|map| map.retain(|_, _| false))
}

type Papaya = papaya::HashMap<u64, Tracked, Hashing>;

pub(super) fn new_papaya(hashing: Hashing, mode: ResizeMode) -> Papaya {
    papaya::HashMap::builder().hasher(hashing).resize_mode(mode).build()
}

/// Replaces the value of `key` if it is `wanted`, and returns what was there.
fn compute(map: &Papaya, key: u64, value: u64, wanted: impl Fn(u64) -> bool) -> Option<u64> {
    let decide = |entry: Option<(&u64, &Tracked)>| match entry.map(|(_, old)| old.get()) {
        Some(old) if wanted(old) => Operation::Insert(Tracked::new(value)),
        found => Operation::Abort(found),
    };
    match map.pin().compute(key, decide) {
        Compute::Updated { old: (_, old), .. } | Compute::Removed(_, old) => Some(old.get()),
        Compute::Inserted(..) => None,
        Compute::Aborted(found) => found,
    }
}

/// It has no `len`, since its counter lags behind its table.
pub(super) fn papaya(handle: Shared<Papaya>) -> Shared<Papaya> {
    handle
        .swap(|map, key, value| map.pin().insert(key, Tracked::new(value)).map(Tracked::get))
        .insert_if_absent(|map, key, value| {
            map.pin().try_insert(key, Tracked::new(value)).err().map(|error| error.current.get())
        })
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.pin().get_or_insert_with(key, || Tracked::new(value)).get())
        })
        .insert(|map, key, value| {
            map.pin().update_or_insert(key, |_| Tracked::new(value), Tracked::new(value));
        })
        .update(|map, key, value| compute(map, key, value, |_| true))
        .compare_exchange(|map, key, expected, value| {
            compared(expected, compute(map, key, value, |old| old == expected))
        })
        .get(|map, key| map.pin().get(&key).map(Tracked::get))
        .contains(|map, key| map.pin().contains_key(&key))
        .delete(|map, key| map.pin().remove(&key).map(Tracked::get))
        .remove(|map, key| matches!(map.pin().remove_if(&key, |_, _| true), Ok(Some(_))))
        .scan(|map| map.pin().iter().map(pair).collect())
        .maintain(|map| map.pin().reserve(RESERVE))
        .clear(|map| map.pin().clear())
        .clear(|map| map.pin().retain(|_, _| false))
}

type Flurry = flurry::HashMap<u64, Tracked, Hashing>;

/// Replaces the value of `key` by `new` of it, and returns what was there.
fn remap(map: &Flurry, key: u64, new: impl FnOnce(u64) -> u64) -> Option<u64> {
    let mut found = None;
    map.pin().compute_if_present(&key, |_, old| Some(Tracked::new(new(*found.insert(old.get())))));
    found
}

/// Its documentation says that `len` is only an estimate.
pub(super) fn flurry(handle: Shared<Flurry>) -> Shared<Flurry> {
    handle
        .swap(|map, key, value| map.pin().insert(key, Tracked::new(value)).map(Tracked::get))
        .insert_if_absent(|map, key, value| {
            map.pin().try_insert(key, Tracked::new(value)).err().map(|error| error.current.get())
        })
        .update(|map, key, value| remap(map, key, |_| value))
        .compare_exchange(|map, key, expected, value| {
            compared(expected, remap(map, key, |old| if old == expected { value } else { old }))
        })
        .get(|map, key| map.pin().get(&key).map(Tracked::get))
        .contains(|map, key| map.pin().contains_key(&key))
        .delete(|map, key| map.pin().remove(&key).map(Tracked::get))
        .scan(|map| map.pin().iter().map(pair).collect())
        .maintain(|map| map.pin().reserve(RESERVE))
        .clear(|map| map.pin().clear())
        .clear(|map| map.pin().retain_force(|_, _| false))
}

type Leap = LeapMap<u64, u64>;

/// Its values must be numbers, and it documents `len` as an estimate.
pub(super) fn leapfrog(handle: Shared<Leap>) -> Shared<Leap> {
    handle
        .swap(|map, key, value| map.insert(key, value))
        .insert_if_absent(|map, key, value| map.try_insert(key, value))
        .update(|map, key, value| map.update(&key, value))
        .get(|map, key| map.get(&key)?.value())
        .contains(|map, key| map.contains_key(&key))
        .delete(|map, key| map.remove(&key))
        .scan(|map| map.iter().filter_map(|mut entry| entry.key_value()).collect())
}

type Trie = contrie::ConMap<u64, Tracked, Hashing>;

pub(super) fn contrie(handle: Shared<Trie>) -> Shared<Trie> {
    handle
        .swap(|map, key, value| map.insert(key, Tracked::new(value)).map(|old| old.value().get()))
        .insert_if_absent(|map, key, value| {
            unless_own(value, map.get_or_insert(key, Tracked::new(value)).value().get())
        })
        .get(|map, key| map.get(&key).map(|entry| entry.value().get()))
        .delete(|map, key| map.remove(&key).map(|entry| entry.value().get()))
        .scan(|map| map.iter().map(|entry| pair((entry.key(), entry.value()))).collect())
}

type Lockfree = lockfree::map::Map<u64, Tracked, Hashing>;

/// Writes `value` if what `key` has is `wanted`, and returns that.
fn write_if(
    map: &Lockfree,
    key: u64,
    value: u64,
    wanted: impl Fn(Option<u64>) -> bool,
) -> Option<u64> {
    let mut found = None;
    map.insert_with(key, |_, _, entry| {
        found = entry.map(|(_, old)| old.get());
        if wanted(found) { Preview::New(Tracked::new(value)) } else { Preview::Discard }
    });
    found
}

pub(super) fn lockfree(handle: Shared<Lockfree>) -> Shared<Lockfree> {
    handle
        .swap(|map, key, value| map.insert(key, Tracked::new(value)).map(|old| old.val().get()))
        .insert_if_absent(|map, key, value| write_if(map, key, value, |old| old.is_none()))
        .compare_exchange(|map, key, expected, value| {
            compared(expected, write_if(map, key, value, |old| old == Some(expected)))
        })
        .get(|map, key| map.get(&key).map(|entry| entry.val().get()))
        .delete(|map, key| map.remove(&key).map(|entry| entry.val().get()))
        .scan(|map| map.iter().map(|entry| pair((entry.key(), entry.val()))).collect())
}
