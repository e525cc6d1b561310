//! leapfrog 0.3.3, with the feature `stable_alloc`: two calls of `remove` return the same entry.

use std::{
    sync::atomic::{AtomicBool, Ordering::Relaxed},
    thread,
};

use leapfrog::LeapMap;

const INSERTS: usize = 20_000_000;

fn main() {
    let (map, is_over) = (LeapMap::<u64, usize>::new(), AtomicBool::new(false));
    let removed = thread::scope(|scope| {
        let other = scope.spawn(|| {
            (0_u64..).take_while(|_| !is_over.load(Relaxed)).filter_map(|_| map.remove(&1)).count()
        });
        let insert_and_remove = |value| {
            map.insert(1, value);
            map.remove(&1)
        };
        let own = (0..INSERTS).filter_map(insert_and_remove).count();
        is_over.store(true, Relaxed);
        own + other.join().unwrap()
    });
    assert!(removed <= INSERTS, "{removed} entries were removed, of {INSERTS} inserted");
}
