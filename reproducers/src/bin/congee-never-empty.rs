//! congee 0.4.1: `is_empty` is false after every key has been removed. One thread is enough.

use congee::Congee;

fn main() {
    let tree = Congee::<usize, usize>::default();
    let guard = tree.pin();
    let keys = [1, 257];
    keys.iter().for_each(|&key| _ = tree.insert(key, 0, &guard).unwrap());
    keys.iter().for_each(|key| _ = tree.remove(key, &guard).unwrap());
    assert!(tree.is_empty(&guard), "is_empty is false, and the keys are {:?}", tree.keys());
}
