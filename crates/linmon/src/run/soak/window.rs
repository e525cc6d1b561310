//! The latest round of a soak, as a history that stands by itself.
//!
//! A round alone is no history of the structure: it takes out values that earlier rounds put in.
//! So the window keeps, of all earlier operations, those that the data type carries over.

use std::sync::Arc;

use linmon_history::{Header, History, Operation};

use crate::{error::Error, workload::DataType};

pub(super) struct Window {
    data_type: Arc<dyn DataType>,
    header: Header,
    /// In order of call.
    earlier: Vec<Operation>,
    latest: Vec<Operation>,
}

impl Window {
    pub(super) fn new(data_type: Arc<dyn DataType>, header: Header) -> Self {
        Self { data_type, header, earlier: Vec::new(), latest: Vec::new() }
    }

    pub(super) fn advance(&mut self, round: Vec<Operation>) {
        self.earlier.append(&mut self.latest);
        self.earlier = self.data_type.carried_over(&self.earlier);
        self.latest = round;
    }

    pub(super) fn latest(&self) -> &[Operation] {
        &self.latest
    }

    pub(super) fn history(&self) -> Result<History, Error> {
        Ok(History::new(self.header.clone(), [&self.earlier[..], &self.latest].concat())?)
    }
}
