//! leapfrog 0.3.3, with the feature `stable_alloc`: `insert` returns its own value as the old one,
//! and does not store it.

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
            other.remove(&1);
            other.insert(1, 0);
        }
    });
    let started = Instant::now();
    for value in (1..).take_while(|_| started.elapsed() < Duration::from_secs(10)) {
        assert_ne!(map.insert(1, value), Some(value), "the map never held this value before");
    }
}
