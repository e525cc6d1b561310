//! The operations that go through the keys of a set or map: scans, ranges and clears.
//!
//! The call of a range has its first key as its `key`, and its last as its `extra`. On a set, a call
//! has the `value` 0.

use std::ops::RangeInclusive;

use linmon_history::{Action, Key, Kind, Scan, Value};

use crate::{
    handle::Handle,
    method::{Call, Effect, Method},
    stopwatch::Stopwatch,
};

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
