//! The preemptive scheduler, which finds the bugs: all threads run at once, and signals pause them
//! inside their operations.
//!
//! | module | job |
//! |---|---|
//! | `scheduler` | starts the threads on each round together, and gives each its alarm |
//! | `random` | pauses every thread again and again, at random moments |
//! | `lending` | a kind of pause, during which other threads make only a few calls |
//! | `first_call` | pauses one thread once, within its first call |
//! | `latency` | learns how long it takes to set an alarm |

mod first_call;
mod latency;
mod lending;
mod random;
mod scheduler;

use std::sync::Arc;

use foldhash::HashMap;
use linmon_history::{History, Operation, Stamp, Thread};

use crate::{
    clock::Ticks,
    error::Error,
    exec::{Batch, Finding, RecordedPause, Round, Runner, Timekeeper, check_batch},
    os::Unwinder,
    progress::Phase,
    workload::{Plan, Series},
};
use scheduler::PreemptiveScheduler;

/// Runs the first rounds of `plans` as one batch. Only the last finding can be a failure.
pub(crate) fn run_batch(
    runner: &mut Runner,
    series: &Series,
    plans: &[Plan],
    timekeeper: &Timekeeper,
) -> Result<Vec<Finding>, Error> {
    let mut batch = runner.build(plans)?;
    execute(runner, &mut batch, plans, series, timekeeper)?;
    // Values that stay inside put the structure's `Drop` to the test.
    let leaves_values = runner.workers.account().is_used() && plans[0].seed.is_multiple_of(4);
    runner.drain(&mut batch, leaves_values, series.time_limit)?;

    let (mut findings, mut last) = check_batch(runner, batch)?;
    if last.is_failure() {
        last.origin = Some((*series, plans[findings.len()]));
        last.pauses = pauses_across(runner, &last.history, last.failing_operations());
    }
    findings.push(last);
    Ok(findings)
}

/// Runs a round on each structure of `batch`, by its one of `plans`, which are of `series`.
pub(crate) fn execute(
    runner: &mut Runner,
    batch: &mut Batch,
    plans: &[Plan],
    series: &Series,
    timekeeper: &Timekeeper,
) -> Result<(), Error> {
    runner.facts.phases.enter(Phase::Racing);
    let assigned = |(round, plan): (&mut Round, _)| round.workload.scripts(&round.roles, plan);
    let assignments: Vec<_> = batch.rounds.iter_mut().zip(plans).map(assigned).collect();
    for threads in assignments.iter().map(Vec::len) {
        let (fewest, most) = runner.facts.threads.unwrap_or((threads, threads));
        runner.facts.threads = Some((fewest.min(threads), most.max(threads)));
    }
    (0..runner.workers.count()).for_each(|thread| runner.workers.journal(thread).pauses().clear());
    let stop = runner.workers.resume();
    let scheduler = PreemptiveScheduler::new(&assignments, series, plans[0].seed, stop.clone());
    let work = assignments.len() as u64 * series.work_of_round;
    timekeeper.add_work(if scheduler.is_parallel() { work } else { work / 2 });
    runner.execute(batch, assignments, Arc::new(scheduler), || {
        if timekeeper.must_stop() {
            stop.halt();
        }
    })
}

/// The pauses of the latest batch in those operations of `history` that are one of `failing_operations`,
/// or overlap one.
pub(crate) fn pauses_across(
    runner: &Runner,
    history: &History,
    failing_operations: &[Operation],
) -> Vec<RecordedPause> {
    // A call that never returned would overlap all that came later.
    let overlaps = |operation: &Operation, anchor: &Operation| {
        let end = if anchor.is_pending() { anchor.call } else { anchor.returned };
        operation.call <= end && anchor.call <= operation.returned
    };
    let is_across = |it: &&Operation| failing_operations.iter().any(|anchor| overlaps(it, anchor));
    // Of the parts of one call, the first stands for all.
    let across = history.operations().iter().filter(is_across).rev();
    let by_call: HashMap<(Thread, Stamp), _> =
        across.map(|it| ((it.thread, it.call), *it)).collect();

    let (mut pauses, mut unwinder) = (Vec::new(), Unwinder::default());
    for thread in 0..runner.workers.count() {
        let operation =
            |ticks| by_call.get(&(Thread(thread as u32), runner.stamper.stamp(Ticks(ticks))));
        let stacks = runner.workers.journal(thread).pauses().stacks(|tag| operation(tag).is_some());
        pauses.extend(stacks.map(|(tag, stack)| RecordedPause {
            thread: Thread(thread as u32),
            operation: operation(tag).copied(),
            calls: unwinder.addresses(&stack),
        }));
    }
    pauses
}
