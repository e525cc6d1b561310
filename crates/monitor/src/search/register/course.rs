//! From below: a key as the course of a [beam](crate::search::beam), with one position for each
//! return. It can prove that there is an order, and never that there is none.

use super::{
    access::Content,
    configuration::{Configuration, Cost},
    key::Key,
    moves::{Attempt, Moves, Stage},
    plan::Plan,
    present::Present,
    stocks::Stocks,
};
use crate::search::{
    beam::{Beam, Course},
    interval::NEVER,
};

/// How many better candidates one is compared with, so that a wide beam is not quadratic.
const RIVALS: usize = 64;

pub(super) struct KeyCourse<'a> {
    key: &'a Key,
    present: Present,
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
        let present = Present::new(plan, key.contents);
        let (leads, offers, waiting, attempts, next, order) = Default::default();
        let course = Self { key, present, stocks, leads, offers, waiting, attempts, next, order };
        Some(Beam::new(course, Configuration::start(key.initial)))
    }

    /// The rank in the key of the return at `position`.
    pub(super) fn key_rank(&self, position: usize) -> usize {
        self.present.returning(position).key_rank
    }

    /// Adds to `frontier` what the waiting attempts lead to, and gives the steps that took.
    fn attempt(&mut self, frontier: &mut Vec<Configuration>, width: usize, spends: bool) -> u64 {
        let Self { key, present, stocks, leads, offers, attempts, next, order, .. } = self;
        let duty = *present.returning(present.position);
        let mut moves = Moves { key, present, stocks, duty, leads, offers };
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
            keep_best(attempts, 2 * width, present, stocks, order, |it| {
                (&it.configuration, it.stage)
            });
        }
        steps
    }
}

impl Course for KeyCourse<'_> {
    type Configuration = Configuration;

    const WIDTH: usize = 3;

    fn len(&self) -> usize {
        self.present.plan.by_return.len()
    }

    fn advance(&mut self, position: usize, frontier: &mut Vec<Configuration>, width: usize) -> u64 {
        let (present, mut steps) = (&self.present, 1);
        let due = 1 << present.returning(position).lane;
        for configuration in frontier.iter_mut() {
            configuration.done |= present.fitting(configuration.held) & present.looks;
        }
        self.waiting.clear();
        self.waiting.extend(frontier.extract_if(.., |it| it.done & due == 0).map(Attempt::new));
        if !self.waiting.is_empty() {
            steps += self.attempt(frontier, width, false);
            let is_healthy = frontier.iter().any(|configuration| configuration.doom == NEVER);
            if (width > Self::WIDTH || !is_healthy) && self.stocks.all(position).next().is_some() {
                steps += self.attempt(frontier, width, true);
            }
        }
        for configuration in frontier.iter_mut() {
            configuration.hideable &= !due;
            configuration.done &= !due;
        }
        self.present.advance();
        let Self { present, stocks, order, .. } = self;
        if !self.waiting.is_empty() {
            keep_best(frontier, width, present, stocks, order, |it| (it, Stage::BeforeBlind));
            stocks.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        }
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.present.rewind(position);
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
    present: &Present,
    stocks: &Stocks,
    order: &mut Vec<(Cost, usize)>,
    view: impl Fn(&T) -> (&Configuration, Stage),
) {
    if candidates.len() < 2 {
        return;
    }
    order.clear();
    order.extend(candidates.iter().map(|it| view(it).0.cost(present, &stocks.prices)).zip(0..));
    order.sort_unstable();
    let count = candidates.len();
    for &(_, place) in order.iter() {
        let (candidate, stage) = view(&candidates[place]);
        let is_outdone =
            candidates[count..].iter().rev().take(RIVALS).map(&view).any(|(better, at)| {
                at == stage
                    && better.is_like(candidate, present)
                    && better.outdoes(candidate, present)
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
