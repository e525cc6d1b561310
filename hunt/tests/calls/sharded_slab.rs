//! The first keys are made beforehand. Later ones depend on their thread, and are not compared.

use std::{fmt::Debug, sync::Arc};

use linmon::{Handle, Outcome, Stress, Tracked};
use sharded_slab::{Config, Pool, Slab};

/// The default has room for 4,096 threads, which takes long to build.
struct Small;

impl Config for Small {
    const MAX_THREADS: usize = 128;
    const MAX_PAGES: usize = 12;
    const INITIAL_PAGE_SIZE: usize = 2;
}

/// `remove` is the way to remove a value.
fn test_slab<R: Debug + 'static>(
    stress: Stress,
    remove: fn(&Slab<Tracked, Small>, usize) -> R,
) -> Outcome {
    stress.calls(move |team| {
        let slab = Arc::new(Slab::new_with_config::<Small>());
        let keys = [1, 2].map(|value| slab.insert(Tracked::new(value)).unwrap());
        let key = move |value: u64| keys[value as usize % 2];
        team.fill(|| {
            Handle::new(slab.clone())
                .call("insert", |it, value| it.insert(Tracked::new(value)).is_some())
                .call("get", move |it, value| it.get(key(value)).map(|entry| entry.get()))
                .call("remove", move |it, value| remove(it, key(value)))
        });
    })
}

#[test]
fn take() {
    hunt::run(|stress| test_slab(stress, Slab::take));
}

#[test]
fn remove_without_result() {
    hunt::run(|stress| test_slab(stress, |slab, key| _ = slab.remove(key)));
}

#[test]
fn remove() {
    let reason = "each `remove` of a value says `true` until the removal is complete";
    hunt::finds(reason, |stress| test_slab(stress, Slab::remove));
}

#[test]
fn vacant_entry() {
    let reason = "`take` leaves its slot marked as occupied, so a `get` of the vacant entry panics";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            team.share(Slab::new_with_config::<Small>(), |handle| {
                handle
                    .call("insert_and_take", |it, value| it.take(it.insert(value)?))
                    .call("get_vacant", |it, _| Some(it.contains(it.vacant_entry()?.key())))
            });
        })
    });
}

#[test]
fn pool() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let pool = Arc::new(Pool::<Vec<u64>>::new_with_config::<Small>());
            let keys = [1, 2].map(|value| pool.create_with(|it| it.push(value)).unwrap());
            let key = move |value: u64| keys[value as usize % 2];
            team.fill(|| {
                Handle::new(pool.clone())
                    .call("create", |it, v| it.create().map(|mut new| (new.len(), new.push(v))))
                    .call("get", move |it, value| it.get(key(value)).map(|entry| entry.clone()))
                    .call("clear", move |it, value| _ = it.clear(key(value)))
            });
        })
    });
}
