//! A history in memory that acts as a log.

use std::{convert::Infallible, ops::ControlFlow};

use linmon_history::{Header, History, Operation, Source, Streamed};

/// Streams a history with equal calls in the least convenient order, and counts how it is read.
#[derive(Debug)]
pub struct Batches {
    /// What it streams.
    pub history: History,
    /// How often it has been streamed.
    pub passes: usize,
    /// How often it has been loaded.
    pub loads: usize,
    size: usize,
}

impl Batches {
    /// Each batch has `size` operations.
    pub fn new(history: History, size: usize) -> Self {
        Self { history, passes: 0, loads: 0, size }
    }
}

impl Source for Batches {
    type Error = Infallible;

    fn header(&self) -> &Header {
        self.history.header()
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, Infallible> {
        self.passes += 1;
        let mut operations = self.history.operations().to_vec();
        operations.chunk_by_mut(|one, other| one.call == other.call).for_each(<[_]>::reverse);
        let whole = operations.chunks(self.size).try_for_each(visit).is_continue();
        Ok(if whole { Streamed::Whole } else { Streamed::Stopped })
    }

    fn load(&mut self) -> Result<History, Infallible> {
        self.loads += 1;
        Ok(self.history.clone())
    }
}
