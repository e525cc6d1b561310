//! Leaves out of a long witness the earlier and the later copies of its repeated values.
//!
//! Equal values leave a queue in the order in which they entered, and can be assumed to do so in a
//! priority queue or a bag. So a linearization stays valid without its first *n* pushes and first
//! *n* pops of a value, and if the rest fails then so does the whole. The witness drops the first
//! *n* to return, which may be different operations. That is sound too: if a kept operation was
//! linearized before a dropped one, it can take the dropped one's linearization point, which lies
//! within its own interval:
//!
//! ```text
//! |----------push 7----------|     stays, and takes the place of
//!         |-push 7-|               the one that goes
//! ```
//!
//! In the same way all but the first *n* to be called can go, unless a pending pop may have taken a
//! copy.

use linmon_history::{Action, Header, Kind, Operation, Ties, Value};

use super::trial;
use crate::{
    actions::{is_pending_pop, offered, pick},
    budget::{Budget, Finding},
    container::ambiguous::{self, lossy},
    sort::sort_by_number,
    span::Span,
};

/// A witness of up to this length keeps its values whole.
const SHORT: usize = 24;

/// The most repeated values that a witness may have to be shortened here, since each value costs
/// some dozens of checks.
const MOST_VALUES: usize = 16;

/// Fewer of the `places` of a witness that still prove a violation, if there are such.
pub(super) fn with_fewer_copies(
    header: &Header,
    operations: &[Operation],
    places: &[usize],
    budget: &Budget,
) -> Option<Vec<usize>> {
    let part = pick(operations, places);
    let values = repeated_values(&part);
    let is_plain = part.iter().all(|it| matches!(it.action, Action::Push(_) | Action::Pop(_)));
    if part.len() <= SHORT || !is_plain || !(1..=MOST_VALUES).contains(&values.len()) {
        return None;
    }
    let fails = |rules: Rules, places: &[usize]| {
        budget.check_time().is_ok() && rules.fails(header, &pick(operations, places), budget)
    };
    let mut starts = [Rules::Bag, Rules::Lossy, Rules::InOrder]
        .into_iter()
        .filter_map(|rules| Some((rules, rules.start(header, operations, places)?)));
    let (rules, mut kept) = starts.find(|(rules, kept)| fails(*rules, kept))?;
    for side in [Side::Later, Side::Earlier] {
        for &value in &values {
            let cuts = Cuts::new(side, value, header.ties, operations, &kept);
            // If the witness still fails with some number of copies removed, it also fails with
            // fewer removed. So bisection finds the most that can go.
            let sizes = Vec::from_iter(1..=cuts.most);
            kept = cuts.without(sizes.partition_point(|&size| fails(rules, &cuts.without(size))));
        }
    }
    (kept.len() < places.len()).then_some(kept)
}

/// The rules under which a shortened witness must still fail. More lenient rules let more
/// operations be removed.
#[derive(Clone, Copy)]
enum Rules {
    /// The rules of a bag, which every container obeys. Without empty results a bag never needs a
    /// pending pop, so both are removed.
    Bag,
    /// The rules of a [`lossy`] queue, which may lose any value. No pop is needed to account for a
    /// value that is gone, so the witness can end at the first failure.
    Lossy,
    /// The rules of the container's own type, except that a stack is checked as a bag.
    InOrder,
}

impl Rules {
    /// The `places` that these rules look at, if they apply.
    fn start(self, header: &Header, all: &[Operation], places: &[usize]) -> Option<Vec<usize>> {
        let span = |place: usize| Span::of(&all[place], header.ties);
        let mut kept = places.to_vec();
        match self {
            Self::Bag => kept.retain(|&place| all[place].action != Action::Pop(None)),
            Self::Lossy if header.kind == Kind::Queue => {
                let failure = lossy::first_failure(header.ties, &pick(all, places))?;
                let is_result = |it: usize| offered(&all[it]).is_none() && !all[it].is_pending();
                kept.retain(|&place| !is_result(place) || span(place).call < failure);
                let results = kept.iter().filter(|&&place| is_result(place));
                let end = results.map(|&place| span(place).returned).max()?;
                kept.retain(|&place| span(place).call < end);
                // The witness must keep a pending pop to account for the values that the queue
                // loses. Otherwise it would mislead.
                kept.iter().find(|&&place| is_pending_pop(&all[place]))?;
            }
            Self::Lossy => return None,
            Self::InOrder => {}
        }
        Some(kept)
    }

    fn fails(self, header: &Header, part: &[Operation], budget: &Budget) -> bool {
        let mut header = header.clone();
        match (self, header.kind) {
            (Self::Lossy, _) => return lossy::first_failure(header.ties, part).is_some(),
            (Self::Bag, _) | (Self::InOrder, Kind::Stack) => header.kind = Kind::Bag,
            (Self::InOrder, _) => {}
        }
        trial::decide_order(&header, part, budget) == Ok(Finding::Violation)
    }
}

fn repeated_values(operations: &[Operation]) -> Vec<Value> {
    let mut values = Vec::from_iter(ambiguous::repeated_values(operations));
    sort_by_number(&mut values, |value| value.get());
    values
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
enum Side {
    Earlier,
    Later,
}

/// The ways to take copies of one value off one side of a witness.
struct Cuts<'a> {
    side: Side,
    places: &'a [usize],
    /// The indices of the value's pushes, and in `pops` of its pops. They are sorted by return for
    /// the earlier side and by call for the later.
    pushes: Vec<usize>,
    pops: Vec<usize>,
    /// How many copies may go. One push always stays, to show that the value was there.
    most: usize,
}

impl<'a> Cuts<'a> {
    fn new(side: Side, value: Value, ties: Ties, all: &[Operation], places: &'a [usize]) -> Self {
        let [pushes, pops] = [Action::Push(value), Action::Pop(Some(value))].map(|action| {
            let mut alike = places.to_vec();
            alike.retain(|&place| all[place].action == action);
            sort_by_number(&mut alike, |&place| match (side, Span::of(&all[place], ties)) {
                (Side::Earlier, span) => span.returned,
                (Side::Later, span) => span.call,
            });
            alike
        });
        let returned = |alike: &[usize]| alike.iter().filter(|&&it| !all[it].is_pending()).count();
        let most = match side {
            Side::Earlier => returned(&pushes).min(returned(&pops)).min(pushes.len().max(1) - 1),
            Side::Later if places.iter().any(|&place| is_pending_pop(&all[place])) => 0,
            Side::Later => pushes.len().max(pops.len()).max(1) - 1,
        };
        Self { side, places, pushes, pops, most }
    }

    /// The indices that remain when this number of `copies` is removed.
    fn without(&self, copies: usize) -> Vec<usize> {
        let all = self.pushes.len().max(self.pops.len());
        let start = if self.side == Side::Earlier { 0 } else { all - copies };
        let of =
            |alike: &'_ [usize]| Vec::from_iter(alike.iter().copied().skip(start).take(copies));
        let mut gone = [of(&self.pushes), of(&self.pops)].concat();
        gone.sort_unstable();
        self.places.iter().copied().filter(|place| gone.binary_search(place).is_err()).collect()
    }
}

#[cfg(test)]
mod tests {
    use linmon_history::History;
    use linmon_testkit::{Recipe, cases, is_linearizable, show};

    use super::*;

    #[test]
    fn every_cut_of_a_linearizable_history_is_linearizable() {
        for kind in [Kind::Queue, Kind::PriorityQueue, Kind::Bag] {
            let mut tried = 0;
            for seed in 0..cases(1_000) {
                let recipe = Recipe { repeats: true, pending: seed % 3 > 0, ..Recipe::new(kind) };
                let history = recipe.history(seed);
                let (header, all) = (history.header(), history.operations());
                let Some(&value) = repeated_values(all).first() else { continue };
                let places = Vec::from_iter(0..all.len());
                let sides = [Side::Earlier, Side::Later];
                for side in sides.into_iter().filter(|_| is_linearizable(&history)) {
                    let cuts = Cuts::new(side, value, header.ties, all, &places);
                    for copies in 1..=cuts.most {
                        let rest = History::new(header.clone(), pick(all, &cuts.without(copies)));
                        let shown = || format!("{side:?} {copies}: {}", show(header, all));
                        assert!(is_linearizable(&rest.unwrap()), "{kind} {}", shown());
                        tried += 1;
                    }
                }
            }
            assert!(tried > 200, "{kind}: {tried}");
        }
    }
}
