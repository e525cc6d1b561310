//! Work-stealing deques: one owner pushes and pops, and the other threads steal.
//!
//! A steal that the crate says to try again is tried again, never counted as empty.

use crossbeam_deque::{Injector, Steal, Worker};
use crossbeam_utils::Backoff;
use linmon::{Handle, Kind, Team};
use st3::{StealError, fifo};

use super::teams::{CAPACITY, shared};
use crate::{Entry, Expected};

pub(super) const ENTRIES: &[Entry] = &[
    Entry {
        name: "crossbeam-deque-fifo",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_deque::Worker::new_fifo, an owner and thieves: push, pop, steal",
        run: |stress| stress.handles(Kind::Queue, |team| crossbeam_team(team, Worker::new_fifo())),
    },
    Entry {
        name: "crossbeam-deque-lifo",
        kind: Kind::Bag,
        expected: Expected::Linearizable,
        description: "crossbeam_deque::Worker::new_lifo, an owner and thieves: push, pop, steal",
        run: |stress| stress.handles(Kind::Bag, |team| crossbeam_team(team, Worker::new_lifo())),
    },
    Entry {
        name: "crossbeam-injector",
        kind: Kind::Queue,
        expected: Expected::Linearizable,
        description: "crossbeam_deque::Injector: push, steal",
        run: |stress| {
            shared(stress, Kind::Queue, Injector::new, |handle| {
                handle
                    .push(|queue, value| queue.push(value))
                    .pop(|queue| until_settled(|| queue.steal()))
            })
        },
    },
    Entry {
        name: "st3-fifo",
        kind: Kind::Queue,
        expected: Expected::Violation,
        description: "st3::fifo::Worker, an owner and thieves: push, pop, steal_and_pop",
        run: |stress| stress.handles(Kind::Queue, st3_team),
    },
];

fn crossbeam_team(team: &mut Team, worker: Worker<u64>) {
    let stealer = worker.stealer();
    team.add(Handle::new(worker).push(|deque, value| deque.push(value)).pop(|deque| deque.pop()));
    team.fill(|| Handle::new(stealer.clone()).pop(|stealer| until_settled(|| stealer.steal())));
}

fn st3_team(team: &mut Team) {
    let worker = fifo::Worker::new(CAPACITY);
    let stealer = worker.stealer();
    team.capacity(worker.capacity());
    team.add(
        Handle::new(worker)
            .try_push(|queue, value| queue.push(value).is_ok())
            .pop(|queue| queue.pop()),
    );
    team.fill(|| {
        // A steal of one value returns it, and leaves the thief's own queue empty.
        Handle::new((stealer.clone(), fifo::Worker::new(CAPACITY))).pop(|(stealer, own)| {
            until_settled(|| match stealer.steal_and_pop(own, |_| 1) {
                Ok((value, _)) => Steal::Success(value),
                Err(StealError::Empty) => Steal::Empty,
                Err(StealError::Busy) => Steal::Retry,
            })
        })
    });
}

fn until_settled(mut steal: impl FnMut() -> Steal<u64>) -> Option<u64> {
    let backoff = Backoff::new();
    loop {
        match steal() {
            Steal::Success(value) => return Some(value),
            Steal::Empty => return None,
            Steal::Retry => backoff.snooze(),
        }
    }
}
