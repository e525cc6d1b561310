//! Finds the ways by which permits can be counted.
//!
//! A way that takes two permits, or upgrades, would make a correct lock seem to have lost some. So
//! before the run each way is tried on a fresh lock, and those that let most threads in are chosen.

use std::{
    sync::{Arc, OnceLock},
    time::Duration,
};

use parking_lot::Mutex;

use super::data_type::{Locks, insides_of};
use crate::{
    error::Error,
    exec::{Runner, check_batch},
    options::Options,
    team::{Make, Team},
    workload::Plan,
};

/// How long a way may wait on a fresh lock before the next is tried. No verdict rests on this.
const PATIENCE: Duration = Duration::from_millis(100);

/// Sets the counting ways of `locks`, and gives `make` back.
pub(super) fn choose_ways(locks: &mut Locks, make: Make) -> Result<Make, Error> {
    let Some(permits) = locks.permits.filter(|_| !cfg!(miri)) else { return Ok(make) };
    let make = Arc::new(Mutex::new(make));
    let mut counts = Vec::new();
    for way in 0..locks.names.len() {
        let only_this = Locks { counting_ways: [way].into(), ..locks.clone() };
        counts.push(count_on_fresh_lock(only_this, &make)?.min(Some(permits)));
    }
    let most = counts.iter().max().filter(|most| most.is_some());
    let most =
        most.ok_or(Error::Team("the lock has `permits`, but no way in has called `shared`"))?;
    locks.is_short_when_fresh = *most < Some(permits);
    locks.counting_ways = (0..counts.len()).filter(|&way| counts[way] == *most).collect();
    Ok(Box::new(move |team| make.lock()(team)))
}

/// How many threads get in at once. `None` if the way returns without taking a permit. If it hangs
/// or panics instead, the run will report that.
fn count_on_fresh_lock(locks: Locks, make: &Arc<Mutex<Make>>) -> Result<Option<usize>, Error> {
    let options = Options {
        hang_timeout: PATIENCE,
        preempt: false,
        save_failures: false,
        ..Options::default()
    };
    let count = Arc::new(OnceLock::new());
    let (make, made) = (Arc::clone(make), Arc::clone(&count));
    let make: Make = Box::new(move |team: &mut Team| {
        make.lock()(team);
        made.get_or_init(|| Arc::clone(&insides_of(team)[0].count));
    });
    let mut runner = Runner::new(&options, Arc::new(locks), 0, make);
    let mut batch = runner.build(&[Plan::default()])?;
    runner.drain(&mut batch, false, None)?;
    let taken =
        count.get().inspect(|count| count.end()).map_or(0, |count| count.counted().admitted);
    let has_returned = batch.incident.is_none();
    // This drops the lock. The verdict is of no interest, since the way may be the wrong one.
    let _ = check_batch(&mut runner, batch);
    Ok((taken > 0 || !has_returned).then_some(taken))
}
