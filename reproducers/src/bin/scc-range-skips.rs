//! scc 3.9.8: `TreeIndex::range` misses a key that is never removed, while the keys before it come
//! and go.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use scc::{Guard, TreeIndex};

const LAST: u64 = 40;

fn main() {
    let tree = Arc::new(TreeIndex::new());
    tree.insert_sync(LAST, ()).unwrap();
    let other = Arc::clone(&tree);
    thread::spawn(move || {
        loop {
            (1..LAST).for_each(|key| _ = other.insert_sync(key, ()));
            (1..LAST).for_each(|key| _ = other.remove_sync(&key));
        }
    });
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        let is_shown = tree.range(1..=LAST, &Guard::new()).any(|(&key, ())| key == LAST);
        assert!(is_shown, "range missed a key that is always there");
    }
}
