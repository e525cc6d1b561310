//! The list of structures, by name.

use linmon::{Kind, Outcome, Stress};

use crate::{keyed, locked, queue, stack, survey};

/// What a long enough test of a structure concludes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Expected {
    /// No fault is known.
    Linearizable,
    /// Some schedule gives a history that is not linearizable.
    Violation,
}

/// A structure that can be tested by name.
#[derive(Debug, Clone, Copy)]
pub struct Entry {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) expected: Expected,
    pub(crate) description: &'static str,
    pub(crate) run: fn(&Stress) -> Outcome,
}

impl Entry {
    /// The name that [`find`] and the harness's `--impl` take.
    pub fn name(&self) -> &'static str {
        self.name
    }

    /// The data type that it is checked against.
    pub fn kind(&self) -> Kind {
        self.kind
    }

    /// Whether it has a known fault.
    pub fn expected(&self) -> Expected {
        self.expected
    }

    /// What it is, in one line.
    pub fn description(&self) -> &'static str {
        self.description
    }

    /// Tests it with the options of `stress`, under its own name.
    pub fn run(&self, stress: &Stress) -> Outcome {
        (self.run)(&stress.clone().name(self.name))
    }
}

/// Every structure of this build. Each faulty one follows the correct one whose code it shares.
pub fn all() -> impl Iterator<Item = &'static Entry> + Clone {
    let own = [locked::REFERENCE, stack::ENTRIES, queue::ENTRIES, locked::ENTRIES, keyed::ENTRIES];
    own.into_iter().chain(survey::FAMILIES.iter().copied()).flatten()
}

/// The structure with this name.
pub fn find(name: &str) -> Option<&'static Entry> {
    all().find(|entry| entry.name == name)
}
