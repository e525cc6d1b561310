//! concurrent-map 5.0.37: an iterator goes back and shows keys again, once the keys ahead of it are
//! removed. One thread is enough.

use concurrent_map::ConcurrentMap;

fn main() {
    let map = ConcurrentMap::<u64, ()>::new();
    (0..1000).for_each(|key| _ = map.insert(key, ()));
    let reader = map.clone();
    let entries = reader.iter();
    (10..1000).for_each(|key| _ = map.remove(&key));
    let keys: Vec<_> = entries.map(|(key, ())| key).collect();
    assert!(keys.is_sorted(), "iter showed {keys:?}");
}
