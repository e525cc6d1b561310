//! An unbounded channel, through its async calls. It has one receiver, since the fixed version has
//! other faults among several; see the survey.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(flume::unbounded)
        .many_senders()
        .send_async(async |tx, value| tx.send_async(value).await.is_ok())
        .recv_async(async |rx| rx.recv_async().await.ok());
    known_bugs::run(|stress| stress.channel(channel))
}
