//! The three operations of `ConcurrentMap`, on nodes of the default size.

use std::process::ExitCode;

use indexset::concurrent::map::BTreeMap;
use linmon::ConcurrentMap;

#[derive(Default)]
struct Map(BTreeMap<u64, u64>);

impl ConcurrentMap for Map {
    fn insert(&self, key: u64, value: u64) {
        self.0.insert(key, value);
    }

    fn get(&self, key: u64) -> Option<u64> {
        self.0.get(&key).map(|entry| entry.get().value)
    }

    fn remove(&self, key: u64) -> Option<u64> {
        self.0.remove(&key).map(|(_, value)| value)
    }
}

fn main() -> ExitCode {
    known_bugs::run(|stress| stress.map(Map::default))
}
