//! A channel as a queue with many producers, and its `is_empty`.
//!
//! It is not tested as a `Channel`, which would find another bug in both versions: `len` and
//! `is_empty` count one too few if the last sender goes during the call (tokio's pull request 8062).

use std::process::ExitCode;

use linmon::{Handle, Kind};

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.handles(Kind::Queue, |team| {
            let (tx, rx) = tokio::sync::mpsc::unbounded_channel();
            let receiver = Handle::new((rx, tx.clone()));
            team.add(receiver.pop(|(rx, _)| rx.try_recv().ok()).is_empty(|(rx, _)| rx.is_empty()));
            team.fill(|| Handle::new(tx.clone()).push(|tx, value| tx.send(value).unwrap()));
        })
    })
}
