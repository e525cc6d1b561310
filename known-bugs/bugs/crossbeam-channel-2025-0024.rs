//! An unbounded channel, through its blocking calls.

use std::process::ExitCode;

use linmon::Channel;

fn main() -> ExitCode {
    let channel = Channel::new(crossbeam_channel::unbounded)
        .many_senders()
        .many_receivers()
        .send(|tx, value| tx.send(value).is_ok())
        .recv(|rx| rx.recv().ok());
    known_bugs::run(|stress| stress.channel(channel))
}
