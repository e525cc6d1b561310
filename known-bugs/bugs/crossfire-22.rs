//! A channel for one value, through its async calls.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(|| crossfire::mpmc::bounded_async(1))
        .capacity(1)
        .many_senders()
        .many_receivers()
        .send_async(async |tx, value| tx.send(value).await.is_ok())
        .recv_async(async |rx| rx.recv().await.ok());
    known_bugs::run(|stress| stress.channel(channel))
}
