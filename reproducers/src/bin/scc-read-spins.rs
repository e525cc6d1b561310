//! scc 3.9.8: `TreeIndex::read_sync` never returns once the last key has been removed.
//!
//! One thread is enough. The value must not be of a primitive type, for which it only peeks.

use std::{sync::mpsc, thread, time::Duration};

use scc::TreeIndex;

fn main() {
    let (sender, results) = mpsc::channel();
    thread::spawn(move || {
        let tree = TreeIndex::new();
        tree.insert_sync(1, vec![1]).unwrap();
        assert!(tree.remove_sync(&1));
        sender.send(tree.read_sync(&1, |_, value| value.len())).unwrap();
    });
    let result = results.recv_timeout(Duration::from_secs(3));
    assert_eq!(result, Ok(None), "read_sync of an emptied tree did not return");
}
