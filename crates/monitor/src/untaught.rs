//! What a history may hold that the monitors would take for something else.

use std::ops::ControlFlow;

use linmon_history::{Action, Header, History, Kind, Operation, Source, Streamed};

/// What `history` has that no monitor decides.
pub(crate) fn in_history(history: &History) -> Option<&'static str> {
    let header = history.header();
    in_header(header).or_else(|| in_operations(header, history.operations()))
}

fn in_header(header: &Header) -> Option<&'static str> {
    match header.kind {
        _ if header.eviction => Some("eviction"),
        _ if header.initial.is_some() => Some("a first value"),
        _ => None,
    }
}

fn in_operations(header: &Header, operations: &[Operation]) -> Option<&'static str> {
    use Action::*;
    let is_taught = |operation: &Operation| match operation.action {
        Pop(_) | Custom(_) => true,
        Acquire | Release => true,
        Add(..) | Insert(..) | Get(..) | Delete(..) => true,
        Remove(..) | Contains(..) => header.kind != Kind::Map,
        _ => false,
    };
    (!header.kind.is_container() && !operations.iter().all(is_taught))
        .then_some("some of these operations")
}

/// A source that must be loaded if it has anything that no monitor decides.
pub(crate) struct Screened<'a, S>(pub(crate) &'a mut S);

impl<S: Source> Source for Screened<'_, S> {
    type Error = S::Error;

    fn header(&self) -> &Header {
        self.0.header()
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, S::Error> {
        let header = self.header().clone();
        let mut found = in_header(&header);
        let streamed = self.0.stream(&mut |batch| {
            found = found.or_else(|| in_operations(&header, batch));
            if found.is_some() { ControlFlow::Break(()) } else { visit(batch) }
        })?;
        Ok(if found.is_some() { Streamed::MustLoad } else { streamed })
    }

    fn load(&mut self) -> Result<History, S::Error> {
        self.0.load()
    }
}
