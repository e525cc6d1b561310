//! From below: a key as the course of a [beam](crate::search::beam), with one position for each
//! return. It can prove that there is an order, and never that there is none.

use super::{
    access::Content,
    configuration::{Configuration, Cost},
    key::Key,
    moves::{Attempt, Moves, Stage},
    plan::Plan,
    running::Running,
    stocks::Stocks,
};
use crate::search::{
    beam::{Beam, Course},
    interval::NEVER,
};

/// How many better candidates one is compared with, so that a wide beam is not quadratic.
const RIVALS: usize = 64;

/// A beam up to this width spends a pending operation only where it must. Trying them everywhere
/// takes ten times as long, and a wider beam mostly gets through without.
const SPENDING_WIDTH: usize = 27;

pub(super) struct KeyCourse<'a> {
    key: &'a Key,
    running: Running,
    stocks: Stocks,
    /// These only keep their memory from one position to the next.
    leads: Vec<(Content, usize)>,
    offers: Vec<usize>,
    waiting: Vec<Attempt>,
    attempts: Vec<Attempt>,
    next: Vec<Attempt>,
    order: Vec<(Cost, usize)>,
}

impl<'a> KeyCourse<'a> {
    /// None if too many operations overlap.
    pub(super) fn beam(key: &'a Key) -> Option<Beam<Self>> {
        let mut plan = Plan::new(key)?;
        let stocks = Stocks::new(std::mem::take(&mut plan.stocks));
        let running = Running::new(plan, key.contents);
        let (leads, offers, waiting, attempts, next, order) = Default::default();
        let course = Self { key, running, stocks, leads, offers, waiting, attempts, next, order };
        Some(Beam::new(course, Configuration::start(key.initial)))
    }

    /// The rank in the key of the return at `position`.
    pub(super) fn key_rank(&self, position: usize) -> usize {
        self.running.returning(position).key_rank
    }

    /// Adds to `frontier` what the waiting attempts lead to, and gives the steps that took.
    fn attempt(&mut self, frontier: &mut Vec<Configuration>, width: usize, spends: bool) -> u64 {
        let Self { key, running, stocks, leads, offers, attempts, next, order, .. } = self;
        let duty = *running.returning(running.position);
        let mut moves = Moves { key, running, stocks, duty, leads, offers };
        moves.prepare(spends);
        let mut steps = 0;
        attempts.clone_from(&self.waiting);
        while !attempts.is_empty() {
            attempts.drain(..).for_each(|attempt| moves.extend(&attempt, next));
            steps += next.len() as u64;
            for attempt in next.drain(..) {
                let is_done = attempt.configuration.done >> duty.lane & 1 == 1;
                match attempt.stage {
                    // What hides may go on, as it has no later chance to.
                    Stage::Hidden(_) if is_done => frontier.push(moves.finish(&attempt)),
                    _ if is_done => {
                        frontier.push(attempt.configuration);
                        continue;
                    }
                    _ => {}
                }
                attempts.push(attempt);
            }
            keep_best(attempts, width, running, stocks, order, |it| (&it.configuration, it.stage));
        }
        steps
    }
}

impl Course for KeyCourse<'_> {
    type Configuration = Configuration;

    const WIDTH: usize = 3;
    /// The next write wipes out most choices. At 32, ten clients took up to three times as long.
    const STRIDE: usize = 8;

    fn len(&self) -> usize {
        self.running.plan.by_return.len()
    }

    fn advance(&mut self, position: usize, frontier: &mut Vec<Configuration>, width: usize) -> u64 {
        let (running, mut steps) = (&self.running, 1);
        let due = 1 << running.returning(position).lane;
        for configuration in frontier.iter_mut() {
            configuration.done |= running.fitting(configuration.held) & running.looks;
        }
        self.waiting.clear();
        self.waiting.extend(frontier.extract_if(.., |it| it.done & due == 0).map(Attempt::new));
        if !self.waiting.is_empty() {
            steps += self.attempt(frontier, width, false);
            let is_healthy = frontier.iter().any(|configuration| configuration.dies_at == NEVER);
            if (width > SPENDING_WIDTH || !is_healthy) && self.stocks.all(position).next().is_some()
            {
                steps += self.attempt(frontier, width, true);
            }
        }
        for configuration in frontier.iter_mut() {
            configuration.hideable &= !due;
            configuration.done &= !due;
        }
        self.running.advance();
        let Self { running, stocks, order, .. } = self;
        if !self.waiting.is_empty() {
            keep_best(frontier, width, running, stocks, order, |it| (it, Stage::BeforeBlind));
            stocks.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        }
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.running.rewind(position);
        self.stocks.ledger.rewind(position);
    }

    fn reached(&self, position: usize, _configuration: &Configuration) -> usize {
        self.key.intervals.by_return[self.key_rank(position)]
    }
}

/// Keeps the `width` cheapest candidates that no cheaper one outdoes, the cheapest first.
fn keep_best<T: Clone>(
    candidates: &mut Vec<T>,
    width: usize,
    running: &Running,
    stocks: &Stocks,
    order: &mut Vec<(Cost, usize)>,
    view: impl Fn(&T) -> (&Configuration, Stage),
) {
    if candidates.len() < 2 {
        return;
    }
    order.clear();
    order.extend(candidates.iter().map(|it| view(it).0.cost(running, &stocks.prices)).zip(0..));
    order.sort_unstable();
    let count = candidates.len();
    for &(_, place) in order.iter() {
        let (candidate, stage) = view(&candidates[place]);
        let is_outdone =
            candidates[count..].iter().rev().take(RIVALS).map(&view).any(|(better, at)| {
                at == stage
                    && better.is_like(candidate, running)
                    && better.outdoes(candidate, running)
            });
        if !is_outdone {
            candidates.push(candidates[place].clone());
            if candidates.len() - count == width {
                break;
            }
        }
    }
    candidates.drain(..count);
}
