//! A lock-free hash map by read-copy-update: a bucket never changes, and a writer replaces it with
//! a changed copy. Epochs free the old one.

#![allow(unsafe_code)]

use std::{array, mem, sync::atomic::Ordering::SeqCst};

use crossbeam_epoch::{self as epoch, Atomic, Guard, Owned, Shared};
use linmon::ConcurrentMap;

/// How a writer puts its copy in place.
#[derive(Clone, Copy)]
pub(super) enum Publish {
    /// By compare-and-swap, starting again if the bucket has been replaced meanwhile.
    IfUnchanged,
    /// The fault: by a plain swap, which undoes whatever was written since the copy was made.
    Blindly,
}

const BUCKETS: usize = 31;

/// Keys, each with its value.
type Bucket = Vec<(u64, u64)>;

pub(super) struct CopyOnWriteMap {
    buckets: [Atomic<Bucket>; BUCKETS],
    publish: Publish,
}

impl CopyOnWriteMap {
    pub(super) fn new(publish: Publish) -> Self {
        Self { buckets: array::from_fn(|_| Atomic::new(Bucket::new())), publish }
    }

    fn slot(&self, key: u64) -> &Atomic<Bucket> {
        &self.buckets[(key % BUCKETS as u64) as usize]
    }

    fn read<'g>(&'g self, key: u64, guard: &'g Guard) -> (Shared<'g, Bucket>, &'g Bucket) {
        let current = self.slot(key).load(SeqCst, guard);
        // SAFETY: a slot is never null, and the bucket was in it after `guard` was pinned.
        (current, unsafe { current.deref() })
    }

    /// Gives `key` this value, or none, and returns the value that it had.
    fn replace(&self, key: u64, value: Option<u64>) -> Option<u64> {
        let (slot, guard) = (self.slot(key), &epoch::pin());
        loop {
            let (seen, bucket) = self.read(key, guard);
            let others = bucket.iter().copied().filter(|&(other, _)| other != key);
            let copy = Owned::new(others.chain(value.map(|value| (key, value))).collect());
            let replaced = match self.publish {
                Publish::IfUnchanged => {
                    slot.compare_exchange(seen, copy, SeqCst, SeqCst, guard).ok().map(|_| seen)
                }
                Publish::Blindly => Some(slot.swap(copy, SeqCst, guard)),
            };
            if let Some(replaced) = replaced {
                // SAFETY: this thread alone took that bucket out, and nothing puts it back.
                unsafe { guard.defer_destroy(replaced) };
                return look_up(bucket, key);
            }
        }
    }
}

fn look_up(bucket: &Bucket, key: u64) -> Option<u64> {
    bucket.iter().find(|&&(other, _)| other == key).map(|&(_, value)| value)
}

impl ConcurrentMap for CopyOnWriteMap {
    fn insert(&self, key: u64, value: u64) {
        self.replace(key, Some(value));
    }

    fn get(&self, key: u64) -> Option<u64> {
        look_up(self.read(key, &epoch::pin()).1, key)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.replace(key, None)
    }
}

impl Drop for CopyOnWriteMap {
    fn drop(&mut self) {
        for slot in &mut self.buckets {
            // SAFETY: no other thread has the map, a slot is never null, and the bucket in it is
            // not retired.
            drop(unsafe { mem::take(slot).into_owned() });
        }
    }
}

#[test]
fn frees_its_memory() {
    crate::leaks::assert_frees(
        CopyOnWriteMap::new(Publish::IfUnchanged),
        |map, _, key| map.insert(key, key),
        |map, key| assert_eq!(map.remove(key), Some(key)),
    );
}
