//! A system on which no thread can be stopped at a chosen instruction.

use std::convert::Infallible;

use super::stack::Interrupted;

/// Code cannot be looked at, so there is no value of this type.
#[derive(Debug, Clone)]
pub(crate) struct MachineCode(Infallible);

impl MachineCode {
    pub(crate) fn own() -> Option<Self> {
        None
    }

    pub(crate) fn offset_of(&self, _address: usize) -> Option<usize> {
        match self.0 {}
    }

    pub(crate) fn surroundings(&self, _offset: usize, _reach: usize) -> (usize, Vec<u8>) {
        match self.0 {}
    }
}

/// Code cannot be patched, so there is no value of this type.
#[derive(Debug)]
pub(crate) struct Breakpoints(Infallible);

impl Breakpoints {
    pub(crate) fn claim() -> Option<Self> {
        None
    }

    pub(crate) fn set(&self, _offset: usize, _passes: u32) {
        match self.0 {}
    }

    pub(crate) fn clear(&self) {
        match self.0 {}
    }
}

pub(crate) struct NoYields;

impl NoYields {
    pub(crate) fn patch() -> Option<Self> {
        None
    }
}

pub(crate) struct Stoppable;

impl Stoppable {
    pub(crate) fn new(
        _at_breakpoint: impl Fn(&Interrupted) + 'static,
        _on_step: impl Fn(usize) -> bool + 'static,
    ) -> Self {
        Self
    }

    pub(crate) fn step() {}
}
