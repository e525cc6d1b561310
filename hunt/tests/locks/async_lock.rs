//! The locks and the semaphore of async-lock.

use std::{pin::pin, sync::Arc};

use async_lock::{
    Mutex, RwLock, RwLockUpgradableReadGuard as Upgradable,
    RwLockUpgradableReadGuardArc as UpgradableArc, RwLockWriteGuard as Write, Semaphore,
};
use linmon::Lock;

#[test]
fn mutex() {
    let lock = Lock::new(|| Arc::new(Mutex::new(())))
        .permits(1)
        .enter_async(async |it, inside| {
            let _guard = it.lock().await;
            inside.alone();
        })
        .enter_async(async |it, inside| {
            let _guard = it.lock_arc().await;
            inside.alone();
        })
        .enter(|it, inside| {
            let _guard = it.lock_blocking();
            inside.alone();
        })
        .enter(|it, inside| it.try_lock().iter().for_each(|_| inside.alone()));
    hunt::run(|stress| stress.lock(lock));
}

fn readers_and_writers() -> Lock<RwLock<()>> {
    Lock::new(|| RwLock::new(()))
        .enter_async(async |it, inside| {
            let _guard = it.write().await;
            inside.alone();
        })
        .enter_async(async |it, inside| {
            let _guard = it.read().await;
            inside.shared();
        })
}

#[test]
fn rw_lock() {
    let lock = readers_and_writers()
        .enter(|it, inside| it.try_write().iter().for_each(|_| inside.alone()))
        .enter(|it, inside| it.try_read().iter().for_each(|_| inside.shared()));
    hunt::run(|stress| stress.lock(lock));
}

#[test]
fn rw_lock_with_upgrades() {
    let lock = readers_and_writers()
        .enter_async(async |it, inside| {
            let guard = it.upgradable_read().await;
            inside.shared();
            let guard = Upgradable::upgrade(guard).await;
            inside.alone();
            let _guard = Write::downgrade(guard);
            inside.shared();
        })
        .enter_async(async |it, inside| {
            match Upgradable::try_upgrade(it.upgradable_read().await) {
                Ok(_guard) => inside.alone(),
                Err(guard) => {
                    let _guard = Upgradable::downgrade(guard);
                    inside.shared();
                }
            }
        });
    hunt::run(|stress| stress.lock(lock));
}

#[test]
fn rw_lock_that_blocks_or_is_in_an_arc() {
    let lock = Lock::new(|| Arc::new(RwLock::new(())))
        .enter(|it, inside| {
            let _guard = it.read_blocking();
            inside.shared();
        })
        .enter(|it, inside| {
            let _guard = Upgradable::upgrade_blocking(it.upgradable_read_blocking());
            inside.alone();
        })
        .enter_async(async |it, inside| {
            let _guard = it.write_arc().await;
            inside.alone();
        })
        .enter_async(async |it, inside| {
            let _guard = UpgradableArc::upgrade(it.upgradable_read_arc().await).await;
            inside.alone();
        });
    hunt::run(|stress| stress.lock(lock));
}

#[test]
fn rw_lock_downgraded_to_upgradable() {
    let lock = readers_and_writers().enter_async(async |it, inside| {
        let guard = it.write().await;
        inside.alone();
        let _guard = Write::downgrade_to_upgradable(guard);
        inside.shared();
    });
    let reason = "`downgrade_to_upgradable` wakes no reader, nor does the later release";
    hunt::finds(reason, |stress| stress.lock(lock));
}

#[test]
fn rw_lock_whose_future_is_kept() {
    let lock = readers_and_writers().enter_async(async |it, inside| {
        let mut first = pin!(it.write());
        drop(first.as_mut().await);
        let _guard = it.write().await;
        inside.alone();
    });
    let reason = "a `write` that has finished takes the next writer's wake-up until it is dropped";
    hunt::finds(reason, |stress| stress.lock(lock));
}

fn semaphore_of(permits: usize) -> Lock<Semaphore> {
    Lock::new(move || Semaphore::new(permits))
        .permits(permits)
        .enter_async(async |it, inside| {
            let _guard = it.acquire().await;
            inside.shared();
        })
        .enter(|it, inside| it.try_acquire().iter().for_each(|_| inside.shared()))
}

#[test]
fn semaphore_of_one() {
    hunt::run(|stress| stress.lock(semaphore_of(1)));
}

#[test]
fn semaphore_of_two() {
    let reason = "two releases in a row wake one waiter, who passes that on only if its poll had \
                  not yet looked at the permits";
    hunt::finds(reason, |stress| stress.lock(semaphore_of(2)));
}

#[test]
fn semaphore_that_blocks() {
    let lock = Lock::new(|| Semaphore::new(2)).permits(2).enter(|it, inside| {
        let _guard = it.acquire_blocking();
        inside.shared();
    });
    let reason = "two releases in a row wake one waiter";
    hunt::finds(reason, |stress| stress.lock(lock));
}
