//! moka 0.12.16, with the feature `sync`: `get_with` returns a value that was removed before it was
//! called.

use std::{
    thread,
    time::{Duration, Instant},
};

use moka::sync::Cache;

fn main() {
    let cache = Cache::new(100);
    let other = cache.clone();
    thread::spawn(move || (1..u64::MAX).for_each(|value| _ = other.get_with(1, || value)));
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        if let Some(removed @ 1..) = cache.remove(&1) {
            assert_ne!(cache.get_with(1, || 0), removed, "get_with returned a removed value");
        }
    }
}
