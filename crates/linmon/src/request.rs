//! What a workload asks of a structure, in terms that fit every data type.

use linmon_history::{Action, Key, Kind, Value};

/// The three things that can be done to any of the built-in types.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verb {
    /// Push, add, insert or write.
    Put,
    /// Pop, remove or delete.
    Take,
    /// Peek, contains, get or read.
    Look,
}

/// Which verbs a thread can use.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Role {
    pub(crate) puts: bool,
    pub(crate) takes: bool,
    pub(crate) looks: bool,
}

/// One call. Each data type ignores the arguments that it has no use for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) struct Request {
    pub(crate) verb: Verb,
    /// A map's key, or a set's value. 0 for the other types.
    pub(crate) key: Key,
    /// What is pushed, inserted or written.
    pub(crate) value: Value,
}

impl Request {
    /// This call on a structure of type `kind`, with its result unknown.
    pub(crate) fn pending(self, kind: Kind) -> Action {
        let Self { verb, key, value } = self;
        match (kind, verb) {
            (Kind::Model, _) => Action::Custom(value),
            (Kind::Set | Kind::Multiset, Verb::Put) => Action::Add(key, true),
            (Kind::Set | Kind::Multiset, Verb::Take) => Action::Remove(key, true),
            (Kind::Set | Kind::Multiset, Verb::Look) => Action::Contains(key, true),
            (Kind::Map | Kind::Register, Verb::Put) => Action::Insert(key, value),
            (Kind::Map | Kind::Register, Verb::Take) => Action::Delete(key, None),
            (Kind::Map | Kind::Register, Verb::Look) => Action::Get(key, None),
            (_, Verb::Put) => Action::Push(value),
            (_, Verb::Take) => Action::Pop(None),
            (_, Verb::Look) => Action::Peek(None),
        }
    }
}

/// One thread's way into the structure under test.
pub(crate) trait Perform {
    /// Makes the call, and returns it with its result.
    fn perform(&mut self, request: Request) -> Action;
}
