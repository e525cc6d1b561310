//! One thread's access to a structure: its own state, and the operations that it may call.

use std::fmt;

use linmon_history::Kind;

use crate::{
    request::{Perform, Reply, Request, Role, Verb},
    run::Stopwatch,
};

const CONTAINERS: &[Kind] =
    &[Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::MinPriorityQueue, Kind::Bag];
const ORDERED: &[Kind] = &[Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::MinPriorityQueue];
const SETS: &[Kind] = &[Kind::Set, Kind::Multiset];

type Call<S> = Box<dyn FnMut(&mut S, Request, &Stopwatch) -> Reply + Send>;

/// What one thread of a [`Team`](crate::Team) holds, and what it can do with it.
///
/// The thread has its state `S` to itself, so operations take `&mut S` and `S` need not be `Sync`.
/// The operations that a handle is given are its role: with only [`push`](Self::push) it is a
/// producer, with only [`pop`](Self::pop) a consumer or a thief, with only [`get`](Self::get) a
/// reader.
///
/// | type | operations |
/// |---|---|
/// | stack, queue, priority queue | `push` or `try_push`, `pop`, `peek` |
/// | bag | `push` or `try_push`, `pop` |
/// | set | `add`, `remove`, `contains` |
/// | multiset | `add`, `remove` |
/// | map | `insert`, `delete`, `get` |
/// | register | `write`, `read` |
#[must_use = "add the handle to a team"]
pub struct Handle<S> {
    open: Box<dyn FnOnce() -> S + Send>,
    calls: [Option<Call<S>>; 3],
    methods: Vec<Method>,
}

/// An operation that a handle was given.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Method {
    pub(crate) name: &'static str,
    /// The types that have it.
    pub(crate) kinds: &'static [Kind],
}

/// The name of the operation that needs a capacity.
pub(crate) const TRY_PUSH: &str = "try_push";

impl<S: 'static> Handle<S> {
    /// A handle that moves `state` to its thread, and has no operations yet.
    pub fn new(state: S) -> Self
    where
        S: Send,
    {
        Self::local(move || state)
    }

    /// A handle whose state is not `Send`: its thread calls `open`, and later drops the result.
    pub fn local(open: impl FnOnce() -> S + Send + 'static) -> Self {
        Self { open: Box::new(open), calls: [None, None, None], methods: Vec::new() }
    }

    /// Lets the thread push or enqueue.
    pub fn push(self, mut push: impl FnMut(&mut S, u64) + Send + 'static) -> Self {
        self.with(Verb::Put, "push", CONTAINERS, move |state, request| {
            push(state, request.value);
            request.reply(true)
        })
    }

    /// Lets the thread push to a container that has a [capacity](crate::Team::capacity). `push`
    /// returns `false` if it is full.
    pub fn try_push(self, mut push: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(Verb::Put, TRY_PUSH, CONTAINERS, move |state, request| {
            request.reply(push(state, request.value))
        })
    }

    /// Lets the thread pop, dequeue or steal. `pop` returns `None` at once if there is nothing.
    pub fn pop(self, mut pop: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.with(Verb::Take, "pop", CONTAINERS, move |state, _| pop(state))
    }

    /// Lets the thread see the value that would leave next.
    pub fn peek(self, mut peek: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.with(Verb::Look, "peek", ORDERED, move |state, _| peek(state))
    }

    /// Lets the thread add to a set or multiset. `add` returns whether it added the value.
    #[expect(clippy::should_implement_trait, reason = "it is named after the operation")]
    pub fn add(self, mut add: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(Verb::Put, "add", SETS, move |state, request| {
            request.reply(add(state, request.key.into()))
        })
    }

    /// Lets the thread remove from a set or multiset. `remove` returns whether the value was there.
    pub fn remove(self, mut remove: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(Verb::Take, "remove", SETS, move |state, request| {
            request.reply(remove(state, request.key.into()))
        })
    }

    /// Lets the thread ask a set whether it has a value.
    pub fn contains(self, mut contains: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(Verb::Look, "contains", &[Kind::Set], move |state, request| {
            request.reply(contains(state, request.key.into()))
        })
    }

    /// Lets the thread write a map's entry. `insert` takes the key and then the value.
    pub fn insert(self, mut insert: impl FnMut(&mut S, u64, u64) + Send + 'static) -> Self {
        self.with(Verb::Put, "insert", &[Kind::Map], move |state, request| {
            insert(state, request.key.into(), request.value);
            request.reply(true)
        })
    }

    /// Lets the thread remove a map's entry. `delete` returns the value that the key had.
    pub fn delete(
        self,
        mut delete: impl FnMut(&mut S, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with(Verb::Take, "delete", &[Kind::Map], move |state, request| {
            delete(state, request.key.into())
        })
    }

    /// Lets the thread read a map's entry.
    pub fn get(self, mut get: impl FnMut(&mut S, u64) -> Option<u64> + Send + 'static) -> Self {
        self.with(Verb::Look, "get", &[Kind::Map], move |state, request| {
            get(state, request.key.into())
        })
    }

    /// Lets the thread write a register.
    pub fn write(self, mut write: impl FnMut(&mut S, u64) + Send + 'static) -> Self {
        self.with(Verb::Put, "write", &[Kind::Register], move |state, request| {
            write(state, request.value);
            request.reply(true)
        })
    }

    /// Lets the thread read a register. `read` returns `None` before the first write.
    pub fn read(self, mut read: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.with(Verb::Look, "read", &[Kind::Register], move |state, _| read(state))
    }

    pub(crate) fn with(
        mut self,
        verb: Verb,
        name: &'static str,
        kinds: &'static [Kind],
        mut call: impl FnMut(&mut S, Request) -> Reply + Send + 'static,
    ) -> Self {
        // Stamping in here leaves the choice of operation outside the interval.
        self.calls[verb as usize] = Some(Box::new(move |state, request, stopwatch| {
            stopwatch.time(|| call(state, request))
        }));
        self.methods.push(Method { name, kinds });
        self
    }

    /// Forgets the type of the state, so that the runner is compiled once for all structures.
    pub(crate) fn into_member(self) -> Member {
        let Self { open, calls, methods } = self;
        let [puts, takes, looks] = calls.each_ref().map(Option::is_some);
        let open = Box::new(move || Box::new(Opened { state: open(), calls }) as Box<dyn Perform>);
        Member { role: Role { puts, takes, looks }, methods, open }
    }
}

impl<S> fmt::Debug for Handle<S> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names: Vec<_> = self.methods.iter().map(|method| method.name).collect();
        f.debug_struct("Handle").field("operations", &names).finish_non_exhaustive()
    }
}

/// A handle of any type, on its way to its thread.
pub(crate) struct Member {
    pub(crate) role: Role,
    pub(crate) methods: Vec<Method>,
    pub(crate) open: Box<dyn FnOnce() -> Box<dyn Perform> + Send>,
}

struct Opened<S> {
    state: S,
    calls: [Option<Call<S>>; 3],
}

impl<S> Perform for Opened<S> {
    fn perform(&mut self, request: Request, stopwatch: &Stopwatch) -> Reply {
        let call = self.calls[request.verb as usize].as_mut();
        call.expect("a workload keeps to the thread's role")(&mut self.state, request, stopwatch)
    }
}
