//! What operations are called, in messages and in logs.

use crate::{Action, Condition, Kind, error::quoted};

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
            (Push(_) | Full(_), Kind::Channel) => "send",
            (SendClosed(_) | SendCancelled(_) | SendBlocked(_), _) => "send",
            (Pop(_), Kind::Channel) => "receive",
            (ReceiveClosed | ReceiveCancelled | ReceiveBlocked, _) => "receive",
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
            (DropSender, _) => "drop_sender",
            (DropReceiver, _) => "drop_receiver",
            (BatchPush(..), _) => "push_batch",
            (BatchPop(..), _) => "pop_batch",
            (Len(_), _) => "len",
            (IsEmpty(_), _) => "is_empty",
            (Maintain, _) => "maintain",
            (Exchange(exchange), _) => match exchange.condition() {
                Condition::Always => "swap",
                Condition::IfAbsent => "insert_if_absent",
                Condition::IfPresent => "update",
                Condition::IfEqual(_) => "cas",
            },
            (Clear, _) => "clear",
            (Scan(scan), _) if scan.is_ascending() => "range",
            (Scan(_), _) => "scan",
            (Shown(..), _) => "shown",
            (Append(..), _) => "append",
            (Acquire, _) => "acquire",
            (Release, _) => "release",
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

/// Synonyms, and what they mean for a type that has such an operation.
type Synonyms = (&'static [&'static str], fn(Kind) -> Option<Verb>);

const VOCABULARY: [Synonyms; 10] = [
    (&["push", "enq", "enqueue", "add", "put", "insert", "offer"], |kind| {
        (kind != Kind::Model).then_some(Verb::Put)
    }),
    (&["pop", "deq", "dequeue", "remove", "rem", "poll", "take", "delete", "erase"], |kind| {
        (!matches!(kind, Kind::Model | Kind::Register)).then_some(Verb::Take)
    }),
    (&["get"], |kind| match kind {
        Kind::Map | Kind::Register => Some(Verb::Look),
        // On a set it could as well look as take.
        Kind::Set | Kind::Model => None,
        _ => Some(Verb::Take),
    }),
    (&["peek", "top", "front"], |kind| kind.admits(Action::Peek(None)).then_some(Verb::Look)),
    (&["write", "set", "store"], |kind| kind.holds_entries().then_some(Verb::Put)),
    (&["read", "load", "lookup"], |kind| kind.holds_entries().then_some(Verb::Look)),
    (&["contains", "has"], |kind| kind.holds_members().then_some(Verb::Look)),
    (&["contains_true"], |kind| kind.holds_members().then_some(Verb::Found(true))),
    (&["contains_false"], |kind| kind.holds_members().then_some(Verb::Found(false))),
    (&["custom"], |kind| (kind == Kind::Model).then_some(Verb::Custom)),
];

impl Verb {
    /// Every name of an operation of type `kind`, in lower case, with its meaning.
    pub(crate) fn vocabulary(kind: Kind) -> impl Iterator<Item = (&'static str, Self)> {
        let meanings = VOCABULARY.iter().filter_map(move |(names, of)| Some((names, of(kind)?)));
        meanings.flat_map(|(names, verb)| names.iter().map(move |&name| (name, verb)))
    }

    /// What `name`, in any letter case, means for a structure of type `kind`.
    pub(crate) fn named(name: &str, kind: Kind) -> Option<Self> {
        let has_name = |names: &[&str]| names.iter().any(|known| known.eq_ignore_ascii_case(name));
        VOCABULARY.iter().find(|(names, _)| has_name(names)).and_then(|(_, meaning)| meaning(kind))
    }

    /// As [`Self::named`], with a message that lists the type's operations.
    pub(crate) fn parse(name: &str, kind: Kind) -> Result<Self, String> {
        Self::named(name.trim(), kind).ok_or_else(|| {
            let (name, known) = (quoted(name), Self::usual_names(kind));
            format!("a {kind} has no operation {name}; its operations are {known}")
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
            Kind::Channel => "send, receive, drop_sender and drop_receiver",
            Kind::Mutex => "acquire and release",
        }
    }
}
