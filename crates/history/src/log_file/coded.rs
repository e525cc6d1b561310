//! Streams a log that has strings, decimals or dates, without keeping their spellings.
//! For linmon's commands; not a stable interface.

use std::ops::ControlFlow;

use super::{Body, LogFile};
use crate::{
    Header, History, Operation, ReadError, Source, Streamed,
    text::{Codes, Ended},
};

/// A log whose streams may have codes: numbers that keep the order of stamps and priorities, and
/// tell values apart, but that no legend spells. Loading it gives the true history.
#[derive(Debug)]
pub struct Coded<'a> {
    log: &'a mut LogFile,
    header: Header,
    was_loaded: bool,
}

/// Why a stream with codes gave up. [`LogFile::with_codes`] deals with it.
#[derive(Debug)]
pub struct Interruption(Option<ReadError>);

impl LogFile {
    /// Has `read` read this log with codes, anew each time that it is interrupted. Says also
    /// whether the operations that it saw last had codes.
    #[doc(hidden)]
    pub fn with_codes<T>(
        &mut self,
        mut read: impl FnMut(&mut Coded) -> Result<T, Interruption>,
    ) -> Result<(T, bool), ReadError> {
        let header = match &self.body {
            Body::Rows(rows) => rows.coded_header(),
            _ => self.header().clone(),
        };
        let mut coded = Coded { log: self, header, was_loaded: false };
        loop {
            match read(&mut coded) {
                Ok(outcome) => return Ok((outcome, !coded.was_loaded && coded.log.has_codes())),
                Err(Interruption(Some(error))) => return Err(error),
                Err(Interruption(None)) => {}
            }
        }
    }

    /// Operations with codes, in their order, as a header spells them whose legend has only those.
    /// There is none if two of their names have one code.
    #[doc(hidden)]
    pub fn spell(
        &mut self,
        operations: &[Operation],
    ) -> Result<Option<(Header, Vec<Operation>)>, ReadError> {
        let Body::Rows(rows) = &mut self.body else { return Ok(None) };
        rows.spell(&mut self.inputs, operations).map_err(|fault| self.locate(fault))
    }

    pub(super) fn has_codes(&self) -> bool {
        self.coded_sorts().contains(&true)
    }

    /// For each sort of number, whether it is known to need codes.
    pub(super) fn coded_sorts(&self) -> [bool; 3] {
        match &self.body {
            Body::Rows(rows) => rows.coded_sorts(),
            _ => [false; 3],
        }
    }
}

impl Source for Coded<'_> {
    type Error = Interruption;

    fn header(&self) -> &Header {
        &self.header
    }

    fn stream(
        &mut self,
        visit: &mut dyn FnMut(&[Operation]) -> ControlFlow<()>,
    ) -> Result<Streamed, Interruption> {
        self.was_loaded = false;
        match self.log.stream_with(Codes::Bare, &mut |operations, _| visit(operations)) {
            Ok(Ended::As(streamed)) => Ok(streamed),
            Ok(Ended::Replanned) => Err(Interruption(None)),
            Err(error) => Err(Interruption(Some(error))),
        }
    }

    fn load(&mut self) -> Result<History, Interruption> {
        self.was_loaded = true;
        self.log.load().map_err(|error| Interruption(Some(error)))
    }
}
