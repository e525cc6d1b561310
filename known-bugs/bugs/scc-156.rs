//! Inserts, reads and clears.

use std::process::ExitCode;

use linmon::Kind;
use scc::TreeIndex;

/// Version 3 renamed `insert`. This gives each version the name that it lacks.
#[allow(dead_code, reason = "a version's own method hides the one of the same name")]
trait BothNames {
    fn insert(&self, key: u64, value: u64) -> Result<(), (u64, u64)>;
    fn insert_sync(&self, key: u64, value: u64) -> Result<(), (u64, u64)>;
}

impl BothNames for TreeIndex<u64, u64> {
    fn insert(&self, key: u64, value: u64) -> Result<(), (u64, u64)> {
        self.insert_sync(key, value)
    }

    fn insert_sync(&self, key: u64, value: u64) -> Result<(), (u64, u64)> {
        self.insert(key, value)
    }
}

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.handles(Kind::Map, |team| {
            team.share(TreeIndex::<u64, u64>::new(), |handle| {
                handle
                    .try_insert(|tree, key, value| tree.as_ref().insert_sync(key, value).is_ok())
                    .get(|tree, key| tree.peek_with(&key, |_, &value| value))
                    .clear(|tree| tree.clear())
            });
        })
    })
}
