//! Containers built from locks and the standard library's collections.

mod cached;
mod mutex;
mod sequential;
mod sharded_bag;
mod sharded_heap;
pub(crate) mod shards;

use linmon::Kind;

use self::{
    cached::{Cached, Refresh},
    mutex::{MutexQueue, MutexStack},
    sequential::{MaxHeap, MinHeap},
    sharded_bag::{EmptyPass, ShardedBag},
    sharded_heap::{Scan, ShardedHeap},
};
use crate::{Entry, Expected};

/// The two simplest structures, which open the catalogue.
pub(crate) const REFERENCE: &[Entry] = &[
    Entry {
        name: "mutex-stack",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "a mutex around a Vec",
        run: |stress| stress.stack(MutexStack::default),
    },
    Entry {
        name: "mutex-queue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "a mutex around a VecDeque",
        run: |stress| stress.queue(MutexQueue::default),
    },
];

pub(crate) const ENTRIES: &[Entry] = &[
    Entry {
        name: "sharded-bag",
        kind: Kind::Bag,
        expected: Expected::Linearizable,
        description: "a bag in locked shards, which locks them all before it says empty",
        run: |stress| stress.bag(|| ShardedBag::new(EmptyPass::Confirm)),
    },
    Entry {
        name: "buggy-sharded-bag",
        kind: Kind::Bag,
        expected: Expected::Violation,
        description: "sharded-bag that is empty if each shard in turn was",
        run: |stress| stress.bag(|| ShardedBag::new(EmptyPass::Believe)),
    },
    Entry {
        name: "sharded-heap",
        kind: Kind::PriorityQueue,
        expected: Expected::Linearizable,
        description: "a max-heap in locked shards, scanned under two-phase locking",
        run: |stress| stress.priority_queue(|| ShardedHeap::<MaxHeap>::new(Scan::KeepsLocks)),
    },
    Entry {
        name: "buggy-sharded-heap",
        kind: Kind::PriorityQueue,
        expected: Expected::Violation,
        description: "sharded-heap whose scan holds one lock at a time",
        run: |stress| stress.priority_queue(|| ShardedHeap::<MaxHeap>::new(Scan::ReleasesLocks)),
    },
    Entry {
        name: "sharded-min-heap",
        kind: Kind::MinPriorityQueue,
        expected: Expected::Linearizable,
        description: "a min-heap in locked shards, scanned under two-phase locking",
        run: |stress| stress.min_priority_queue(|| ShardedHeap::<MinHeap>::new(Scan::KeepsLocks)),
    },
    Entry {
        name: "buggy-sharded-min-heap",
        kind: Kind::MinPriorityQueue,
        expected: Expected::Violation,
        description: "sharded-min-heap whose scan holds one lock at a time",
        run: |stress| {
            stress.min_priority_queue(|| ShardedHeap::<MinHeap>::new(Scan::ReleasesLocks))
        },
    },
    Entry {
        name: "peek-stack",
        kind: Kind::Stack,
        expected: Expected::Linearizable,
        description: "a locked stack whose peek reads a cache",
        run: |stress| stress.stack_with_peeks(|| Cached::new(Refresh::UnderLock)),
    },
    Entry {
        name: "buggy-peek-stack",
        kind: Kind::Stack,
        expected: Expected::Violation,
        description: "peek-stack that writes its cache after unlocking",
        run: |stress| stress.stack_with_peeks(|| Cached::new(Refresh::AfterUnlock)),
    },
    Entry {
        name: "peek-queue",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "a locked queue whose peek reads a cache",
        run: |stress| stress.queue_with_peeks(|| Cached::new(Refresh::UnderLock)),
    },
    Entry {
        name: "buggy-peek-queue",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "peek-queue that writes its cache after unlocking",
        run: |stress| stress.queue_with_peeks(|| Cached::new(Refresh::AfterUnlock)),
    },
    Entry {
        name: "peek-heap",
        kind: Kind::PriorityQueue,
        expected: Expected::Linearizable,
        description: "a locked max-heap whose peek reads a cache",
        run: |stress| {
            stress.priority_queue_with_peeks(|| Cached::<MaxHeap>::new(Refresh::UnderLock))
        },
    },
    Entry {
        name: "buggy-peek-heap",
        kind: Kind::PriorityQueue,
        expected: Expected::Violation,
        description: "peek-heap that writes its cache after unlocking",
        run: |stress| {
            stress.priority_queue_with_peeks(|| Cached::<MaxHeap>::new(Refresh::AfterUnlock))
        },
    },
    Entry {
        name: "peek-min-heap",
        kind: Kind::MinPriorityQueue,
        expected: Expected::Linearizable,
        description: "a locked min-heap whose peek reads a cache",
        run: |stress| {
            stress.min_priority_queue_with_peeks(|| Cached::<MinHeap>::new(Refresh::UnderLock))
        },
    },
    Entry {
        name: "buggy-peek-min-heap",
        kind: Kind::MinPriorityQueue,
        expected: Expected::Violation,
        description: "peek-min-heap that writes its cache after unlocking",
        run: |stress| {
            stress.min_priority_queue_with_peeks(|| Cached::<MinHeap>::new(Refresh::AfterUnlock))
        },
    },
];
