//! Structures whose values are looked up: a set, a multiset, a map and a register.

mod copy_on_write;
mod harris;
mod seqlock;
mod striped;

use linmon::Kind;

use self::{
    copy_on_write::{CopyOnWriteMap, Publish},
    harris::{HarrisSet, Remover},
    seqlock::{Seqlock, Validation},
    striped::{Removal, StripedMultiset},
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
