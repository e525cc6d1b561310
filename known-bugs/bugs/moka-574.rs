//! Every write is an `and_compute_with`, and those on one key are documented to run one by one.

use std::{future, process::ExitCode};

use linmon::Kind;
use moka::{future::Cache, ops::compute::Op};
use pollster::block_on;

/// Does `operation` to `key`, and returns the value that it had.
fn compute(cache: &Cache<u64, u64>, key: u64, operation: Op<u64>) -> Option<u64> {
    let mut found = None;
    block_on(cache.entry(key).and_compute_with(|entry| {
        found = entry.map(|entry| entry.into_value());
        future::ready(operation)
    }));
    found
}

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.handles(Kind::Map, |team| {
            team.share(Cache::builder().build(), |handle| {
                handle
                    .swap(|cache, key, value| compute(cache, key, Op::Put(value)))
                    .delete(|cache, key| compute(cache, key, Op::Remove))
                    .get(|cache, key| block_on(cache.get(&key)))
            });
        })
    })
}
