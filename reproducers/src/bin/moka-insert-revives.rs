//! moka 0.12.16, with the feature `sync`: `get` returns a value that `invalidate_all` has discarded,
//! while another thread inserts at its key.

use std::{
    thread,
    time::{Duration, Instant},
};

use moka::sync::Cache;

fn main() {
    let cache = Cache::new(100);
    let other = cache.clone();
    thread::spawn(move || {
        loop {
            other.insert(1, 0);
        }
    });
    let started = Instant::now();
    for value in (1_u64..).take_while(|_| started.elapsed() < Duration::from_secs(10)) {
        cache.insert(1, value);
        cache.invalidate_all();
        assert_ne!(cache.get(&1), Some(value), "get returned an invalidated value");
    }
}
