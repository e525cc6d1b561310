//! Caches. One that evicts is small enough to do so in many rounds.

use std::convert::Infallible;

use linmon::Tracked;
use mini_moka::sync::ConcurrentCacheExt;
use moka::ops::compute::Op;
use quick_cache::{
    UnitWeighter,
    sync::{DefaultLifecycle, EntryAction, EntryResult},
};

use super::parts::{Hashing, Shared, compared, pair, replace, unless_own};

const CAPACITY: usize = 64;

type Moka = moka::sync::Cache<u64, Tracked, Hashing>;

pub(super) fn new_moka(hashing: Hashing) -> Moka {
    moka::sync::Cache::builder().max_capacity(CAPACITY as u64).build_with_hasher(hashing)
}

pub(super) fn unbounded_moka(hashing: Hashing) -> Moka {
    moka::sync::Cache::builder().build_with_hasher(hashing)
}

fn moka_reads(handle: Shared<Moka>) -> Shared<Moka> {
    handle
        .get(|cache, key| cache.get(&key).map(|value| value.get()))
        .contains(|cache, key| cache.contains_key(&key))
        .scan(|cache| cache.iter().map(pair).collect())
        .maintain(|cache| cache.run_pending_tasks())
}

pub(super) fn moka(handle: Shared<Moka>) -> Shared<Moka> {
    moka_reads(handle)
        .insert(|cache, key, value| cache.insert(key, Tracked::new(value)))
        .delete(|cache, key| cache.remove(&key).map(|value| value.get()))
}

pub(super) fn moka_clears(handle: Shared<Moka>) -> Shared<Moka> {
    moka_reads(handle)
        .insert(|cache, key, value| cache.insert(key, Tracked::new(value)))
        .clear(|cache| cache.invalidate_all())
}

pub(super) fn whole_moka(handle: Shared<Moka>) -> Shared<Moka> {
    moka(handle).clear(|cache| cache.invalidate_all())
}

/// Every write is a `get_with`, since those exclude only each other.
pub(super) fn moka_loads(handle: Shared<Moka>) -> Shared<Moka> {
    moka_reads(handle)
        .insert_if_absent(|cache, key, value| {
            unless_own(value, cache.get_with(key, || Tracked::new(value)).get())
        })
        .delete(|cache, key| cache.remove(&key).map(|value| value.get()))
}

/// Does what `decide` makes of the value of `key`, and returns that value.
fn compute(cache: &Moka, key: u64, decide: impl FnOnce(Option<u64>) -> Op<Tracked>) -> Option<u64> {
    let mut found = None;
    cache.entry(key).and_compute_with(|entry| {
        found = entry.map(|entry| entry.value().get());
        decide(found)
    });
    found
}

/// Every write is an `and_compute_with`, since those exclude only each other.
pub(super) fn moka_compute(handle: Shared<Moka>) -> Shared<Moka> {
    let put_if = |holds, value| if holds { Op::Put(Tracked::new(value)) } else { Op::Nop };
    moka_reads(handle)
        .swap(move |cache, key, value| compute(cache, key, |_| put_if(true, value)))
        .insert_if_absent(move |cache, key, value| {
            compute(cache, key, |old| put_if(old.is_none(), value))
        })
        .compare_exchange(move |cache, key, expected, value| {
            compared(expected, compute(cache, key, |old| put_if(old == Some(expected), value)))
        })
        .delete(|cache, key| compute(cache, key, |_| Op::Remove))
}

type Mini = mini_moka::sync::Cache<u64, Tracked, Hashing>;

pub(super) fn new_mini_moka(hashing: Hashing) -> Mini {
    mini_moka::sync::Cache::builder().max_capacity(CAPACITY as u64).build_with_hasher(hashing)
}

pub(super) fn unbounded_mini_moka(hashing: Hashing) -> Mini {
    mini_moka::sync::Cache::builder().build_with_hasher(hashing)
}

pub(super) fn mini_moka(handle: Shared<Mini>) -> Shared<Mini> {
    handle
        .insert(|cache, key, value| cache.insert(key, Tracked::new(value)))
        .get(|cache, key| cache.get(&key).map(|value| value.get()))
        .contains(|cache, key| cache.contains_key(&key))
        .scan(|cache| cache.iter().map(|entry| pair((entry.key(), entry.value()))).collect())
        .maintain(|cache| cache.sync())
}

pub(super) fn mini_moka_clears(handle: Shared<Mini>) -> Shared<Mini> {
    mini_moka(handle).clear(|cache| cache.invalidate_all())
}

type Quick = quick_cache::sync::Cache<u64, Tracked, UnitWeighter, Hashing>;

pub(super) fn new_quick_cache(hashing: Hashing) -> Quick {
    Quick::with(CAPACITY, CAPACITY as u64, UnitWeighter, hashing, DefaultLifecycle::default())
}

pub(super) fn quick_cache(handle: Shared<Quick>) -> Shared<Quick> {
    handle
        .insert(|cache, key, value| cache.insert(key, Tracked::new(value)))
        .insert_if_absent(|cache, key, value| {
            let Ok(found) =
                cache.get_or_insert_with(&key, || Ok::<_, Infallible>(Tracked::new(value)));
            unless_own(value, found.get())
        })
        .update(|cache, key, value| {
            match cache.entry(&key, None, |_, old| EntryAction::Retain(replace(old, value))) {
                EntryResult::Retained(old) => Some(old),
                _ => None,
            }
        })
        .get(|cache, key| cache.get(&key).map(|value| value.get()))
        .get(|cache, key| cache.peek(&key).map(|value| value.get()))
        .contains(|cache, key| cache.contains_key(&key))
        .delete(|cache, key| cache.remove(&key).map(|(_, value)| value.get()))
        .delete(|cache, key| cache.remove_if(&key, |_| true).map(|(_, value)| value.get()))
        .scan(|cache| cache.iter().map(pair).collect())
        .len(|cache| cache.len())
        .maintain(|cache| cache.reserve(CAPACITY))
        .clear(|cache| cache.clear())
        .clear(|cache| cache.retain(|_, _| false))
        .clear(|cache| cache.drain().for_each(drop))
}
