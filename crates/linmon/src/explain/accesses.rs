//! Picks from a trace the few accesses that a failure comes from, and says what would order them.
//!
//! A data race and a stale load have the same cause: an access of one thread does not happen before
//! an access of another. Mostly the second thread has heard from the first in between, by a load
//! that saw a store. That pair is the *link*, and one of its orderings is too weak.
//!
//! ```text
//!   thread 0   write the slot     store the tail
//!                                       |  the link
//!   thread 1                       load the tail     read the slot
//! ```

use std::collections::BTreeSet;

use linmon_hooks::{Operation, Order};

use crate::{
    memory::{Access, AccessKind, AtomicAccess, Conflict, Trace, acquires, is_pointer, releases},
    source::{Locator, Place, place_of_ordering},
};

/// The most accesses that are shown.
const MOST_SHOWN: usize = 10;

pub(super) struct Analysis<'a> {
    accesses: &'a [Access],
    locator: &'a mut Locator,
    /// The indexes of the accesses that matter.
    pub(super) shown: BTreeSet<usize>,
    pub(super) advice: BTreeSet<String>,
}

/// A store and the load that saw it, each with whether it is strong enough.
struct Link {
    store: (usize, bool),
    load: (usize, bool),
}

impl<'a> Analysis<'a> {
    pub(super) fn of(trace: &'a Trace, locator: &'a mut Locator) -> Self {
        let (shown, advice) = Default::default();
        let mut new = Self { accesses: &trace.accesses, locator, shown, advice };
        if let Some(Conflict { earlier, later }) = trace.conflict {
            new.shown.extend([earlier, later]);
            if !trace.uses_freed_memory() {
                new.explain_by_link(earlier, later);
            }
        }
        for (load, missed) in trace.stale_loads().take(MOST_SHOWN / 4) {
            new.shown.extend([missed, load]);
            if !new.explain_by_link(missed, load) {
                new.explain_by_fences(missed, load);
            }
        }
        if new.advice.is_empty() {
            new.add_interference();
        }
        new
    }

    pub(super) fn place(&mut self, index: usize) -> Option<Place> {
        self.locator.place_among(&self.accesses[index].calls())
    }

    /// What the access with this `index` did, in words.
    pub(super) fn words(&self, index: usize) -> String {
        let Some(&AtomicAccess { order, read, written, missed, .. }) =
            self.accesses[index].atomic()
        else {
            return noun(&self.accesses[index]).to_owned();
        };
        let (name, read) = (noun(&self.accesses[index]), value(read));
        let newer = missed.and_then(|it| self.accesses[it].atomic()?.written).map(value);
        match (name, written.map(value), newer) {
            ("load", _, Some(newer)) => format!("stale {order:?} load of {read}, not {newer},"),
            ("load", ..) => format!("{order:?} load of {read}"),
            ("store", Some(written), _) => format!("{order:?} store of {written}"),
            (_, Some(written), _) => format!("{order:?} {name} from {read} to {written}"),
            (_, None, _) => format!("{order:?} {name} that fails on {read}"),
        }
    }

    /// If a link leads from the access `from` to the access `to`, says what it lacks.
    fn explain_by_link(&mut self, from: usize, to: usize) -> bool {
        let links = (from + 1..=to).rev().filter_map(|load| self.link(from, load, to));
        let strength = |link: &Link| u8::from(link.store.1) + u8::from(link.load.1);
        let best = links.filter(|it| strength(it) < 2).min_by_key(|it| 2 - strength(it));
        let Some(Link { store: (store, releases), load: (load, acquires) }) = best else {
            return false;
        };
        self.shown.extend([store, load]);
        let (writer, reader) = (self.name(store), self.name(load));
        let cure = match (releases, acquires) {
            (false, true) => "the store does not release: give it `Release`",
            (true, _) => "the load does not acquire: give it `Acquire`",
            (false, false) => "neither orders anything: give them `Acquire` and `Release`",
        };
        self.advice.insert(format!("{reader} saw {writer}, but {cure}"));
        true
    }

    /// The link that ends in `load`, if that is one between `from` and `to`.
    fn link(&self, from: usize, load: usize, to: usize) -> Option<Link> {
        let (first, second) = (self.accesses[from].thread, self.accesses[to].thread);
        let loading =
            self.accesses[load].atomic().filter(|_| self.accesses[load].thread == second)?;
        let (store, storing) = (from + 1..=loading.source?).rev().find_map(|index| {
            let Access { thread, address, .. } = self.accesses[index];
            let atomic = self.accesses[index].atomic().filter(|it| it.written.is_some())?;
            ((thread, address) == (first, self.accesses[load].address)).then_some((index, atomic))
        })?;
        Some(Link {
            store: (store, releases(storing.order) || self.has_fence(from, store, releases)),
            load: (load, acquires(loading.order) || self.has_fence(load, to, acquires)),
        })
    }

    /// Whether the thread of the access `from` makes a fence that `is_strong` before the access `to`.
    fn has_fence(&self, from: usize, to: usize, is_strong: fn(Order) -> bool) -> bool {
        let own =
            self.accesses[from..to].iter().filter(|it| it.thread == self.accesses[from].thread);
        own.into_iter().any(|it| matches!(it.kind, AccessKind::Fence(order) if is_strong(order)))
    }

    /// Explains a stale `load` to which no link leads from the store that it `missed`. This is
    /// *store buffering*: each of two threads writes, and then reads what the other writes. At
    /// least one sees the other only if both have a `SeqCst` fence in between.
    fn explain_by_fences(&mut self, missed: usize, load: usize) {
        let address = |it: usize| self.accesses[it].address;
        let atomic =
            |it: &usize| self.accesses[*it].atomic().filter(|_| address(*it) != address(load));
        let mut own_stores = self
            .rest_of_call((0..load).rev(), load)
            .filter(|it| atomic(it).is_some_and(|it| it.written.is_some()));
        let other_load_of = |store: usize| {
            let mut later = self.rest_of_call(missed + 1..self.accesses.len(), missed);
            later.find(|it| {
                address(*it) == address(store)
                    && atomic(it).is_some_and(|it| it.operation != Operation::Store)
            })
        };
        let Some((own_store, other_load)) =
            own_stores.find_map(|it| Some((it, other_load_of(it)?)))
        else {
            return;
        };
        drop(own_stores);
        let is_seq_cst =
            |it: usize| self.accesses[it].atomic().is_some_and(|it| it.order == Order::SeqCst);
        let is_unfenced = |&(store, load): &(usize, usize)| {
            !(is_seq_cst(store)
                || (is_seq_cst(load) && self.accesses[load].writes() == Some(true))
                || self.has_fence(store, load, |it| it == Order::SeqCst))
        };
        let pairs = [(own_store, load), (missed, other_load)];
        let unfenced = Vec::from_iter(pairs.into_iter().filter(is_unfenced));
        self.shown.extend([own_store, other_load]);
        for (store, load) in unfenced {
            let (store, load) = (self.name(store), self.name(load));
            self.advice.insert(format!(
                "{load} can take effect before {store}: if it must not, put `fence(SeqCst)` between them"
            ));
        }
    }

    /// Those of `indexes` that belong to the same call as the access `own`, as far as they do.
    fn rest_of_call(
        &self,
        indexes: impl Iterator<Item = usize>,
        own: usize,
    ) -> impl Iterator<Item = usize> {
        let of_thread =
            indexes.filter(move |&it| self.accesses[it].thread == self.accesses[own].thread);
        of_thread.take_while(|&it| !matches!(self.accesses[it].kind, AccessKind::Call))
    }

    /// For each pause, shows how the accesses of other threads meanwhile collide with the call's
    /// last before it and its first after it.
    fn add_interference(&mut self) {
        let all = self.accesses;
        for before in (1..all.len()).filter(|&it| all[it - 1].thread != all[it].thread) {
            let Some(resumed) = self.rest_of_call(before..all.len(), before - 1).next() else {
                continue;
            };
            let collision = |own: usize| {
                let collides = |&other: &usize| {
                    let writes =
                        all[own].writes().zip(all[other].writes()).is_some_and(|(a, b)| a || b);
                    writes && all[other].address == all[own].address
                };
                Some([own, (before..resumed).rev().find(collides)?])
            };
            let earlier = self.rest_of_call((0..before).rev(), resumed).find_map(collision);
            let later = self.rest_of_call(resumed..all.len(), resumed).find_map(collision);
            for pair in earlier.into_iter().chain(later) {
                if self.shown.len() + pair.len() <= MOST_SHOWN {
                    self.shown.extend(pair);
                }
            }
        }
    }

    /// As in "the store at src/lib.rs:25", where that line has the ordering to change.
    fn name(&mut self, index: usize) -> String {
        let place = place_of_ordering(&self.accesses[index].calls()).or_else(|| self.place(index));
        let place = place.map(|place| format!(" at {place}"));
        format!("the {}{}", noun(&self.accesses[index]), place.unwrap_or_default())
    }
}

/// The conflict of `trace` in one sentence, if it has one.
pub(super) fn conflict_in_words(trace: &Trace, locator: &mut Locator) -> Option<String> {
    let Conflict { earlier, later } = trace.conflict?;
    let [earlier, later] = [earlier, later].map(|index| {
        let access = &trace.accesses[index];
        let place = locator.place_among(&access.calls()).map(|place| {
            match place.function.rsplit("::").next().filter(|name| !name.is_empty()) {
                Some(function) => format!(" in {function} at {place}"),
                None => format!(" at {place}"),
            }
        });
        format!("a {}{}", noun(access), place.unwrap_or_default())
    });
    Some(match trace.uses_freed_memory() {
        true => format!("{later} uses memory after {earlier}"),
        false => format!("{later} and {earlier} are not ordered"),
    })
}

fn noun(access: &Access) -> &'static str {
    match access.kind {
        AccessKind::Call => "call",
        AccessKind::Read => "read",
        AccessKind::Write => "write",
        AccessKind::Free => "free",
        AccessKind::Fence(_) => "fence",
        AccessKind::Atomic(atomic) => match atomic.operation {
            Operation::Load => "load",
            Operation::Store => "store",
            Operation::Swap => "swap",
            Operation::CompareExchange => "compare_exchange",
            Operation::FetchAdd => "fetch_add",
            Operation::FetchSub => "fetch_sub",
            Operation::FetchAnd => "fetch_and",
            Operation::FetchOr => "fetch_or",
            Operation::FetchXor => "fetch_xor",
            Operation::FetchNand => "fetch_nand",
        },
    }
}

/// A pointer is cut to its last digits, which tell it from the others of a short round.
fn value(value: u64) -> String {
    match value as i64 {
        _ if is_pointer(value) => format!("0x..{:04x}", value as u16),
        small @ -999..100_000 => small.to_string(),
        _ => format!("{value:#x}"),
    }
}
