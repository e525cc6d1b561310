//! An owner, and thieves that steal one value or a batch.

use std::{iter, process::ExitCode};

use crossbeam_deque::{Steal, Worker};
use linmon::{Handle, Kind};

fn retrying<T>(steal: impl FnMut() -> Steal<T>) -> Option<T> {
    iter::repeat_with(steal).find(|attempt| !attempt.is_retry())?.success()
}

fn main() -> ExitCode {
    known_bugs::run(|stress| {
        stress.allow_spurious_empty(true).handles(Kind::Bag, |team| {
            let owner = Worker::new_lifo();
            let stealer = owner.stealer();
            team.add(Handle::new(owner).push(|it, value| it.push(value)).pop(|it| it.pop()));
            team.fill(|| {
                Handle::new((stealer.clone(), Worker::new_lifo()))
                    .pop(|(stealer, _)| retrying(|| stealer.steal()))
                    .pop_batch(|(stealer, own)| {
                        retrying(|| stealer.steal_batch(own));
                        iter::from_fn(|| own.pop()).collect()
                    })
            });
        })
    })
}
