//! Inserts, removes and ranges.

use std::process::ExitCode;

use linmon::Kind;
use scc::{Guard, TreeIndex};

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.handles(Kind::Map, |team| {
            team.share(TreeIndex::<u64, u64>::new(), |handle| {
                handle
                    .try_insert(|tree, key, value| tree.insert_sync(key, value).is_ok())
                    .remove(|tree, key| tree.remove_sync(&key))
                    .range(|tree, keys| {
                        tree.range(keys, &Guard::new()).map(|(&key, &value)| (key, value)).collect()
                    })
            });
        })
    })
}
