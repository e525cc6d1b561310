//! mini-moka 0.10.3: one `invalidate_all` undoes a later one, so `get` returns a discarded value.

use std::{
    thread,
    time::{Duration, Instant},
};

use mini_moka::sync::Cache;

fn main() {
    let cache = Cache::new(100);
    let other = cache.clone();
    thread::spawn(move || {
        loop {
            other.invalidate_all();
        }
    });
    let started = Instant::now();
    for value in (1_u64..).take_while(|_| started.elapsed() < Duration::from_secs(10)) {
        cache.insert(1, value);
        cache.invalidate_all();
        assert_ne!(cache.get(&1), Some(value), "get returned an invalidated value");
    }
}
