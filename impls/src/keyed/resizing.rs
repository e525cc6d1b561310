//! A hash table with a lock for each bucket, which stays in use while it grows.
//!
//! One thread copies the buckets into a larger table, and meanwhile writers note the keys that they
//! change. Then it stops them all for a moment, brings those keys up to date, and switches tables.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};

use linmon::ConcurrentMap;
use parking_lot::{Mutex, MutexGuard, RwLock};

/// Which changes are noted while the table is copied.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Noted {
    All,
    /// The fault: a key that is removed after its bucket was copied comes back.
    OnlyInserts,
}

/// The table doubles when it has more keys than this for each bucket.
const LOAD: usize = 2;

struct Table(Vec<Mutex<Vec<(u64, u64)>>>);

impl Table {
    fn new(buckets: usize) -> Self {
        Self((0..buckets).map(|_| Mutex::default()).collect())
    }

    fn bucket(&self, key: u64) -> MutexGuard<'_, Vec<(u64, u64)>> {
        self.0[key as usize % self.0.len()].lock()
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.bucket(key).iter().find(|entry| entry.0 == key).map(|entry| entry.1)
    }

    /// Gives `key` this value, or none, and returns the value that it had.
    fn replace(&self, key: u64, value: Option<u64>) -> Option<u64> {
        let mut bucket = self.bucket(key);
        let old = bucket.extract_if(.., |entry| entry.0 == key).next();
        bucket.extend(value.map(|value| (key, value)));
        old.map(|entry| entry.1)
    }
}

pub(super) struct ResizingMap {
    table: RwLock<Table>,
    /// About how many keys there are. It wraps if a remove is counted before its insert.
    keys: AtomicUsize,
    is_growing: AtomicBool,
    changed: Mutex<Vec<u64>>,
    noted: Noted,
}

impl ResizingMap {
    pub(super) fn new(noted: Noted) -> Self {
        let (keys, is_growing, changed) = Default::default();
        Self { table: RwLock::new(Table::new(2)), keys, is_growing, changed, noted }
    }

    fn replace(&self, key: u64, value: Option<u64>) -> Option<u64> {
        let table = self.table.read();
        let old = table.replace(key, value);
        if self.is_growing.load(SeqCst) && (value.is_some() || self.noted == Noted::All) {
            self.changed.lock().push(key);
        }
        let change = usize::from(value.is_some()).wrapping_sub(usize::from(old.is_some()));
        let keys = self.keys.fetch_add(change, SeqCst).cast_signed();
        let is_crowded = keys > (LOAD * table.0.len()).cast_signed();
        let grows = is_crowded && !self.is_growing.swap(true, SeqCst);
        drop(table);
        if grows {
            self.grow();
        }
        old
    }

    fn grow(&self) {
        let table = self.table.read();
        let larger = Table::new(2 * table.0.len());
        for bucket in &table.0 {
            bucket.lock().iter().for_each(|&entry| larger.bucket(entry.0).push(entry));
        }
        drop(table);

        let mut table = self.table.write();
        for key in self.changed.lock().drain(..) {
            larger.replace(key, table.get(key));
        }
        *table = larger;
        self.is_growing.store(false, SeqCst);
    }
}

impl ConcurrentMap for ResizingMap {
    fn insert(&self, key: u64, value: u64) {
        self.replace(key, Some(value));
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.table.read().get(key)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.replace(key, None)
    }
}
