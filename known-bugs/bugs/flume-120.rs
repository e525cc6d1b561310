//! An unbounded channel, through its blocking and its async calls.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(flume::unbounded)
        .many_senders()
        .many_receivers()
        .send(|tx, value| tx.send(value).is_ok())
        .send_async(async |tx, value| tx.send_async(value).await.is_ok())
        .recv(|rx| rx.recv().ok())
        .recv_async(async |rx| rx.recv_async().await.ok());
    known_bugs::run(|stress| stress.channel(channel))
}
