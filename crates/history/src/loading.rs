//! Gathers the batches of a log into a history.

use crate::{Header, History, Operation, error::Fault};

/// Appends `batch`, or says that memory has run out.
pub(crate) fn gather(all: &mut Vec<Operation>, batch: &[Operation]) -> Result<(), Fault> {
    all.try_reserve(batch.len()).map_err(|_| {
        Fault::of_file(format!("out of memory after loading {} operations", all.len()))
    })?;
    all.extend_from_slice(batch);
    Ok(())
}

/// The history of `operations`, which may come in any order.
pub(crate) fn into_history(header: Header, operations: Vec<Operation>) -> Result<History, Fault> {
    History::new(header, operations).map_err(|invalid| Fault::of_file(invalid.to_string()))
}
