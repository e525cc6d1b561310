//! indexset 0.18.0, with the feature `concurrent`: `get` misses a key whose node is being split.

use std::{
    sync::atomic::{AtomicU64, Ordering::SeqCst},
    thread,
    time::{Duration, Instant},
};

use indexset::concurrent::map::BTreeMap;

const KEYS: u64 = 100_000;

fn main() {
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(30) {
        let (map, latest) = (BTreeMap::<u64, u64>::new(), AtomicU64::new(0));
        map.insert(0, 0);
        let read = || {
            while let key @ ..KEYS = latest.load(SeqCst) {
                assert!(map.get(&key).is_some(), "get missed {key}, which is never removed");
            }
        };
        thread::scope(|scope| {
            (0..3).for_each(|_| _ = scope.spawn(read));
            for key in 1..=KEYS {
                map.insert(key, 0);
                latest.store(key, SeqCst);
            }
        });
    }
}
