//! A queue as the course of a [beam](crate::search::beam), with one position for each pop.
//!
//! The nth value in is the nth out. So the beam does not follow time, where the state would be the
//! queue's content: it takes pairs of a push and a pop off the front. A pair is a push that nothing
//! unused precedes, and a pop of its value that no unused pop precedes.
//!
//! No new pair becomes possible until the push or the pop that is [due](super::end) is used, so
//! those are the only two choices. Either takes the partner that returns first, and a pending one
//! only if there is no other.

use super::{
    end::{End, Offer, Used},
    flow::{Flow, Pending},
};
use crate::search::{beam::Course, ledger::Spent};

#[derive(Clone, Default)]
pub(super) struct Configuration {
    pushes: Used,
    pops: Used,
    /// The last call among all that is used. The queue cannot have been empty since before that.
    last_call: usize,
    spent: Spent,
}

impl Configuration {
    fn spend(&mut self, pending: Pending) {
        self.spent.add(pending.stock);
        self.last_call = self.last_call.max(pending.opens);
    }

    fn cost(&self) -> (usize, usize, Used, Used, usize) {
        let haste = self.pushes.haste() + self.pops.haste();
        (self.spent.stocks().len(), haste, self.pushes, self.pops, self.last_call)
    }
}

pub(super) struct Pairs {
    flow: Flow,
    pushes: End,
    pops: End,
    /// It only keeps its memory from one position to the next.
    previous: Vec<Configuration>,
}

impl Pairs {
    pub(super) fn new(mut flow: Flow) -> Self {
        let (pushes, pops) = flow.transfers.drain(..).partition(|transfer| transfer.is_push);
        Self { flow, pushes: End::new(pushes), pops: End::new(pops), previous: Vec::new() }
    }

    /// The first return among all that is unused.
    fn deadline(&self, at: &Configuration) -> usize {
        self.pushes.deadline(at.pushes).min(self.pops.deadline(at.pops))
    }

    fn using(
        &self,
        from: &Configuration,
        push: Option<Offer>,
        pop: Option<Offer>,
    ) -> Configuration {
        let mut next = from.clone();
        for (end, used, offer) in
            [(&self.pushes, &mut next.pushes, push), (&self.pops, &mut next.pops, pop)]
        {
            if let Some(offer) = offer {
                end.take(used, offer);
                next.last_call = next.last_call.max(offer.transfer.interval.opens);
            }
        }
        next
    }

    /// Adds to `next` the ways to use one more pop that returned. Gives back the configuration in
    /// which a pending pop has first taken the due push, if that is worth a try.
    fn extend(&self, from: &Configuration, next: &mut Vec<Configuration>) -> Option<Configuration> {
        let due_pop = self.pops.due(from.pops)?;
        let (deadline, pop_deadline) = (self.deadline(from), due_pop.transfer.interval.rank);
        let empty = self.pops.offer(from.pops, None, pop_deadline);
        if from.last_call <= deadline
            && let Some(empty) = empty.and_then(|_| self.pops.offer(from.pops, None, deadline))
        {
            next.push(self.using(from, None, Some(empty)));
            return None;
        }

        // Two that each return first of their value are as good a pair as any. But a pop that is
        // called late may keep a running one from finding the queue empty.
        let is_safe = |partner: Offer| partner.is_first && empty.is_none();
        let partner = self.pushes.offer(from.pushes, due_pop.transfer.value, deadline);
        if partner.is_some_and(is_safe) {
            next.push(self.using(from, partner, Some(due_pop)));
            return None;
        }
        let due_push =
            self.pushes.due(from.pushes).filter(|it| it.transfer.interval.opens <= deadline);
        let taker =
            due_push.and_then(|push| self.pops.offer(from.pops, push.transfer.value, pop_deadline));
        next.extend(taker.map(|_| self.using(from, due_push, taker)));
        if taker.is_some_and(is_safe) {
            return None;
        }
        if partner.is_some() {
            next.push(self.using(from, partner, Some(due_pop)));
        } else if let Some(value) = due_pop.transfer.value
            && let Some(pending) = self.flow.pending_push(value, &from.spent, deadline)
        {
            let mut served = self.using(from, None, Some(due_pop));
            served.spend(pending);
            next.push(served);
        }
        let push = due_push.filter(|_| taker.is_none() || empty.is_some())?;
        let pending = self.flow.pending_pop(&from.spent, pop_deadline)?;
        let mut lost = self.using(from, Some(push), None);
        lost.spend(pending);
        Some(lost)
    }
}

impl Course for Pairs {
    type Configuration = Configuration;

    const WIDTH: usize = 6;

    fn len(&self) -> usize {
        self.pops.len()
    }

    fn advance(&mut self, position: usize, frontier: &mut Vec<Configuration>, width: usize) -> u64 {
        std::mem::swap(&mut self.previous, frontier);
        frontier.clear();
        let mut steps = 0;
        for configuration in &self.previous {
            let first = self.extend(configuration, frontier);
            let losses = std::iter::successors(first, |lost| self.extend(lost, frontier));
            steps += 1 + losses.count() as u64;
        }
        frontier.sort_by_cached_key(Configuration::cost);
        frontier.dedup_by_key(|configuration| configuration.cost());
        frontier.truncate(width);
        self.flow.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.flow.ledger.rewind(position);
    }

    fn reached(&self, _position: usize, configuration: &Configuration) -> usize {
        self.flow.indices[self.deadline(configuration)]
    }
}
