//! The operations of sets, maps and registers, and what each becomes in the history.
//!
//! The call of a range has its first key as its `key`, and its last as its `extra`. On a set, a call
//! has the `value` 0.

use std::ops::RangeInclusive;

use linmon_history::{
    Action, Condition, Exchange, Found, Key,
    Kind::{self, *},
    Scan, Value,
};

use crate::{
    handle::Handle,
    method::{Call, Effect, Method},
    stopwatch::Stopwatch,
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

pub(super) static SWAP: Method = Method {
    name: "swap",
    kinds: &[Kind::Map, Kind::Register],
    effect: Effect::Put,
    pending: |call, actions| actions.push(Action::Exchange(exchange(call, Condition::Always))),
};

pub(super) static INSERT_IF_ABSENT: Method = Method {
    name: "insert_if_absent",
    pending: |call, actions| actions.push(Action::Exchange(exchange(call, Condition::IfAbsent))),
    ..SWAP
};

pub(super) static TRY_INSERT: Method = Method { name: "try_insert", ..INSERT_IF_ABSENT };

pub(super) static UPDATE: Method = Method {
    name: "update",
    pending: |call, actions| actions.push(Action::Exchange(exchange(call, Condition::IfPresent))),
    ..SWAP
};

/// Its call has the expected value as its `extra`.
pub(super) static COMPARE_EXCHANGE: Method = Method {
    name: "compare_exchange",
    pending: |call, actions| actions.push(Action::Exchange(comparison(call))),
    ..SWAP
};

fn exchange(call: Call, condition: Condition) -> Exchange {
    Exchange::new(Key::new(call.key), condition, Value::new(call.value))
}

fn comparison(call: Call) -> Exchange {
    exchange(call, Condition::IfEqual(Some(Value::new(call.extra))))
}

/// # Exchanges, of maps and registers
///
/// Each closure takes a key and then the new value. A register's key is always 0.
impl<S: 'static> Handle<S> {
    /// Lets the thread write an entry. `swap` returns the value that the key had.
    pub fn swap(self, swap: impl FnMut(&mut S, u64, u64) -> Option<u64> + Send + 'static) -> Self {
        self.with_exchange(&SWAP, Condition::Always, swap)
    }

    /// Lets the thread write an entry unless the key has one. `insert` returns `None` if it did,
    /// and else the value that stays.
    pub fn insert_if_absent(
        self,
        insert: impl FnMut(&mut S, u64, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with_exchange(&INSERT_IF_ABSENT, Condition::IfAbsent, insert)
    }

    /// Like [`insert_if_absent`](Self::insert_if_absent), where `insert` says only whether it did.
    pub fn try_insert(
        self,
        mut insert: impl FnMut(&mut S, u64, u64) -> bool + Send + 'static,
    ) -> Self {
        self.with(&TRY_INSERT, move |state, call, stopwatch| {
            let inserted = stopwatch.time(|| insert(state, call.key, call.value));
            let exchange = exchange(call, Condition::IfAbsent);
            stopwatch.record(Action::Exchange(exchange.with_result(inserted, Found::Unreported)));
        })
    }

    /// Lets the thread replace a value, only if the key has one. `update` returns the old value.
    pub fn update(
        self,
        update: impl FnMut(&mut S, u64, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with_exchange(&UPDATE, Condition::IfPresent, update)
    }

    /// Lets the thread replace a value, only if it is the expected one. `compare` takes the key,
    /// the expected value and the new one; on failure it returns what the key had.
    ///
    /// The expected value is mostly one that the thread has just seen.
    pub fn compare_exchange(
        self,
        mut compare: impl FnMut(&mut S, u64, u64, u64) -> Result<(), Option<u64>> + Send + 'static,
    ) -> Self {
        self.with(&COMPARE_EXCHANGE, move |state, call, stopwatch| {
            let result = stopwatch.time(|| compare(state, call.key, call.extra, call.value));
            let failure = |found: Option<u64>| {
                comparison(call).with_result(false, found.map(Value::new).into())
            };
            stopwatch.record(Action::Exchange(result.map_or_else(failure, |()| comparison(call))));
        })
    }

    fn with_exchange(
        self,
        method: &'static Method,
        condition: Condition,
        mut write: impl FnMut(&mut S, u64, u64) -> Option<u64> + Send + 'static,
    ) -> Self {
        self.with(method, move |state, call, stopwatch| {
            let found = stopwatch.time(|| write(state, call.key, call.value)).map(Value::new);
            stopwatch.record(Action::Exchange(exchange(call, condition).finding(found)));
        })
    }
}

pub(super) static SCAN: Method = Method {
    name: "scan",
    kinds: &[Kind::Set, Kind::Map],
    effect: Effect::Other,
    pending: |_, actions| actions.push(Action::Scan(Scan::new(None, false))),
};

pub(super) static RANGE: Method = Method {
    name: "range",
    pending: |call, actions| actions.push(Action::Scan(range_of(call))),
    ..SCAN
};

pub(super) static CLEAR: Method =
    Method { name: "clear", pending: |_, actions| actions.push(Action::Clear), ..SCAN };

static SCAN_OF_KEYS: Method = Method { kinds: &[Kind::Set], ..SCAN };
static RANGE_OF_KEYS: Method = Method { kinds: &[Kind::Set], ..RANGE };

fn range_of(call: Call) -> Scan {
    Scan::new(Some(Key::new(call.key)..=Key::new(call.extra)), true)
}

/// What a [scan](Handle::scan) shows: the `(key, value)` of a map, or the `u64` of a set.
pub trait Scanned: sealed::Pair {}

impl Scanned for u64 {}
impl Scanned for (u64, u64) {}

mod sealed {
    pub trait Pair {
        const HAS_VALUE: bool;

        fn pair(self) -> (u64, u64);
    }

    impl Pair for u64 {
        const HAS_VALUE: bool = false;

        fn pair(self) -> (u64, u64) {
            (self, self)
        }
    }

    impl Pair for (u64, u64) {
        const HAS_VALUE: bool = true;

        fn pair(self) -> (u64, u64) {
            self
        }
    }
}

/// # All keys of a set or map
///
/// None of these need be atomic. Each may get to each key at any moment of its call.
impl<S: 'static> Handle<S> {
    /// Lets the thread list every entry, in any order and perhaps more than once. It must show each
    /// key that is present throughout, and only values that their keys had during the call.
    pub fn scan<E: Scanned>(self, mut scan: impl FnMut(&mut S) -> Vec<E> + Send + 'static) -> Self {
        self.with(
            if E::HAS_VALUE { &SCAN } else { &SCAN_OF_KEYS },
            move |state, call, stopwatch| {
                let entries = stopwatch.time(|| scan(state));
                record(stopwatch, call, Scan::new(None, false), entries);
            },
        )
    }

    /// Like [`scan`](Self::scan) for the given keys, which must come strictly ascending.
    pub fn range<E: Scanned>(
        self,
        mut range: impl FnMut(&mut S, RangeInclusive<u64>) -> Vec<E> + Send + 'static,
    ) -> Self {
        let method = if E::HAS_VALUE { &RANGE } else { &RANGE_OF_KEYS };
        self.with(method, move |state, call, stopwatch| {
            let entries = stopwatch.time(|| range(state, call.key..=call.extra));
            record(stopwatch, call, range_of(call), entries);
        })
    }

    /// Lets the thread remove every key. Each must be absent at some moment of the call.
    pub fn clear(self, mut clear: impl FnMut(&mut S) + Send + 'static) -> Self {
        self.with(&CLEAR, move |state, _, stopwatch| {
            stopwatch.time(|| clear(state));
            stopwatch.record(Action::Clear);
        })
    }
}

fn record(stopwatch: &mut Stopwatch, call: Call, scan: Scan, entries: Vec<impl Scanned>) {
    stopwatch.record(Action::Scan(scan));
    for (position, (key, value)) in (0..).zip(entries.into_iter().map(sealed::Pair::pair)) {
        let value = if call.value == 0 { key } else { value };
        stopwatch.record(Action::Shown(position, Key::new(key), Value::new(value)));
    }
}
