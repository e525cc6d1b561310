use std::sync::Arc;

use linmon::{Handle, Tracked};
use tokio::sync::{Barrier, Notify, OnceCell, Semaphore, SetOnce, broadcast, mpsc, oneshot, watch};

use crate::slowly;

#[test]
fn oneshot() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = oneshot::channel();
            team.add(
                Handle::new(tx)
                    .call("is_closed", |tx, _| tx.is_closed())
                    .call_async("closed", async |tx, _| tx.closed().await)
                    .call_once("send", |tx, value| tx.send(Tracked::new(value))),
            );
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call("is_empty", |rx, _| rx.is_empty())
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call_async("recv", async |rx, _| match rx.is_terminated() {
                        true => None,
                        false => Some(rx.await),
                    }),
            );
        })
    });
}

fn watcher(rx: watch::Receiver<u64>) -> Handle<watch::Receiver<u64>> {
    Handle::new(rx)
        .call("borrow", |rx, _| *rx.borrow())
        .call("borrow_and_update", |rx, _| *rx.borrow_and_update())
        .call("has_changed", |rx, _| rx.has_changed())
        .call_async("changed", async |rx, _| rx.changed().await)
        .call_async("wait_for", async |rx, _| rx.wait_for(|it| it % 2 == 1).await.map(|it| *it))
}

#[test]
fn watch() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = watch::channel(0);
            team.add(
                Handle::new(tx)
                    .call("send_replace", |tx, value| tx.send_replace(value))
                    .call("send", |tx, value| tx.send(value).is_ok())
                    .call("receiver_count", |tx, _| tx.receiver_count())
                    .call_async("closed", async |tx, _| tx.closed().await),
            );
            team.fill(|| watcher(rx.clone()));
        })
    });
}

#[test]
fn watch_subscribe() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let tx = watch::Sender::new(0);
            team.fill(|| {
                Handle::new((tx.clone(), None))
                    .call("subscribe", |(tx, rx), _| *rx = Some(tx.subscribe()))
                    .call("unsubscribe", |(_, rx), _| *rx = None)
                    .call("has_changed", |(_, rx), _| rx.as_ref().map(|rx| rx.has_changed()))
                    .call("send_replace", |(tx, _), value| tx.send_replace(value))
                    .call_async("closed", async |(tx, _), _| tx.closed().await)
            });
        })
    });
}

#[test]
fn notify_one() {
    hunt::run(|stress| {
        stress.calls(|team| {
            team.share(Notify::new(), |handle| {
                handle
                    .call("notify_one", |it, _| it.notify_one())
                    .call("notify_last", |it, _| it.notify_last())
                    .call_async("notified", async |it, _| it.notified().await)
            });
        })
    });
}

#[test]
fn notify_waiters() {
    hunt::run(|stress| {
        stress.calls(|team| {
            team.share(Notify::new(), |handle| {
                handle
                    .call("notify_waiters", |it, _| it.notify_waiters())
                    .call_async("notified", async |it, _| it.notified().await)
            });
        })
    });
}

#[test]
fn notify_one_and_waiters() {
    let reason = "`notified().await` is two calls, as documented: between them `notify_waiters` \
                  ends the wait, but `notify_one` leaves a permit";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            team.share(Notify::new(), |handle| {
                handle
                    .call("notify_one", |it, _| it.notify_one())
                    .call("notify_waiters", |it, _| it.notify_waiters())
                    .call_async("notified", async |it, _| it.notified().await)
            });
        })
    });
}

#[test]
fn once_cell() {
    hunt::run(|stress| {
        stress.calls(|team| {
            team.share(OnceCell::new(), |handle| {
                handle
                    .call("get", |it, _| it.get().copied())
                    .call_async("get_or_init", async |it, value| {
                        *it.get_or_init(|| slowly(value)).await
                    })
            });
        })
    });
}

#[test]
fn once_cell_set() {
    let reason = "`set` is refused while another is under way, as documented, and `get` then \
                  still gives `None`";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            team.share(OnceCell::new(), |handle| {
                handle
                    .call("get", |it, _| it.get().copied())
                    .call("set", |it, value| it.set(value).is_ok())
            });
        })
    });
}

#[test]
fn set_once() {
    hunt::run(|stress| {
        stress.calls(|team| {
            team.share(SetOnce::new(), |handle| {
                handle
                    .call("get", |it, _| it.get().map(Tracked::get))
                    .call("set", |it, value| it.set(Tracked::new(value)))
                    .call_async("wait", async |it, _| it.wait().await.get())
            });
        })
    });
}

#[test]
fn barrier() {
    hunt::run(|stress| {
        stress.calls(|team| {
            team.share(Barrier::new(2), |handle| {
                handle.call_async("wait", async |it, _| it.wait().await.is_leader())
            });
        })
    });
}

#[test]
fn semaphore() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let semaphore = Arc::new(Semaphore::new(1));
            team.fill(|| {
                Handle::new(semaphore.clone())
                    .call("add_permits", |it, value| it.add_permits(1 + value as usize % 2))
                    .call("try_acquire", |it, _| it.try_acquire().map(|permit| permit.forget()))
                    .call_async("acquire", async |it, _| it.acquire().await.map(|it| it.forget()))
                    .call_once("close", |it, _| it.close())
            });
        })
    });
}

#[test]
fn broadcast() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = broadcast::channel(2);
            team.add(
                Handle::new(tx)
                    .call("send", |tx, value| tx.send(value))
                    .call_async("closed", async |tx, _| tx.closed().await),
            );
            team.fill(|| {
                Handle::new(rx.resubscribe())
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call("len", |rx, _| rx.len())
                    .call_async("recv", async |rx, _| rx.recv().await)
            });
        })
    });
}

#[test]
fn broadcast_subscribe() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let tx = broadcast::Sender::new(2);
            team.fill(|| {
                Handle::new((tx.clone(), None))
                    .call("subscribe", |(tx, rx), _| _ = rx.get_or_insert_with(|| tx.subscribe()))
                    .call("unsubscribe", |(_, rx), _| *rx = None)
                    .call("try_recv", |(_, rx), _| rx.as_mut().map(|rx| rx.try_recv()))
                    .call("send", |(tx, _), value| tx.send(value))
                    .call_async("closed", async |(tx, _), _| tx.closed().await)
            });
        })
    });
}

#[test]
fn mpsc_close() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::unbounded_channel();
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call_async("recv", async |rx, _| rx.recv().await),
            );
            team.fill(|| {
                Handle::new(tx.clone())
                    .call("send", |tx, value| tx.send(value))
                    .call_async("closed", async |tx, _| tx.closed().await)
            });
        })
    });
}

#[test]
fn mpsc_weak() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::channel::<u64>(2);
            team.add(Handle::new(rx).call_async("recv", async |rx, _| rx.recv().await));
            team.add(
                Handle::new((tx.downgrade(), None))
                    .call("upgrade", |it, _| it.0.upgrade().map(|tx| it.1 = Some(tx))),
            );
            team.add(Handle::new(tx).call("try_send", |tx, value| tx.try_send(value).is_ok()));
        })
    });
}

#[test]
fn mpsc_permits() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::channel(1);
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call("is_empty", |rx, _| rx.is_empty())
                    .call_async("recv", async |rx, _| rx.recv().await),
            );
            team.fill(|| {
                Handle::new((tx.clone(), None))
                    .call_async("reserve", async |(tx, own), _| match own {
                        Some(_) => None,
                        None => Some(tx.clone().reserve_owned().await.map(|it| *own = Some(it))),
                    })
                    .call("send", |(_, own), value| own.take().map(|it| _ = it.send(value)))
                    .call("release", |(_, own), _| *own = None)
            });
        })
    });
}

#[test]
fn mpsc_is_closed() {
    let reason = "`is_closed` sees the drop of the last sender before `try_recv` does";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::channel(1);
            team.add(Handle::new(tx).call("try_send", |tx, value| tx.try_send(value).is_ok()));
            team.add(
                Handle::new(rx)
                    .call("is_closed", |rx, _| rx.is_closed())
                    .call("try_recv", |rx, _| rx.try_recv()),
            );
        })
    });
}

#[test]
fn broadcast_counts() {
    let reason = "the drop of a receiver gives up its values one by one, which `Sender::len` sees; \
                  and `upgrade` sees the drop of the last sender before `try_recv` does";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = broadcast::channel(2);
            team.add(
                Handle::new((tx.downgrade(), None))
                    .call("upgrade", |it, _| it.0.upgrade().map(|tx| it.1 = Some(tx))),
            );
            team.add(
                Handle::new(tx)
                    .call("send", |tx, value| tx.send(value))
                    .call("len", |tx, _| tx.len())
                    .call("is_empty", |tx, _| tx.is_empty()),
            );
            team.add(
                Handle::new(rx)
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call("is_empty", |rx, _| rx.is_empty())
                    .call("is_closed", |rx, _| rx.is_closed()),
            );
        })
    });
}

#[test]
fn watch_senders() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = watch::channel(0);
            team.add(watcher(rx).call("mark_unchanged", |rx, _| rx.mark_unchanged()));
            team.fill(|| {
                Handle::new(tx.clone())
                    .call("send", |tx, value| tx.send(value).is_ok())
                    .call("borrow", |tx, _| *tx.borrow())
                    .call("is_closed", |tx, _| tx.is_closed())
            });
        })
    });
}
