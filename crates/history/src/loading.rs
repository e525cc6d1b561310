//! Gathers the batches of a log into a history.

use std::thread;

use crate::{Header, History, Operation, error::Fault};

/// Fewer operations than this are sorted on one thread.
const SHARED_SORT: usize = 1 << 14;

/// Appends `batch`, or says that memory has run out.
pub(crate) fn gather(all: &mut Vec<Operation>, batch: &[Operation]) -> Result<(), Fault> {
    all.try_reserve(batch.len()).map_err(|_| out_of_memory(all))?;
    all.extend_from_slice(batch);
    Ok(())
}

pub(crate) fn out_of_memory(loaded: &[Operation]) -> Fault {
    Fault::of_file(format!("out of memory after loading {} operations", loaded.len()))
}

/// The history of `operations`, which may come in any order.
pub(crate) fn into_history(
    header: Header,
    mut operations: Vec<Operation>,
) -> Result<History, Fault> {
    if operations.len() >= SHARED_SORT && !operations.is_sorted_by_key(|operation| operation.call) {
        let middle = operations.len() / 2;
        let (first, second) = operations.split_at_mut(middle);
        // `History::new` merges the halves, and sorts the first if no thread could be had for it.
        thread::scope(|scope| {
            let _ = thread::Builder::new().spawn_scoped(scope, || first.sort());
            second.sort();
        });
    }
    History::new(header, operations).map_err(|invalid| Fault::of_file(invalid.to_string()))
}
