use std::sync::Arc;

use futures::{
    FutureExt, StreamExt,
    channel::{mpsc, oneshot},
    future::{self, AbortHandle, Abortable, FusedFuture},
    stream::FuturesUnordered,
    task::AtomicWaker,
};
use linmon::{Handle, Tracked};

#[test]
fn oneshot() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = oneshot::channel();
            team.add(
                Handle::new(tx)
                    .call("is_canceled", |tx, _| tx.is_canceled())
                    .call_async("cancellation", async |tx, _| tx.cancellation().await)
                    .call_once("send", |tx, value| tx.send(Tracked::new(value))),
            );
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call("is_terminated", |rx, _| rx.is_terminated())
                    .call_async("recv", async |rx, _| rx.await),
            );
        })
    });
}

#[test]
fn mpsc_close() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::unbounded();
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call_async("next", async |rx, _| rx.next().await),
            );
            team.fill(|| {
                Handle::new(tx.clone())
                    .call("send", |tx, value| tx.unbounded_send(value).is_ok())
                    .call_once("close_channel", |tx, _| tx.close_channel())
            });
        })
    });
}

#[test]
fn mpsc_try_recv() {
    let reason = "after `close`, `try_recv` says \"not closed\" while a send is under way";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::unbounded();
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call("try_recv", |rx, _| rx.try_recv()),
            );
            team.fill(|| {
                Handle::new(tx.clone()).call("send", |tx, v| tx.unbounded_send(v).is_ok())
            });
        })
    });
}

#[test]
fn shared() {
    let reason = "a clone that is cancelled can take the only wake-up with it; \
                  [reported](https://github.com/rust-lang/futures-rs/issues/2706)";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = oneshot::channel();
            let shared = rx.shared();
            team.add(Handle::new(tx).call_once("send", |tx, value| tx.send(value).is_ok()));
            team.fill(|| {
                Handle::new(shared.clone())
                    .call("poll_and_drop", |it, _| _ = it.clone().now_or_never())
                    .call_async("await", async |it, _| it.clone().await)
            });
        })
    });
}

#[test]
fn abortable() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (handle, registration) = AbortHandle::new_pair();
            team.add(
                Handle::new(Abortable::new(future::pending::<()>(), registration))
                    .call("is_aborted", |it, _| it.is_aborted())
                    .call_async("await", async |it, _| it.await),
            );
            team.fill(|| Handle::new(handle.clone()).call_once("abort", |it, _| it.abort()));
        })
    });
}

#[test]
fn abortable_clones() {
    let reason = "clones share one waker, so `abort` wakes only one; \
                  [reported](https://github.com/rust-lang/futures-rs/issues/2168)";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (task, handle) = future::abortable(future::pending::<()>());
            team.add(Handle::new(handle).call_once("abort", |it, _| it.abort()));
            team.fill(|| Handle::new(task.clone()).call_async("await", async |it, _| it.await));
        })
    });
}

#[test]
fn atomic_waker() {
    use std::{
        sync::atomic::{AtomicU64, Ordering::Relaxed},
        task::Poll,
    };

    hunt::run(|stress| {
        stress.calls(|team| {
            let flag = Arc::new((AtomicWaker::new(), AtomicU64::new(0)));
            team.add(Handle::new(flag.clone()).call_async("wait", async |flag, _| {
                future::poll_fn(|context| {
                    flag.0.register(context.waker());
                    if flag.1.swap(0, Relaxed) > 0 { Poll::Ready(()) } else { Poll::Pending }
                })
                .await
            }));
            team.fill(|| {
                Handle::new(flag.clone()).call("signal", |flag, _| {
                    flag.1.store(1, Relaxed);
                    flag.0.wake();
                })
            });
        })
    });
}

#[test]
fn futures_unordered() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (senders, receivers): (Vec<_>, FuturesUnordered<_>) =
                (0..2).map(|_| oneshot::channel::<Tracked>()).unzip();
            // The order in which they come out is that of their wakes, and not of their sends.
            let next = async |all: &mut FuturesUnordered<_>, _| all.next().await.is_some();
            team.add(Handle::new(receivers).call_async("next", next));
            for tx in senders {
                team.add(Handle::new(tx).call_once("send", |tx, v| _ = tx.send(Tracked::new(v))));
            }
        })
    });
}

#[test]
fn mpsc_bounded() {
    let reason = "a sender queues up for room before it pushes, so the receive of another's value \
                  can make it ready; and `try_send` says \"full\" until `close` has woken its sender";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = mpsc::channel(0);
            team.add(
                Handle::new(rx)
                    .call("close", |rx, _| rx.close())
                    .call_async("next", async |rx, _| rx.next().await),
            );
            team.fill(|| {
                Handle::new(tx.clone())
                    .call("try_send", |tx, value| tx.try_send(value))
                    .call_async("ready", async |tx, _| {
                        future::poll_fn(|it| tx.poll_ready(it)).await
                    })
            });
        })
    });
}
