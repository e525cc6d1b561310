//! Works on many items side by side, and hands over the results in the items' order.

use std::{
    collections::BTreeMap,
    sync::{
        atomic::{AtomicUsize, Ordering},
        mpsc,
    },
    thread,
};

/// Calls `work` on every item, on as many threads as there are cores, and `consume` on each result
/// as soon as all earlier ones are consumed. A single item starts no thread.
pub(crate) fn for_each_in_order<Item: Sync, Output: Send>(
    items: &[Item],
    work: impl Fn(&Item) -> Output + Sync,
    mut consume: impl FnMut(Output),
) {
    let workers = match items.len() {
        0 | 1 => 0,
        many => thread::available_parallelism().map_or(0, usize::from).min(many),
    };
    let claimed = AtomicUsize::new(0);
    let mut consumed = 0;
    thread::scope(|scope| {
        let (sender, results) = mpsc::channel();
        for _ in 0..workers {
            let (sender, claimed, work) = (sender.clone(), &claimed, &work);
            let worker = move || {
                loop {
                    let index = claimed.fetch_add(1, Ordering::Relaxed);
                    let Some(item) = items.get(index) else { break };
                    if sender.send((index, work(item))).is_err() {
                        break;
                    }
                }
            };
            if thread::Builder::new().spawn_scoped(scope, worker).is_err() {
                break;
            }
        }
        drop(sender);
        let mut early = BTreeMap::new();
        for (index, output) in results {
            early.insert(index, output);
            while let Some(output) = early.remove(&consumed) {
                consume(output);
                consumed += 1;
            }
        }
    });
    // Items are left only if no thread was started.
    items[consumed..].iter().map(work).for_each(consume);
}
