//! The plain operations on one key of a set, map or register, and what each becomes in the history.

use linmon_history::{Action, Key, Kind::*, Value};

use crate::{
    handle::Handle,
    method::{Effect, Method},
};

pub(super) static ADD: Method = Method {
    name: "add",
    kinds: &[Set, Multiset],
    effect: Effect::Put,
    pending: |call, actions| actions.push(Action::Add(Key::new(call.key), true)),
};

pub(super) static REMOVE: Method = Method {
    name: "remove",
    kinds: &[Set, Multiset, Map],
    effect: Effect::Take,
    pending: |call, actions| actions.push(Action::Remove(Key::new(call.key), true)),
};

pub(super) static CONTAINS: Method = Method {
    name: "contains",
    kinds: &[Set, Map],
    effect: Effect::Look,
    pending: |call, actions| actions.push(Action::Contains(Key::new(call.key), true)),
};

pub(super) static INSERT: Method = Method {
    name: "insert",
    kinds: &[Map],
    effect: Effect::Put,
    pending: |call, actions| {
        actions.push(Action::Insert(Key::new(call.key), Value::new(call.value)))
    },
};

pub(super) static DELETE: Method = Method {
    name: "delete",
    kinds: &[Map],
    effect: Effect::Take,
    pending: |call, actions| actions.push(Action::Delete(Key::new(call.key), None)),
};

pub(super) static GET: Method = Method {
    name: "get",
    kinds: &[Map],
    effect: Effect::Look,
    pending: |call, actions| actions.push(Action::Get(Key::new(call.key), None)),
};

pub(super) static WRITE: Method = Method { name: "write", kinds: &[Register], ..INSERT };
pub(super) static READ: Method = Method { name: "read", kinds: &[Register], ..GET };

/// # Sets and multisets
impl<S: 'static> Handle<S> {
    /// Lets the thread add to a set or multiset. `add` returns whether it added the value.
    #[expect(clippy::should_implement_trait, reason = "it is named after the operation")]
    pub fn add(self, mut add: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(&ADD, move |state, call, stopwatch| {
            let added = stopwatch.time(|| add(state, call.key));
            stopwatch.record(Action::Add(Key::new(call.key), added));
        })
    }

    /// Lets the thread remove a value from a set or multiset, or a key from a map. `remove` returns
    /// whether it was there.
    pub fn remove(self, mut remove: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(&REMOVE, move |state, call, stopwatch| {
            let found = stopwatch.time(|| remove(state, call.key));
            stopwatch.record(Action::Remove(Key::new(call.key), found));
        })
    }

    /// Lets the thread ask a set whether it has a value, or a map whether it has a key.
    pub fn contains(self, mut contains: impl FnMut(&mut S, u64) -> bool + Send + 'static) -> Self {
        self.with(&CONTAINS, move |state, call, stopwatch| {
            let found = stopwatch.time(|| contains(state, call.key));
            stopwatch.record(Action::Contains(Key::new(call.key), found));
        })
    }
}

/// # Maps and registers
impl<S: 'static> Handle<S> {
    /// Lets the thread write a map's entry. `insert` takes the key and then the value.
    pub fn insert(self, insert: impl FnMut(&mut S, u64, u64) + Send + 'static) -> Self {
        self.writing(&INSERT, insert)
    }

    /// Lets the thread remove a map's entry. `delete` returns the value that the key had.
    pub fn delete(
        self,
        mut delete: impl FnMut(&mut S, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with(&DELETE, move |state, call, stopwatch| {
            let found = stopwatch.time(|| delete(state, call.key));
            stopwatch.record(Action::Delete(Key::new(call.key), found.map(Value::new)));
        })
    }

    /// Lets the thread read a map's entry.
    pub fn get(self, get: impl FnMut(&mut S, u64) -> Option<u64> + Send + 'static) -> Self {
        self.reading(&GET, get)
    }

    /// Lets the thread write a register.
    pub fn write(self, mut write: impl FnMut(&mut S, u64) + Send + 'static) -> Self {
        self.writing(&WRITE, move |state, _, value| write(state, value))
    }

    /// Lets the thread read a register. `read` returns `None` before the first write.
    pub fn read(self, mut read: impl FnMut(&mut S) -> Option<u64> + Send + 'static) -> Self {
        self.reading(&READ, move |state, _| read(state))
    }

    fn writing(
        self,
        method: &'static Method,
        mut write: impl FnMut(&mut S, u64, u64) + Send + 'static,
    ) -> Self {
        self.with(method, move |state, call, stopwatch| {
            stopwatch.time(|| write(state, call.key, call.value));
            stopwatch.record(Action::Insert(Key::new(call.key), Value::new(call.value)));
        })
    }

    fn reading(
        self,
        method: &'static Method,
        mut read: impl FnMut(&mut S, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with(method, move |state, call, stopwatch| {
            let found = stopwatch.time(|| read(state, call.key));
            stopwatch.record(Action::Get(Key::new(call.key), found.map(Value::new)));
        })
    }
}
