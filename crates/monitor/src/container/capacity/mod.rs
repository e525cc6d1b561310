//! Decides whether one single order respects the capacity.
//!
//! Counting judges each moment alone. With a capacity of 1, it misses that 1 would have to be
//! inside twice:
//!
//! ```text
//! |-----------------------push 1-----------------------|
//! |-----------------------pop 1------------------------|
//!    |-push: full-|   |-pop: empty-|   |-push: full-|
//! ```
//!
//! A [`greedy`] sweep finds the order of nearly every linearizable history in linear time. Where it
//! stays stuck, it takes ever longer turns with the exact search, which looks for a violation. A
//! [`Linearizer`] does both for a history that arrives in pieces.
//!
//! The exact search first gets only the operations around the sweep's obstacle. Leaving values out
//! of a linearizable history leaves it linearizable, as long as each `full` result keeps all that
//! may have been inside. So if these few operations have no order, neither has the whole.

mod greedy;
mod linearizer;
mod rules;

use linmon_history::{Header, Operation, Stamp};

use self::greedy::Greedy;
pub(super) use self::linearizer::Linearizer;
use crate::{
    Undecided,
    actions::{is_full, pick, subject, while_running},
    budget::Budget,
    container::{
        ambiguous::first_matching, channel::Ends, counts::possibly_inside, movements::Movements,
        part::Part,
    },
    search,
    span::{Moment, Span},
};

/// The steps of the exact search in the first turn, and the factor by which turns grow.
const FIRST_TURN: u64 = 512;
const GROWTH: u64 = 4;

/// How much work of the sweep takes as long as one step of the exact search.
const WORK_PER_STEP: u64 = 128;

/// Why no order was found.
#[derive(Debug)]
pub(super) enum Failure {
    /// These operations have no order, even if those that were running are taken to be pending.
    Violation(Vec<Operation>),
    Undecided(Undecided),
}

impl From<Undecided> for Failure {
    fn from(reason: Undecided) -> Self {
        Self::Undecided(reason)
    }
}

/// Looks for an order of a whole history that the monitors of unbounded containers accept.
pub(super) fn find_order(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
) -> Result<(), Failure> {
    let mut greedy = Greedy::new(header, operations, 0, Stamp::NEVER, budget);
    Window::whole(header, operations, budget).decide(greedy.as_mut(), None)
}

/// Like `find_order`, for movements whose values are named by generation, and may repeat. No exact
/// search takes more than `max_steps`.
pub(super) fn find_order_of_renamed(
    header: &Header,
    operations: &[Operation],
    budget: &Budget,
    max_steps: Option<u64>,
) -> Result<(), Failure> {
    let matching = first_matching(header.kind, operations);
    let mut greedy = Greedy::new(header, &matching, 0, Stamp::NEVER, budget);
    Window::whole(header, operations, budget).decide(greedy.as_mut(), max_steps)
}

/// Operations to be put in order.
struct Window<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    /// The last return among the earlier operations that are left out, if there are any.
    dropped_until: Option<Stamp>,
    /// Operations that return from this stamp on are still running.
    end: Stamp,
    budget: &'a Budget,
}

impl<'a> Window<'a> {
    fn whole(header: &'a Header, operations: &'a [Operation], budget: &'a Budget) -> Self {
        Self { header, operations, dropped_until: None, end: Stamp::NEVER, budget }
    }

    /// Succeeds once `greedy` has an order, or the exact search has one of a whole history.
    fn decide(
        &self,
        mut greedy: Option<&mut Greedy>,
        max_steps: Option<u64>,
    ) -> Result<(), Failure> {
        let mut searches_all = self.dropped_until.is_none() && self.end == Stamp::NEVER;
        if greedy.is_none() && !searches_all {
            return Err(Undecided::Unsupported("repeated values").into());
        }
        let most = max_steps.unwrap_or(u64::MAX);
        let mut steps = FIRST_TURN;
        loop {
            if let Some(greedy) = &mut greedy {
                if greedy.finds_order(steps.saturating_mul(WORK_PER_STEP))? {
                    return Ok(());
                }
                self.refute_near(greedy.obstacle(), steps)?;
            }
            if searches_all && steps >= most.min(self.operations.len() as u64) {
                match self.search(self.operations, steps) {
                    Err(Failure::Undecided(Undecided::Steps)) => {}
                    Err(Failure::Undecided(Undecided::Memory(_))) if greedy.is_some() => {
                        searches_all = false;
                    }
                    decided => return decided,
                }
            }
            if steps >= most {
                return Err(Undecided::Steps.into());
            }
            steps = most.min(steps.saturating_mul(GROWTH));
        }
    }

    /// Fails if the operations around the return of the one at `obstacle` have no order. The more
    /// `steps` there are, the more of them are tried.
    fn refute_near(&self, obstacle: usize, steps: u64) -> Result<(), Failure> {
        let Self { header, operations, .. } = *self;
        let span = |operation: &Operation| Span::of(operation, header.ties);
        let obstacle = operations[obstacle];
        let middle = operations.partition_point(|it| it.call <= obstacle.returned);
        let widths = std::iter::successors(Some(8), |width| Some(width * GROWTH as usize));
        let widest = (steps / 16).min(GROWTH * operations.len() as u64);
        for width in widths.take_while(|&width| width as u64 <= widest) {
            let from = operations[middle.saturating_sub(width)].call;
            let until = operations.get(middle + width).map_or(self.end, |it| it.call.min(self.end));
            let mut results = operations.to_vec();
            results.retain(|it| {
                subject(it).is_none()
                    && (*it == obstacle || from <= it.call && it.returned < until)
                    && (!is_full(it) || self.dropped_until < Some(it.call))
            });
            // First only the values that the `full` results need, and then all values that may be
            // inside between `from` and `until`.
            let fulls = results.iter().filter(|it| is_full(it)).map(span);
            let all_of_it = Span { call: Moment::before(from), returned: Moment::before(until) };
            for more in [None, Some(all_of_it)] {
                let values = possibly_inside(header, operations, fulls.clone().chain(more));
                let part = Part::new(values, results.iter().copied()).select(operations);
                match self.search(&pick(operations, &part), steps) {
                    Ok(()) | Err(Failure::Undecided(Undecided::Steps | Undecided::Memory(_))) => {}
                    failure => return failure,
                }
            }
        }
        Ok(())
    }

    /// The exact search.
    fn search(&self, operations: &[Operation], steps: u64) -> Result<(), Failure> {
        let as_known = |&it: &Operation| {
            if it.returned >= self.end && !it.is_pending() { while_running(it) } else { it }
        };
        let known: Vec<_> = operations.iter().map(as_known).collect();
        let moves = Movements::of(self.header, &known, &Ends::of(self.header, &known)?)?;
        match search::linearize(self.header, &moves.operations, self.budget, Some(steps))? {
            Some(_) => Ok(()),
            None => Err(Failure::Violation(operations.to_vec())),
        }
    }
}
