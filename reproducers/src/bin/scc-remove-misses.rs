//! scc 3.9.8: `TreeIndex::remove_sync` does not find a key that `upsert_sync` is replacing.

use std::{
    sync::Arc,
    thread,
    time::{Duration, Instant},
};

use scc::TreeIndex;

fn main() {
    let tree = Arc::new(TreeIndex::new());
    let other = Arc::clone(&tree);
    thread::spawn(move || {
        loop {
            other.upsert_sync(1, 1);
        }
    });
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        tree.upsert_sync(1, 2);
        assert!(tree.remove_sync(&1), "the key is gone, though no other thread removes it");
    }
}
