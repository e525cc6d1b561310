//! The first pass over a history in memory, with the keys of a long one shared among the cores.

use std::thread;

use linmon_history::{Header, Key, Operation, Stamp};

use super::{
    features::Features,
    pass::{Doubts, FirstPass},
    table::Unknown,
};

/// The fewest operations that are worth a thread.
const LEAST_SHARE: usize = 100_000;
/// Every thread reads every operation, so more than this gain little.
const MOST_SHARES: usize = 8;

/// What the monitors do not accept.
pub(in crate::keyed) fn doubts_of(
    header: &Header,
    features: Features,
    operations: &[Operation],
) -> Result<Doubts, Unknown> {
    let shares = if features.whole { 1 } else { shares_for(operations) };
    let run = |share| doubts_of_share(FirstPass::new(header, features), operations, share, shares);
    thread::scope(|scope| {
        let spawn = |share| (share, thread::Builder::new().spawn_scoped(scope, move || run(share)));
        let others: Vec<_> = (1..shares).map(spawn).collect();
        let mut doubts = run(0)?;
        for (share, spawned) in others {
            // Where the system refuses a thread, its share is done here.
            let theirs = spawned.ok().and_then(|it| it.join().ok()).unwrap_or_else(|| run(share));
            doubts.keys.extend(theirs?.keys);
        }
        doubts.keys.sort_unstable();
        Ok(doubts)
    })
}

fn shares_for(operations: &[Operation]) -> usize {
    let most = (operations.len() / LEAST_SHARE).min(MOST_SHARES);
    let mut sample = operations.iter().step_by(LEAST_SHARE / 16).map(|it| it.action.key());
    let first = sample.next().flatten();
    if most < 2 || sample.all(|key| key == first) {
        return 1;
    }
    thread::available_parallelism().map_or(1, usize::from).min(most)
}

fn doubts_of_share(
    mut pass: FirstPass,
    operations: &[Operation],
    share: usize,
    shares: usize,
) -> Result<Doubts, Unknown> {
    if shares == 1 {
        pass.feed(operations)?;
    } else {
        let mut ours = Vec::new();
        for batch in operations.chunks(256) {
            ours.resize(batch.len(), batch[0]);
            let mut count = 0;
            // Copying all and counting some avoids a branch that cannot be predicted.
            for operation in batch {
                ours[count] = *operation;
                count += usize::from(share_of(operation, shares) == share);
            }
            pass.feed(&ours[..count])?;
        }
    }
    pass.advance(Stamp::NEVER);
    Ok(pass.doubts())
}

fn share_of(operation: &Operation, shares: usize) -> usize {
    const GOLDEN_RATIO: u64 = 0x9E37_79B9_7F4A_7C15;
    let hash = operation.action.key().map_or(0, Key::get).wrapping_mul(GOLDEN_RATIO);
    ((hash >> 48) as usize * shares) >> 16
}
