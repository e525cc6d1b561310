//! What a workload asks of a structure, in terms that fit every data type.

use linmon_history::{Action, Key, Kind, Value};

use crate::run::Stopwatch;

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
    pub(crate) key: u32,
    /// What is pushed, inserted or written.
    pub(crate) value: u64,
}

/// The value that a call came back with. `None` is "empty", "full" or `false`; a call that
/// succeeds and has no value of its own answers with the request's.
pub(crate) type Reply = Option<u64>;

impl Request {
    /// The reply of a call that says only whether it succeeded.
    #[inline]
    pub(crate) fn reply(self, succeeded: bool) -> Reply {
        succeeded.then_some(self.value)
    }

    /// This call and its reply, in the terms of `kind`.
    #[inline]
    pub(crate) fn action(self, kind: Kind, reply: Reply) -> Action {
        let (key, value) = (Key::new(self.key.into()), Value::new(self.value));
        let reply = reply.map(Value::new);
        match (kind, self.verb) {
            (Kind::Model, _) => Action::Custom(value),
            (Kind::Set | Kind::Multiset, Verb::Put) => Action::Add(key, reply.is_some()),
            (Kind::Set | Kind::Multiset, Verb::Take) => Action::Remove(key, reply.is_some()),
            (Kind::Set | Kind::Multiset, Verb::Look) => Action::Contains(key, reply.is_some()),
            (Kind::Map | Kind::Register, Verb::Put) => Action::Insert(key, value),
            (Kind::Map | Kind::Register, Verb::Take) => Action::Delete(key, reply),
            (Kind::Map | Kind::Register, Verb::Look) => Action::Get(key, reply),
            (_, Verb::Put) => reply.map_or(Action::Full(value), Action::Push),
            (_, Verb::Take) => Action::Pop(reply),
            (_, Verb::Look) => Action::Peek(reply),
        }
    }
}

/// One thread's way into the structure under test.
pub(crate) trait Perform {
    /// Makes the call between the stamps of `stopwatch`.
    fn perform(&mut self, request: Request, stopwatch: &Stopwatch) -> Reply;
}
