//! indexset 0.18.0, with the feature `concurrent`: `iter` misses a key that is never removed, while
//! the keys before it come and go.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use indexset::concurrent::map::BTreeMap;

const LAST: u64 = 3000;

fn main() {
    let map = Arc::new(BTreeMap::<u64, u64>::new());
    map.insert(LAST, 0);
    let other = Arc::clone(&map);
    thread::spawn(move || {
        loop {
            (0..LAST).for_each(|key| _ = other.insert(key, 0));
            (0..LAST).for_each(|key| _ = other.remove(&key));
        }
    });
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        assert!(map.iter().any(|(&key, _)| key == LAST), "iter missed a key that is always there");
    }
}
