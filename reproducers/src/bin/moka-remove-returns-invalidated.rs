//! moka 0.12.16, with the feature `sync`: `remove` returns a value that `invalidate_all` has
//! discarded. One thread is enough.

use moka::sync::Cache;

fn main() {
    let cache = Cache::new(100);
    cache.insert(1, "stale");
    cache.invalidate_all();
    assert_eq!(cache.get(&1), None);
    assert_eq!(cache.remove(&1), None, "remove returned an invalidated value");
}
