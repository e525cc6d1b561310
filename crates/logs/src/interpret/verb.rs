//! What logs call the operations of each type.

use linmon_history::{Action, Kind};

use crate::error::quoted;

/// What a log's name for an operation means. With the type, it gives the [`Action`].
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub(crate) enum Verb {
    /// Push, send, add, insert or write.
    Put,
    /// Pop, receive or remove.
    Take,
    /// Peek, get or read.
    Look,
    /// Contains.
    Has,
    /// A `contains` whose name holds its result.
    Found(bool),
    Append,
    Exchange(Conditional),
    Whole(Whole),
    /// An operation of a user's model. It also stands in for the verb of a return that names none.
    #[default]
    Custom,
}

/// A [`Condition`](linmon_history::Condition) without its value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Conditional {
    Always,
    IfAbsent,
    IfPresent,
    IfEqual,
}

/// An operation that is not about one value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Whole {
    PushBatch,
    PopBatch,
    Len,
    IsEmpty,
    Maintain,
    Clear,
    Scan,
    Range,
    Shown,
    DropSender,
    DropReceiver,
    Acquire,
    Release,
}

/// The names of one operation, with the usual one first; its verb; and the types that have them.
type Synonyms = (&'static [&'static str], Verb, fn(Kind) -> bool);

const VOCABULARY: [Synonyms; 31] = {
    use {Conditional::*, Kind::*, Whole::*};
    [
        (&["push", "enq", "enqueue", "add", "put", "insert", "offer"], Verb::Put, |kind| {
            !matches!(kind, Model | Mutex)
        }),
        (
            &["pop", "deq", "dequeue", "remove", "rem", "poll", "take", "delete", "erase"],
            Verb::Take,
            |kind| !matches!(kind, Model | Mutex | Register),
        ),
        // On a set, `get` could mean to look or to take, so it is refused there.
        (&["get"], Verb::Take, |kind| kind.is_container() || kind == Multiset),
        (&["get", "read", "load", "lookup"], Verb::Look, Kind::holds_entries),
        (&["write", "set", "store"], Verb::Put, Kind::holds_entries),
        (&["send", "try_send"], Verb::Put, |kind| kind == Channel),
        (&["receive", "recv", "try_recv"], Verb::Take, |kind| kind == Channel),
        (&["peek", "top", "front"], Verb::Look, |kind| kind.admits(Action::Peek(None))),
        (&["contains", "has"], Verb::Has, |kind| kind.holds_members() || kind == Map),
        (&["contains_key", "containsKey"], Verb::Has, |kind| kind == Map),
        (&["contains_true"], Verb::Found(true), Kind::holds_members),
        (&["contains_false"], Verb::Found(false), Kind::holds_members),
        (&["swap"], Verb::Exchange(Always), Kind::holds_entries),
        (
            &["insert_if_absent", "try_insert", "put_if_absent", "putIfAbsent"],
            Verb::Exchange(IfAbsent),
            Kind::holds_entries,
        ),
        (&["update"], Verb::Exchange(IfPresent), Kind::holds_entries),
        (
            &["cas", "compare_exchange", "compare_and_swap", "compareAndSet"],
            Verb::Exchange(IfEqual),
            Kind::holds_entries,
        ),
        (&["append"], Verb::Append, Kind::holds_entries),
        (&["push_batch"], Verb::Whole(PushBatch), Kind::is_container),
        (&["pop_batch"], Verb::Whole(PopBatch), Kind::is_container),
        (&["len", "size"], Verb::Whole(Len), |kind| kind.admits(Action::IsEmpty(true))),
        (&["is_empty", "isEmpty"], Verb::Whole(IsEmpty), |kind| kind.admits(Action::IsEmpty(true))),
        (&["clear"], Verb::Whole(Clear), |kind| kind.admits(Action::Clear)),
        (&["scan"], Verb::Whole(Scan), |kind| kind.admits(Action::Clear)),
        (&["range"], Verb::Whole(Range), |kind| kind.admits(Action::Clear)),
        (&["shown"], Verb::Whole(Shown), |kind| kind.admits(Action::Clear)),
        (&["drop_sender"], Verb::Whole(DropSender), |kind| kind == Channel),
        (&["drop_receiver"], Verb::Whole(DropReceiver), |kind| kind == Channel),
        (&["acquire", "lock"], Verb::Whole(Acquire), |kind| kind == Mutex),
        (&["release", "unlock"], Verb::Whole(Release), |kind| kind == Mutex),
        (&["maintain"], Verb::Whole(Maintain), |_| true),
        (&["custom"], Verb::Custom, |kind| kind == Model),
    ]
};

impl Verb {
    /// Every name of an operation of type `kind`, with its meaning.
    pub(crate) fn vocabulary(kind: Kind) -> impl Iterator<Item = (&'static str, Self)> {
        let meanings = VOCABULARY.iter().filter(move |(_, _, is_of)| is_of(kind));
        meanings.flat_map(|&(names, verb, _)| names.iter().map(move |&name| (name, verb)))
    }

    /// What `name`, in any letter case, means for a structure of type `kind`.
    pub(crate) fn named(name: &str, kind: Kind) -> Option<Self> {
        let found = Self::vocabulary(kind).find(|(known, _)| known.eq_ignore_ascii_case(name));
        found.map(|(_, verb)| verb)
    }

    /// Whether any type has an operation of this name.
    pub(crate) fn exists(name: &str) -> bool {
        Kind::NAMED.iter().any(|&kind| Self::named(name, kind).is_some())
    }

    /// As [`Self::named`], with a message that lists the type's operations.
    pub(crate) fn parse(name: &str, kind: Kind) -> Result<Self, String> {
        Self::named(name.trim(), kind).ok_or_else(|| {
            let (name, known) = (quoted(name), Self::usual_names(kind));
            let is_rare = |verb| matches!(verb, Self::Exchange(_) | Self::Append | Self::Whole(_));
            let rare = VOCABULARY.iter().filter(|&&(names, verb, is_of)| {
                is_rare(verb) && is_of(kind) && !known.contains(names[0])
            });
            let rare = rare.map(|(names, ..)| names[0]).collect::<Vec<_>>().join(", ");
            format!("a {kind} has no operation {name}; its operations are {known} (also {rare})")
        })
    }

    fn usual_names(kind: Kind) -> &'static str {
        match kind {
            Kind::Stack | Kind::PriorityQueue | Kind::MinPriorityQueue => "push, pop and peek",
            Kind::Queue => "push (enqueue), pop (dequeue) and peek",
            Kind::Bag => "push and pop",
            Kind::Set | Kind::Multiset => "add, remove and contains",
            Kind::Map => "insert, get, remove and contains",
            Kind::Register => "write and read",
            Kind::Channel => "send, receive, drop_sender and drop_receiver",
            Kind::Mutex => "acquire and release",
            _ => "all called custom",
        }
    }
}
