//! What operations are called, in messages and in logs.

use crate::{Action, Kind, error::quoted};

impl Action {
    /// What this is usually called on a structure of type `kind`. Every text format reads it.
    ///
    /// ```
    /// use linmon_history::{Action, Kind};
    ///
    /// assert_eq!(Action::Pop(None).verb(Kind::Stack), "pop");
    /// assert_eq!(Action::Pop(None).verb(Kind::Queue), "dequeue");
    /// ```
    pub fn verb(self, kind: Kind) -> &'static str {
        use Action::*;
        match (self, kind) {
            (Push(_) | Full(_), Kind::Queue) => "enqueue",
            (Push(_) | Full(_), _) => "push",
            (Pop(_), Kind::Queue) => "dequeue",
            (Pop(_), Kind::Multiset) | (Remove(..) | Delete(..), _) => "remove",
            (Pop(_), _) => "pop",
            (Peek(_), _) => "peek",
            (Add(..), _) => "add",
            (Contains(..), _) => "contains",
            (Insert(..), Kind::Register) => "write",
            (Insert(..), _) => "insert",
            (Get(..), Kind::Register) => "read",
            (Get(..), _) => "get",
            (Custom(_), _) => "custom",
        }
    }
}

/// What a log's name for an operation means. With the type, it gives the [`Action`].
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Verb {
    /// Push, add, insert or write.
    Put,
    /// Pop or remove.
    Take,
    /// Peek, contains, get or read.
    Look,
    /// A `contains` whose name holds its result.
    Found(bool),
    /// An operation of a user's model.
    Custom,
}

impl Verb {
    /// What `name`, in any letter case, means for a structure of type `kind`.
    pub(crate) fn parse(name: &str, kind: Kind) -> Result<Self, String> {
        Self::named(name.as_bytes(), kind)
            .or_else(|| Self::named(name.trim().to_ascii_lowercase().as_bytes(), kind))
            .ok_or_else(|| {
                let (name, known) = (quoted(name), Self::usual_names(kind));
                format!("a {kind} has no operation {name}; its operations are {known}")
            })
    }

    /// What a lower-case `name` means for a structure of type `kind`.
    pub(crate) fn named(name: &[u8], kind: Kind) -> Option<Self> {
        let is_set = matches!(kind, Kind::Set | Kind::Multiset);
        let is_store = matches!(kind, Kind::Map | Kind::Register);
        Some(match name {
            _ if kind == Kind::Model => return (name == b"custom").then_some(Self::Custom),
            b"push" | b"enq" | b"enqueue" | b"add" | b"put" | b"insert" | b"offer" => Self::Put,
            b"write" | b"set" | b"store" if is_store => Self::Put,
            b"get" | b"read" | b"load" | b"lookup" if is_store => Self::Look,
            _ if kind == Kind::Register => return None,
            // On a set, `get` could as well look as take.
            b"get" if kind != Kind::Set => Self::Take,
            b"pop" | b"deq" | b"dequeue" | b"remove" | b"rem" | b"poll" | b"take" => Self::Take,
            b"delete" | b"erase" => Self::Take,
            b"peek" | b"top" | b"front" if kind.admits(Action::Peek(None)) => Self::Look,
            b"contains" | b"has" | b"lookup" if is_set => Self::Look,
            b"contains_true" if is_set => Self::Found(true),
            b"contains_false" if is_set => Self::Found(false),
            _ => return None,
        })
    }

    fn usual_names(kind: Kind) -> &'static str {
        match kind {
            Kind::Stack | Kind::PriorityQueue | Kind::MinPriorityQueue => "push, pop and peek",
            Kind::Queue => "push (enqueue), pop (dequeue) and peek",
            Kind::Bag => "push and pop",
            Kind::Set | Kind::Multiset => "add, remove and contains",
            Kind::Map => "insert, get and remove",
            Kind::Register => "write and read",
            Kind::Model => "all called custom",
        }
    }
}
