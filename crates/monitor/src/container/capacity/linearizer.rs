//! Finds the order of a bounded container's history while it arrives, and forgets its old part.
//!
//! Operations gather in a window. Once that has an order, the start of the order is made final:
//! those operations are dropped, and only the values that they leave inside are kept. The *cut*,
//! where the final part ends, comes before every choice of order that later operations are likely
//! to constrain. A cut that was too late can only make the verdict unknown.

use std::time::{Duration, Instant};

use foldhash::HashMap;
use linmon_history::{Header, Kind, Operation, Stamp};

use super::{Failure, Window, greedy::Greedy};
use crate::{
    actions::{is_pending_pop, offered, pick, popped_value},
    budget::Budget,
};

/// The fewest new operations that are worth a search.
const STRIDE: usize = if cfg!(test) { 2 } else { 1 << 15 };

/// The cut is placed this many operations before the first one that overlaps a running operation.
const MARGIN: usize = if cfg!(test) { 2 } else { 1 << 11 };

/// The bytes charged to the memory budget for each operation of the window, including its search.
const BYTES_PER_OPERATION: usize = 512;

/// The free time for each operation. A window that takes longer is *hard*, and the excess is
/// charged to the time budget.
const EASY: Duration = Duration::from_micros(10);

#[derive(Debug)]
pub(in crate::container) struct Linearizer {
    header: Header,
    /// The pushes of the values that are inside at the cut, in order, and then all that follows.
    window: Vec<Operation>,
    /// How many such pushes there are.
    settled: usize,
    /// The last return among the operations that were dropped.
    dropped_until: Option<Stamp>,
    length_after_cut: usize,
    /// The time that hard windows have taken.
    pub(in crate::container) spent: Duration,
}

impl Linearizer {
    pub(in crate::container) fn new(header: &Header) -> Self {
        Self {
            header: header.clone(),
            window: Vec::new(),
            settled: 0,
            dropped_until: None,
            length_after_cut: 0,
            spent: Duration::ZERO,
        }
    }

    /// Takes the next operations, in order of call, and the promise that all that were called
    /// before `now` have been given. [`Stamp::NEVER`] ends the history.
    pub(in crate::container) fn feed(
        &mut self,
        operations: &[Operation],
        now: Stamp,
        budget: &Budget,
    ) -> Result<(), Failure> {
        self.window.extend_from_slice(operations);
        if now != Stamp::NEVER && self.window.len() < 2 * self.length_after_cut + STRIDE {
            return Ok(());
        }
        // This puts the members of each batch in order.
        let open = &mut self.window[self.settled..];
        open.chunk_by_mut(|one, other| one.call == other.call).for_each(<[_]>::sort);
        let (started, budget) = (Instant::now(), &budget.renewed().having_spent(self.spent));
        let Self { header, window: operations, dropped_until, .. } = &*self;
        let mut greedy = Greedy::new(header, operations, self.settled, now, budget);
        let window = Window { header, operations, dropped_until: *dropped_until, end: now, budget };
        window.decide(greedy.as_mut(), None)?;
        self.spent += started.elapsed().saturating_sub(EASY * operations.len() as u32);
        if let Some(greedy) = greedy.filter(|_| now != Stamp::NEVER) {
            let order: Vec<usize> = (0..self.settled).chain(greedy.order()).collect();
            self.drop_all_of(&order[..self.cut(&order, now, budget)]);
        }
        Ok(())
    }

    /// How many operations of `order` are made final.
    fn cut(&self, order: &[usize], now: Stamp, budget: &Budget) -> usize {
        let open = &order[self.settled..];
        let before = |stamp: Stamp| {
            let overlaps = |&index: &usize| {
                self.window[index].returned >= stamp && !self.window[index].is_pending()
            };
            open.iter().position(overlaps).unwrap_or(open.len()).saturating_sub(MARGIN)
        };
        let is_running = |it: &&Operation| it.returned >= now && !it.is_pending();
        let first_running = self.window[self.settled..].iter().find(is_running);
        let cut = before(first_running.map_or(now, |it| it.call.min(now)));
        let has_memory = budget.check_memory(BYTES_PER_OPERATION * self.window.len()).is_ok();
        if !matches!(self.header.kind, Kind::Stack | Kind::Queue) || !has_memory {
            return self.settled + cut;
        }
        // The order of overlapping pushes shows only when their values leave.
        let live = self.left_inside(&open[..cut]).into_iter().map(|push| self.window[push].call);
        self.settled + live.min().map_or(cut, |call| cut.min(before(call)))
    }

    /// The pushes in `order` whose values it does not pop.
    fn left_inside(&self, order: &[usize]) -> Vec<usize> {
        let mut inside = HashMap::default();
        for (place, &index) in order.iter().enumerate() {
            if let Some(value) = offered(&self.window[index]) {
                inside.insert(value, place);
            } else if let Some(value) = popped_value(&self.window[index]) {
                inside.remove(&value);
            }
        }
        let mut places: Vec<usize> = inside.into_values().collect();
        places.sort_unstable();
        places.into_iter().map(|place| order[place]).collect()
    }

    /// Drops the operations of `order`, except for pending pops, which may yet take effect.
    fn drop_all_of(&mut self, order: &[usize]) {
        let mut is_open = vec![true; self.window.len()];
        for &index in order.iter().filter(|&&index| !is_pending_pop(&self.window[index])) {
            let operation = &self.window[index];
            let last = if operation.is_pending() { operation.call } else { operation.returned };
            (is_open[index], self.dropped_until) = (false, self.dropped_until.max(Some(last)));
        }
        let mut kept = self.left_inside(order);
        self.settled = kept.len();
        kept.extend((0..is_open.len()).filter(|&index| is_open[index]));
        self.window = pick(&self.window, &kept);
        self.length_after_cut = self.window.len();
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::History;
    use linmon_testkit::{Recipe, Traffic, cases, is_linearizable, show};

    use super::*;
    use crate::Checker;

    /// In unit tests a window is a few operations long, so many cuts are too late.
    #[test]
    fn no_cut_makes_a_verdict_wrong() {
        let budget = Checker::new().timeout(Duration::from_millis(2)).budget();
        let (mut proved, mut refuted) = (0, 0);
        for kind in [Kind::Stack, Kind::Queue, Kind::PriorityQueue, Kind::Bag] {
            for seed in 0..cases(300) {
                let [peeks, pending, batches] = [1, 6, 24].map(|bits| seed & bits == 0);
                let recipe =
                    Recipe { length: 24, peeks, pending, bounded: true, ..Recipe::new(kind) };
                let history = Traffic { batches, ..Traffic::new(recipe) }.history(seed);
                let (header, operations) = (history.header(), history.operations());
                let mut linearizer = Linearizer::new(header);
                let fed =
                    operations.iter().try_for_each(|it| linearizer.feed(&[*it], it.call, &budget));
                let holds = match fed.and_then(|()| linearizer.feed(&[], Stamp::NEVER, &budget)) {
                    Ok(()) => true,
                    Err(Failure::Violation(part)) => {
                        assert!(!is_linearizable(&History::new(header.clone(), part).unwrap()));
                        false
                    }
                    Err(Failure::Undecided(_)) => continue,
                };
                assert_eq!(
                    holds,
                    is_linearizable(&history),
                    "{kind}: {}",
                    show(header, operations)
                );
                *(if holds { &mut proved } else { &mut refuted }) += 1;
            }
        }
        assert!(proved > 200 && refuted > 50, "{proved} and {refuted}");
    }
}
