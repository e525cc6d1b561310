//! leapfrog 0.3.3, with the feature `stable_alloc`: `update` writes a key that has just been
//! removed, and returns the map's reserved null value as the old one.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use leapfrog::LeapMap;

fn main() {
    let map = Arc::new(LeapMap::<u64, u64>::new());
    let other = Arc::clone(&map);
    thread::spawn(move || {
        loop {
            other.insert(1, 1);
            other.remove(&1);
        }
    });
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        let old = map.update(&1, 2);
        assert!(matches!(old, None | Some(1 | 2)), "update found {old:?}, which nobody wrote");
    }
}
