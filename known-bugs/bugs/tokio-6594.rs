//! A bounded channel, through its async calls and its lengths.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(|| tokio::sync::mpsc::channel(16))
        .capacity(16)
        .many_senders()
        .send_async(async |tx, value| tx.send(value).await.is_ok())
        .recv_async(async |rx| rx.recv().await)
        .len(|rx| rx.len())
        .is_empty(|rx| rx.is_empty());
    known_bugs::run(|stress| stress.channel(channel))
}
