//! A read-write lock with upgrades.

fn main() -> std::process::ExitCode {
    let lock = linmon::Lock::new(|| parking_lot::RwLock::new(()))
        .enter(|lock, inside| {
            let _guard = lock.read();
            inside.shared();
        })
        .enter(|lock, inside| {
            let _guard = parking_lot::RwLockUpgradableReadGuard::upgrade(lock.upgradable_read());
            inside.alone();
        });
    known_bugs::run(|stress| stress.lock(lock))
}
