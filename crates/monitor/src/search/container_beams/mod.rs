//! Containers with many repeated values and pending operations: a [beam](super::beam) for each
//! type. It can prove that there is an order. Only that of a queue in which every operation
//! returned can prove that there is none.

mod heap;
mod queue;
mod stack;
mod sweep;
#[cfg(test)]
mod tests;
mod transfers;

use std::cell::LazyCell;

use linmon_history::{Header, Kind, Operation};

use self::{heap::Heap, queue::Pairs, stack::Stacks, sweep::Sweep, transfers::Transfers};
use super::{
    beam::{Beam, Run, Runs},
    frontier_graph::FrontierGraph,
    limits::{Limits, Proved},
};
use crate::{Undecided, budget::Budget, progress::ProgressMeter};

/// The steps of the first turn, besides one for every few operations.
const FIRST_TURN: u64 = 20_000;

/// By how much a turn grows.
const GROWTH: u64 = 4;

/// A pass that goes on for a number of steps, and gives None if that was not enough.
type Pass<'a> = Box<dyn FnMut(u64, &mut Limits) -> Result<Option<Proved>, Undecided> + 'a>;

/// Decides an unbounded container by alternating between an `exact` method and the passes for its
/// type. `exact` takes a step limit, and returns the violation if it finds one. If a pass finds
/// one, `violation` makes it from the obstacle. No turn is longer than `max_steps`.
pub(crate) fn beside_beam<T>(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
    mut exact: impl FnMut(u64) -> Result<Option<T>, Undecided>,
    violation: impl FnOnce(Option<Operation>) -> T,
) -> Result<Option<T>, Undecided> {
    let keys = [operations];
    let meter = ProgressMeter::new(&keys, budget.hook().filter(|_| max_steps.is_none()));
    let reached = &|index: usize| meter.note(0, operations[index].returned);
    let limits = &mut Limits { reached, ..Limits::new(budget, None) };
    let mut passes = LazyCell::new(|| passes(header, operations));
    let most = max_steps.unwrap_or(u64::MAX);
    let mut steps = most.min(FIRST_TURN + operations.len() as u64 / 4);
    loop {
        let reason = match exact(steps) {
            Err(reason) => reason,
            decided => return decided,
        };
        let is_last = reason != Undecided::Steps || steps == most;
        steps = most.min(if passes.is_empty() { most } else { steps.saturating_mul(GROWTH) });
        for mut pass in std::mem::take(&mut *passes) {
            match pass(steps, limits) {
                Ok(Some(Proved::Order)) => return Ok(None),
                Ok(Some(Proved::NoOrder { obstacle })) => {
                    return Ok(Some(violation(obstacle.map(|index| operations[index]))));
                }
                Ok(None) => passes.push(pass),
                // If a pass exceeds the budget, another method may still succeed.
                Err(_) => {}
            }
        }
        if is_last {
            meter.close();
            return Err(reason);
        }
    }
}

fn passes<'a>(header: &Header, operations: &'a [Operation]) -> Vec<Pass<'a>> {
    let mut passes = Vec::<Pass>::new();
    if let Some(mut beam) = beam(header, operations) {
        // A step of a beam takes about ten times as long as one of the exact search.
        passes.push(Box::new(move |steps, limits| run_beam(&mut *beam, steps / 8, limits)));
    }
    if header.kind == Kind::Stack
        && let Some(mut graph) = FrontierGraph::new(header.ties, operations)
    {
        // The graph is sure to end, so it gets most of the time, unless too many operations overlap.
        passes.push(Box::new(move |steps, limits| graph.run(steps.saturating_mul(32), limits)));
    }
    passes
}

/// Runs `beam` again and again. It starts no further run once it has taken `steps` steps.
fn run_beam(
    beam: &mut dyn Runs,
    steps: u64,
    limits: &mut Limits,
) -> Result<Option<Proved>, Undecided> {
    let until = limits.steps.saturating_sub(steps);
    while let Run::DeadEnd { dead_ends, is_final, .. } = beam.run(limits)? {
        if is_final {
            return Ok(Some(Proved::NoOrder { obstacle: None }));
        }
        // Charge for the dead end itself. A beam with nothing more to try reaches it almost without
        // spending steps, and would otherwise keep looping.
        limits.spend(3_u64.saturating_pow(dead_ends).min(steps))?;
        if limits.steps <= until {
            return Ok(None);
        }
    }
    Ok(Some(Proved::Order))
}

/// The beam of an unbounded container, if there is one for its type and these operations.
fn beam(header: &Header, operations: &[Operation]) -> Option<Box<dyn Runs>> {
    let transfers = Transfers::new(header.ties, operations)?;
    Some(match header.kind {
        Kind::Queue => Box::new(Beam::new(Pairs::new(transfers), queue::Configuration::default())),
        Kind::Stack => Box::new(Beam::new(
            Sweep::new(transfers),
            sweep::Configuration::start(Stacks::default()),
        )),
        Kind::PriorityQueue | Kind::MinPriorityQueue => {
            let start = sweep::Configuration::start(Heap::new(header.kind));
            Box::new(Beam::new(Sweep::new(transfers), start))
        }
        _ => return None,
    })
}
