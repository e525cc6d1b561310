//! A watch channel as its own model.
//!
//! `borrow` is left out, because with it the fixed version fails too. Its `send` stores the value and
//! only then raises the version. In between, a receiver can borrow the new value and see `changed`
//! return for an older one. Its next `changed` then returns too, though nothing newer was sent.

use linmon::Handle;

fn main() -> std::process::ExitCode {
    known_bugs::run(|stress| {
        stress.calls(|team| {
            let (tx, rx) = tokio::sync::watch::channel(0);
            team.add(Handle::new(tx).call("send", |tx, value| tx.send(value).is_ok()));
            team.fill(|| {
                Handle::new(rx.clone()).call_async("changed", async |rx, _| rx.changed().await)
            });
        })
    })
}
