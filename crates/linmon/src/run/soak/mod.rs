//! The soak: all rounds run on one structure, and each is checked while the next is recorded.
//!
//! ```text
//!   workers   | round 1 | round 2 | round 3 |         | round 4 |
//!   judge               | round 1           | round 2           | round 3 ...
//! ```
//!
//! No operation spans two rounds, so the judge never waits for a straggler. Rounds are handed over
//! with no queue between: when the judge is behind, the workers wait, and nothing is dropped.

mod judge;
mod window;

use std::{
    panic,
    sync::mpsc::{self, SyncSender},
    thread,
};

use linmon_history::Operation;
use linmon_monitor::Verdict;

use super::{
    Progress,
    pace::Pace,
    rig::{Mishap, Rig, mishap_of},
};
use crate::{Error, outcome::Finding};
use judge::Judge;

/// The operations of one round, in order of call.
struct Round {
    operations: Vec<Operation>,
    /// What cut it short.
    mishap: Option<Mishap>,
}

pub(super) fn run(rig: &mut Rig, pace: &Pace, progress: &mut Progress) -> Result<Finding, Error> {
    let unbuilt = mishap_of(rig.build(1))?;
    let judge = Judge::new(rig.stress, rig.header(), &rig.shape)?;
    let keeps_values = judge.is_online();
    let (history, verdict, mut mishap) = thread::scope(|scope| {
        let (hand_over, rounds) = mpsc::sync_channel(0);
        let judging = thread::Builder::new().name("linmon-judge".to_owned());
        let judging = judging.spawn_scoped(scope, || judge.hear(rounds, pace, progress));
        let judging =
            judging.map_err(|cause| Error::Spawn { thread: rig.stress.threads, cause })?;
        let recorded = record(rig, unbuilt, keeps_values, pace, hand_over);
        let judged = judging.join().unwrap_or_else(|payload| panic::resume_unwind(payload));
        recorded.and(judged)
    })?;
    if mishap.is_none() && matches!(verdict, Verdict::Linearizable(_)) {
        mishap = mishap_of(rig.dismantle())?;
    }
    Ok(Finding::new(history, verdict, mishap, rig.stress.hang_timeout))
}

/// Records rounds until the last, or until the judge stops listening.
fn record(
    rig: &mut Rig,
    mut mishap: Option<Mishap>,
    keeps_values: bool,
    pace: &Pace,
    hand_over: SyncSender<Round>,
) -> Result<(), Error> {
    for round in 1.. {
        let mut last = true;
        if mishap.is_none() {
            mishap = mishap_of(rig.work(round, pace).and_then(|plan| {
                last = pace.ends_after(round);
                rig.drain(&plan, if keeps_values && !last { plan.leftover } else { 0 })
            }))?;
        }
        last |= mishap.is_some();
        let round = Round { operations: rig.collect()?, mishap: mishap.take() };
        if hand_over.send(round).is_err() || last {
            break;
        }
    }
    Ok(())
}
