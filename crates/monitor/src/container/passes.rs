//! The passes that decide a container, in memory or from a log.
//!
//! The [`Acceptor`] accepts a linearizable history in one pass, and a second pass finds the order
//! of a bounded one. A doubted history is judged whole, unless it is long. Then only the operations
//! on a few values are collected, from the whole log, since those values may repeat later and a
//! later pop may be pending. The first such values are the acceptor's suspects. If they are no
//! violation, a [`ContainerWatch`] goes through the log again, and finds the values of a witness.

use std::time::Duration;

use linmon_history::{Header, History, Kind, Operation, Stamp};

use super::{
    acceptor::Acceptor,
    capacity::{self, Failure, Linearizer},
    doubt::{Doubt, Level},
    judge::Judge,
    part::Part,
    watch::ContainerWatch,
};
use crate::{
    Assurance, Verdict,
    actions::{is_in_batch, is_length, pick},
    budget::Budget,
    driver::{self, Input, Interruption, Monitor, MustLoad},
};

/// A doubted history of up to this many operations is judged whole, which gives the same witness in
/// every format.
const SHORT: u64 = 1 << 16;

/// A log of up to this many operations is loaded, where that is faster than more passes.
const LOADED: u64 = 1 << 20;

const LINEARIZABLE: Verdict = Verdict::Linearizable(Assurance::Exact);

/// Decides the history of a container in memory.
pub(crate) fn check(history: &History, budget: &Budget) -> Verdict {
    driver::check::<Acceptor>(history.header(), history.operations(), budget)
}

impl Monitor for Acceptor {
    type Features = Level;

    fn least_features(header: &Header) -> Level {
        Level::for_header(header)
    }

    fn new(header: &Header, level: Level, _: &Budget) -> Self {
        Self::at_level(header, level)
    }

    fn feed(&mut self, batch: &[Operation], _: &Budget) -> Result<(), Interruption<Level>> {
        unless_in_doubt(self, |acceptor| acceptor.accept(batch))
    }

    fn advance(&mut self, now: Stamp, _: &Budget) -> Result<(), Interruption<Level>> {
        unless_in_doubt(self, |acceptor| acceptor.accept_until(now))
    }

    fn decide(self, input: &mut Input, budget: &Budget) -> Result<Verdict, MustLoad> {
        let (doubt, needs_order) = (self.doubt, self.needs_one_order());
        let is_long = input.length() > SHORT;
        let suspects = (doubt == Some(Doubt::Broken) && is_long).then(|| self.suspects());
        drop(self);
        if let Some(suspects) = suspects.filter(|suspects| !suspects.is_empty()) {
            // Beyond a push and a pop for each, values repeat or pops are pending. Judging them may
            // then take as long as judging the whole.
            let most = 2 * suspects.len();
            if let Ok(Verdict::Violation(violation)) =
                violation_in_part(input, &Part::new(suspects, []), most, budget)
                && violation.witness.iter().all(stands_alone)
            {
                return Ok(Verdict::Violation(violation));
            }
        }
        let judge = Judge::of_whole(input.header(), budget);
        match (doubt, input.in_memory()) {
            (None, _) if !needs_order => Ok(LINEARIZABLE),
            (None, Some(operations)) => {
                Ok(match capacity::find_order(input.header(), operations, budget) {
                    Ok(()) => LINEARIZABLE,
                    Err(Failure::Violation(part)) => judge.explain_no_order(&part, &part),
                    Err(Failure::Undecided(reason)) => Verdict::Unknown(reason),
                })
            }
            (None, None) => find_order_in_log(input, budget),
            (Some(_), Some(operations)) => Ok(judge.verdict(operations, operations)),
            (Some(Doubt::Broken), None) if input.length() > LOADED => {
                prove_violation(input, budget)
            }
            (Some(_), None) => Err(MustLoad),
        }
    }
}

/// Runs `step`, unless the acceptor already has a doubt. A doubt is stored and does not end the
/// pass, because the rest of a log must still be read in case it is damaged.
fn unless_in_doubt(
    acceptor: &mut Acceptor,
    step: impl FnOnce(&mut Acceptor) -> Result<(), Doubt>,
) -> Result<(), Interruption<Level>> {
    if acceptor.doubt.is_none() {
        match step(acceptor) {
            Err(Doubt::Needs(level)) => return Err(Interruption::Restart(level)),
            stepped => acceptor.doubt = stepped.err(),
        }
    }
    Ok(())
}

fn find_order_in_log(log: &mut Input, budget: &Budget) -> Result<Verdict, MustLoad> {
    let mut linearizer = Linearizer::new(log.header());
    let failure = log.read_until(|batch| {
        batch.last().map_or(Ok(()), |last| linearizer.feed(batch, last.call, budget))
    })?;
    match failure.or_else(|| linearizer.feed(&[], Stamp::NEVER, budget).err()) {
        None => Ok(LINEARIZABLE),
        Some(Failure::Violation(part)) if log.length() > LOADED => {
            violation_in_part(log, &Part::everything(&part), usize::MAX, budget)
        }
        Some(_) => Err(MustLoad),
    }
}

fn prove_violation(log: &mut Input, budget: &Budget) -> Result<Verdict, MustLoad> {
    let mut watch = ContainerWatch::new(log.header().clone());
    let doubt = log.read_until(|batch| {
        batch.last().map_or(Ok(()), |last| watch.feed_until_doubt(batch, last.call, budget))
    })?;
    if doubt.is_none() {
        _ = watch.feed_until_doubt(&[], Stamp::NEVER, budget);
    }
    let Verdict::Violation(first) = watch.judge(&budget.renewed()) else { return Err(MustLoad) };
    drop(watch);
    if log.header().kind == Kind::Channel || !first.witness.iter().all(stands_alone) {
        return Err(MustLoad);
    }
    violation_in_part(log, &Part::everything(&first.witness), usize::MAX, budget)
}

/// Batches and lengths also depend on operations on other values, as do a channel's results.
fn stands_alone(operation: &Operation) -> bool {
    !is_in_batch(operation) && !is_length(operation)
}

/// Reads the `wanted` part of a log. Fails unless that is a violation by itself, and has at `most`
/// so many operations.
fn violation_in_part(
    log: &mut Input,
    wanted: &Part,
    most: usize,
    budget: &Budget,
) -> Result<Verdict, MustLoad> {
    let mut part: Vec<Operation> = Vec::new();
    let excess = log.read_until(|batch| {
        part.extend(pick(batch, &wanted.select(batch)));
        if part.len() > most { Err(MustLoad) } else { Ok(()) }
    })?;
    excess.map_or(Ok(()), Err)?;
    part.sort();
    let budget = &log.after_reading(budget, Duration::ZERO);
    match Judge::of_whole(log.header(), budget).verdict(&part, &part) {
        violation @ Verdict::Violation(_) => Ok(violation),
        _ => Err(MustLoad),
    }
}
