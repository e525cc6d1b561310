//! Primitives that hold the latest value, as registers. Unlike a primitive that is its own model,
//! these fail for a result that is wrong even on one thread, and their rounds can be long.

use std::sync::Arc;

use arc_swap::ArcSwapOption;
use left_right::Absorb;
use linmon::{Handle, Kind};
use tokio::sync::watch;

/// The length of every round. Long rounds spend less of their time on starting threads.
const OPS: usize = 100_000;

#[test]
fn arc_swap() {
    hunt::run(|stress| {
        stress.ops(OPS).handles(Kind::Register, |team| {
            team.share(ArcSwapOption::empty(), |handle| {
                handle
                    .write(|it, value| it.store(Some(Arc::new(value))))
                    .read(|it| it.load().as_deref().copied())
                    .read(|it| it.load_full().as_deref().copied())
            });
        })
    });
}

struct Set(u64);

impl Absorb<Set> for Option<u64> {
    fn absorb_first(&mut self, set: &mut Set, _: &Self) {
        *self = Some(set.0);
    }

    fn sync_with(&mut self, first: &Self) {
        *self = *first;
    }
}

#[test]
fn left_right() {
    hunt::run(|stress| {
        stress.ops(OPS).handles(Kind::Register, |team| {
            let (writer, reader) = left_right::new::<Option<u64>, Set>();
            team.add(Handle::new(writer).write(|it, value| _ = it.append(Set(value)).publish()));
            team.fill(|| Handle::new(reader.clone()).read(|it| *it.enter().unwrap()));
        })
    });
}

#[test]
fn tokio_watch() {
    hunt::run(|stress| {
        stress.ops(OPS).handles(Kind::Register, |team| {
            let (tx, rx) = watch::channel(None);
            team.fill(|| {
                Handle::new((tx.clone(), rx.clone()))
                    .write(|(tx, _), value| _ = tx.send_replace(Some(value)))
                    .read(|(_, rx)| *rx.borrow_and_update())
            });
        })
    });
}
