//! Inserts, reads and removes, of values that own something.

use std::process::ExitCode;

use linmon::{Kind, Tracked};
use scc::HashMap;

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.handles(Kind::Map, |team| {
            team.share(HashMap::<u64, Tracked>::new(), |handle| {
                handle
                    .try_insert(|map, key, value| map.insert(key, Tracked::new(value)).is_ok())
                    .get(|map, key| map.read(&key, |_, value| value.get()))
                    .delete(|map, key| map.remove(&key).map(|(_, value)| value.get()))
            });
        })
    })
}
