use std::time::Duration;

use linmon::{Handle, Tracked};
use oneshot::{AsyncReceiver, Sender};

fn sender(tx: Sender<Tracked>) -> Handle<Sender<Tracked>> {
    Handle::new(tx)
        .call("is_closed", |tx, _| tx.is_closed())
        .call_once("send", |tx, value| tx.send(Tracked::new(value)).map_err(|it| it.into_inner()))
}

#[test]
fn blocking() {
    hunt::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = oneshot::channel();
            team.add(sender(tx));
            team.add(
                Handle::new(rx)
                    .call("try_recv", |rx, _| rx.try_recv())
                    .call("recv_timeout", |rx, _| rx.recv_timeout(Duration::ZERO))
                    .call("is_closed", |rx, _| rx.is_closed())
                    .call("has_message", |rx, _| rx.has_message()),
            );
        })
    });
}

#[test]
fn future() {
    let reason = "the drop of a receiver frees the channel while the sender is waking it; \
                  [reported](https://github.com/faern/oneshot/issues/87)";
    hunt::finds(reason, |stress| {
        stress.calls(|team| {
            let (tx, rx) = oneshot::async_channel();
            team.add(sender(tx));
            team.add(
                Handle::<AsyncReceiver<_>>::new(rx)
                    .call("is_closed", |rx, _| rx.is_closed())
                    .call("has_message", |rx, _| rx.has_message())
                    .call_async("recv", async |rx, _| rx.await),
            );
        })
    });
}
