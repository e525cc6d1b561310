//! scc 3.9.8: one `TreeIndex::remove_async` removes two entries.
//!
//! Threads fill and empty a tree, so that its root keeps changing. The inserts that succeed must
//! equal the removes that do.

use std::{
    pin::pin,
    task::{Context, Poll, Waker},
    thread,
    time::{Duration, Instant},
};

use scc::TreeIndex;

const KEYS: u64 = 300;

fn block_on<T>(future: impl Future<Output = T>) -> T {
    let mut future = pin!(future);
    loop {
        match future.as_mut().poll(&mut Context::from_waker(Waker::noop())) {
            Poll::Ready(result) => return result,
            Poll::Pending => thread::yield_now(),
        }
    }
}

/// The inserts that succeeded, less the removes that did.
fn churn(tree: &TreeIndex<u64, u64>) -> i64 {
    let wave = |_| {
        let inserts = (0..KEYS).filter(|&key| tree.insert_sync(key, key).is_ok()).count();
        let removes = (0..KEYS).filter(|key| block_on(tree.remove_async(key))).count();
        inserts as i64 - removes as i64
    };
    (0..500).map(wave).sum()
}

fn main() {
    let started = Instant::now();
    while started.elapsed() < Duration::from_secs(10) {
        let tree = TreeIndex::new();
        let added: i64 = thread::scope(|scope| {
            let threads = [(); 4].map(|()| scope.spawn(|| churn(&tree)));
            threads.map(|thread| thread.join().unwrap()).iter().sum()
        });
        assert_eq!(added, 0, "an entry is gone that no remove reported");
    }
}
