//! A queue as the search space of a [beam](crate::search::beam), with one position for each pop.
//!
//! The nth value in is the nth out. So the beam does not follow time, where the state would be the
//! queue's content: it takes pairs of a push and a pop off the front. A pair is a push that nothing
//! unused precedes, and a pop of its value that no unused pop precedes.
//!
//! No new pair becomes possible until the push or the pop that is [due](End::due) is used, so
//! those are the only two choices. Either takes the partner that returns first, and a pending one
//! only if there is no other. While an empty result is running, a pop that returns later but was
//! called earlier is tried too, since it may let the queue be empty in time.
//!
//! Without pending operations these choices lose no order. A beam that drops none of them is then
//! the exact method of Lee and Mathur (arXiv 2509.05586), which is polynomial for few threads.

use foldhash::HashMap;
use linmon_history::Value;

use super::transfers::{Pending, Transfer, Transfers};
use crate::search::{
    beam::{SearchSpace, Spent},
    interval::{Lanes, NEVER},
};

#[derive(Clone, Default)]
pub(super) struct Configuration {
    pushes: Used,
    pops: Used,
    /// The last call among the used operations. The next empty result cannot take effect before it.
    last_call: usize,
    spent: Spent,
}

impl Configuration {
    fn spend(&mut self, pending: Pending) {
        self.spent.add(pending.class);
        self.last_call = self.last_call.max(pending.opens);
    }

    fn cost(&self) -> (usize, usize, Used, Used, usize) {
        let earliness = self.pushes.earliness() + self.pops.earliness();
        (self.spent.classes().len(), earliness, self.pushes, self.pops, self.last_call)
    }
}

pub(super) struct Pairs {
    transfers: Transfers,
    pushes: End,
    pops: End,
    /// Scratch space, which is kept to save allocations.
    previous: Vec<Configuration>,
}

impl Pairs {
    pub(super) fn new(mut transfers: Transfers) -> Self {
        let (pushes, pops) = transfers.by_return.drain(..).partition(|transfer| transfer.is_push);
        Self { transfers, pushes: End::new(pushes), pops: End::new(pops), previous: Vec::new() }
    }

    /// The first return among the unused pushes and pops.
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

        // If the push and the pop each return first among the unused ones of their value, no other
        // pair is better. But using a pop that is called late may keep a running pop from finding
        // the queue empty.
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
        let called_earlier = |pop: &Offer| {
            let call = pop.transfer.interval.opens;
            let may_help = empty.is_some() && call > deadline;
            may_help.then(|| self.pops.offer(from.pops, pop.transfer.value, call - 1))?
        };
        let takers = std::iter::successors(taker, called_earlier);
        next.extend(takers.map(|taker| self.using(from, due_push, Some(taker))));
        if taker.is_some_and(is_safe) {
            return None;
        }
        if partner.is_some() {
            next.push(self.using(from, partner, Some(due_pop)));
        } else if let Some(value) = due_pop.transfer.value
            && let Some(pending) = self.transfers.pending_push(value, &from.spent, deadline)
        {
            let mut served = self.using(from, None, Some(due_pop));
            served.spend(pending);
            next.push(served);
        }
        let push = due_push.filter(|_| taker.is_none() || empty.is_some())?;
        let pending = self.transfers.pending_pop(&from.spent, pop_deadline)?;
        let mut lost = self.using(from, Some(push), None);
        lost.spend(pending);
        Some(lost)
    }
}

impl SearchSpace for Pairs {
    type Configuration = Configuration;

    const WIDTH: usize = 6;

    fn len(&self) -> usize {
        self.pops.len()
    }

    fn is_complete(&self) -> bool {
        !self.transfers.has_pending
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
        self.transfers.ledger.settle(position, frontier, |configuration| &mut configuration.spent);
        steps
    }

    fn rewind(&mut self, position: usize) {
        self.transfers.ledger.rewind(position);
    }

    fn reached(&self, _position: usize, configuration: &Configuration) -> usize {
        self.transfers.indices[self.deadline(configuration)]
    }
}

/// The operations of an [`End`] that have taken effect.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Used {
    /// The index of the operation that is due.
    due: usize,
    ahead: Lanes,
    /// The sum of the indices of the operations in `ahead`, which were used before the due one.
    places: usize,
}

impl Used {
    /// How far the used operations are, in order of return, from being the earliest ones. A smaller
    /// number leaves more choices open.
    fn earliness(self) -> usize {
        let count = self.ahead.count_ones() as usize;
        self.places - (self.due..self.due + count).sum::<usize>()
    }
}

/// An operation that can be used now.
#[derive(Clone, Copy)]
struct Offer {
    transfer: Transfer,
    place: usize,
    /// Whether it returns first among the unused of its value, even those that are called later.
    is_first: bool,
}

/// One end of a queue: its pushes or its pops.
///
/// The unused one that returns first is *due*. Only what is running at its return can be used ahead
/// of it, so an index and a set of lanes identify the [`Used`] operations.
struct End {
    /// In order of return.
    transfers: Vec<Transfer>,
    /// For each value, the indices of its transfers. Each is paired with the first call among that
    /// transfer and the later ones of the value.
    by_value: HashMap<Option<Value>, Vec<(usize, usize)>>,
}

impl End {
    fn new(transfers: Vec<Transfer>) -> Self {
        let mut by_value = HashMap::<_, Vec<_>>::default();
        for (place, transfer) in transfers.iter().enumerate().rev() {
            let alike = by_value.entry(transfer.value).or_default();
            let first_call = alike.last().map_or(NEVER, |&(_, first_call)| first_call);
            alike.push((place, first_call.min(transfer.interval.opens)));
        }
        by_value.values_mut().for_each(|alike| alike.reverse());
        Self { transfers, by_value }
    }

    fn len(&self) -> usize {
        self.transfers.len()
    }

    fn due(&self, used: Used) -> Option<Offer> {
        Some(Offer { transfer: *self.transfers.get(used.due)?, place: used.due, is_first: true })
    }

    /// The rank of the operation that is due.
    fn deadline(&self, used: Used) -> usize {
        self.due(used).map_or(NEVER, |due| due.transfer.interval.rank)
    }

    /// The first to return among the unused of `value` that were called by the return at `rank`.
    fn offer(&self, used: Used, value: Option<Value>, rank: usize) -> Option<Offer> {
        let (alike, deadline) = (self.by_value.get(&value)?, self.deadline(used));
        let later = &alike[alike.partition_point(|&(place, _)| place < used.due)..];
        let mut is_first = true;
        for &(place, _) in later.iter().take_while(|&&(_, first_call)| first_call <= rank) {
            let transfer = self.transfers[place];
            if transfer.interval.opens > deadline || used.ahead & transfer.lane == 0 {
                if transfer.interval.opens <= rank {
                    return Some(Offer { transfer, place, is_first });
                }
                is_first = false;
            }
        }
        None
    }

    fn take(&self, used: &mut Used, offer: Offer) {
        used.ahead |= offer.transfer.lane;
        used.places += offer.place;
        while let Some(due) = self.transfers.get(used.due).filter(|it| used.ahead & it.lane != 0) {
            used.ahead &= !due.lane;
            used.places -= used.due;
            used.due += 1;
        }
    }
}
