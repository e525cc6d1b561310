//! Structures whose values are looked up: a set, a multiset, maps, a cache and a register.

mod copy_on_write;
mod harris;
mod leaves;
mod resizing;
mod seqlock;
mod striped;
mod victim_cache;

use linmon::Kind;

use self::{
    copy_on_write::{CopyOnWriteMap, Publish},
    harris::{HarrisSet, Remover},
    leaves::Fault,
    resizing::{Noted, ResizingMap},
    seqlock::{Seqlock, Validation},
    striped::{Removal, StripedMultiset},
    victim_cache::{Demotion, VictimCache},
};
use crate::{Entry, Expected};

pub(crate) const ENTRIES: &[Entry] = &[
    Entry {
        name: "harris-set",
        kind: Kind::Set,
        expected: Expected::Linearizable,
        description: "the lock-free sorted list of Harris and Michael",
        run: |stress| stress.set(|| HarrisSet::new(Remover::Marker)),
    },
    Entry {
        name: "buggy-harris-set",
        kind: Kind::Set,
        expected: Expected::Violation,
        description: "harris-set whose remove succeeds even if another marked the node first",
        run: |stress| stress.set(|| HarrisSet::new(Remover::Finder)),
    },
    Entry {
        name: "striped-multiset",
        kind: Kind::Multiset,
        expected: Expected::Linearizable,
        description: "counts in hash tables, with a lock for each stripe of values",
        run: |stress| stress.multiset(|| StripedMultiset::new(Removal::OneLock)),
    },
    Entry {
        name: "buggy-striped-multiset",
        kind: Kind::Multiset,
        expected: Expected::Violation,
        description: "striped-multiset whose remove unlocks between its check and its change",
        run: |stress| stress.multiset(|| StripedMultiset::new(Removal::CheckThenAct)),
    },
    Entry {
        name: "cow-map",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "a lock-free hash map whose buckets are copied on write",
        run: |stress| stress.map(|| CopyOnWriteMap::new(Publish::IfUnchanged)),
    },
    Entry {
        name: "buggy-cow-map",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "cow-map that swaps its copy in without comparing, and so loses updates",
        run: |stress| stress.map(|| CopyOnWriteMap::new(Publish::Blindly)),
    },
    Entry {
        name: "leaf-map",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "an ordered map of locked leaves, with every operation of a map",
        run: |stress| leaves::run(stress, Fault::None),
    },
    Entry {
        name: "check-then-insert-map",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "leaf-map whose insert-if-absent unlocks between its check and its insert",
        run: |stress| leaves::run(stress, Fault::CheckThenInsert),
    },
    Entry {
        name: "lost-update-map",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "leaf-map whose update unlocks between its read and its write",
        run: |stress| leaves::run(stress, Fault::LostUpdate),
    },
    Entry {
        name: "skipping-scan-map",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "leaf-map whose scan lists the leaves first, and misses one that splits off",
        run: |stress| leaves::run(stress, Fault::ListsLeavesFirst),
    },
    Entry {
        name: "resizing-map",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "a hash table of locked buckets that stays in use while it grows",
        run: |stress| stress.map(|| ResizingMap::new(Noted::All)),
    },
    Entry {
        name: "buggy-resizing-map",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "resizing-map that brings back a key which was removed while it grew",
        run: |stress| stress.map(|| ResizingMap::new(Noted::OnlyInserts)),
    },
    Entry {
        name: "victim-cache",
        kind: Kind::Map,
        expected: Expected::Linearizable,
        description: "a cache whose evicted entries stay for a while in a second tier",
        run: |stress| {
            stress.clone().allow_eviction(true).map(|| VictimCache::new(Demotion::Locked))
        },
    },
    Entry {
        name: "buggy-victim-cache",
        kind: Kind::Map,
        expected: Expected::Violation,
        description: "victim-cache that unlocks before an evicted entry reaches the second tier",
        run: |stress| {
            stress.clone().allow_eviction(true).map(|| VictimCache::new(Demotion::Unlocked))
        },
    },
    Entry {
        name: "seqlock",
        kind: Kind::Register,
        expected: Expected::Linearizable,
        description: "a register of two words under a sequence lock",
        run: |stress| stress.register(|| Seqlock::new(Validation::EvenAndUnchanged)),
    },
    Entry {
        name: "buggy-seqlock",
        kind: Kind::Register,
        expected: Expected::Violation,
        description: "seqlock whose reader does not notice a write that began before it",
        run: |stress| stress.register(|| Seqlock::new(Validation::Unchanged)),
    },
];
