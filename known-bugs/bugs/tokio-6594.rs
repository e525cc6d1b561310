//! A bounded channel, through its async calls and `is_empty`.
//!
//! It leaves out `len`, which in both versions is one short if the last sender goes during the
//! call. That is another bug, fixed by tokio's pull request 8062.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(|| tokio::sync::mpsc::channel(16))
        .capacity(16)
        .many_senders()
        .send_async(async |tx, value| tx.send(value).await.is_ok())
        .recv_async(async |rx| rx.recv().await)
        .is_empty(|rx| rx.is_empty());
    known_bugs::run(|stress| stress.channel(channel))
}
