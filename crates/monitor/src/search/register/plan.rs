//! A key as its [beam](super::course) sees it: operations that must take effect, and stocks of
//! pending ones that may.
//!
//! A pending operation that alone writes what another needs must have taken effect. It becomes an
//! ordinary one, which runs from the first call to the first return among those that need it.

use foldhash::HashMap;

use super::{
    access::{ABSENT, Access, Change, Need},
    key::Key,
};
use crate::search::interval::{Interval, Intervals, NEVER};

/// An operation that must take effect.
#[derive(Clone, Copy)]
pub(super) struct Duty {
    pub(super) access: Access,
    /// In the positions of the beam, which has one for each duty's return.
    pub(super) interval: Interval,
    pub(super) lane: usize,
    /// The rank in the key at which it returns.
    pub(super) key_rank: usize,
}

pub(super) struct Plan {
    /// In order of call.
    pub(super) duties: Vec<Duty>,
    /// Places in `duties`.
    pub(super) by_return: Vec<usize>,
    /// What the members of each stock do, and the positions of their calls.
    pub(super) stocks: Vec<(Access, Vec<usize>)>,
}

impl Plan {
    /// None if more operations overlap than there are lanes.
    pub(super) fn new(key: &Key) -> Option<Self> {
        let times = with_needed_pending(key);
        let returned = |index: usize| Some(times[index].rank).filter(|&rank| rank != NEVER);
        let intervals = Intervals::new(key.len(), |index| times[index].opens, returned);
        let by_call = intervals.by_call();
        let lanes = intervals.lanes(&by_call)?;
        let duty = |&index: &usize| Duty {
            access: key.accesses[index],
            interval: intervals.of[index],
            lane: lanes[index],
            key_rank: times[index].rank,
        };
        let duties: Vec<_> = by_call.iter().map(duty).collect();
        let mut by_return = vec![0; duties.len()];
        duties.iter().enumerate().for_each(|(place, duty)| by_return[duty.interval.rank] = place);

        let pending = key.accesses.iter().zip(&intervals.of).filter(|(_, it)| it.is_pending());
        let mut pending: Vec<_> = pending.map(|(&access, it)| (access, it.opens)).collect();
        if let Some(from) = key.vanishing.iter().find(|vanishing| vanishing.is_pending()) {
            let vanish = Access { need: Need::Nothing, change: Change::To(ABSENT) };
            let opens = by_return.partition_point(|&place| duties[place].key_rank < from.opens);
            pending.extend(std::iter::repeat_n((vanish, opens), duties.len()));
        }
        let (mut stocks, mut numbers) = (Vec::new(), HashMap::default());
        for (access, opens) in pending.into_iter().filter(|(it, _)| it.change != Change::None) {
            let stock = *numbers.entry(access).or_insert(stocks.len());
            stocks.resize(numbers.len(), (access, Vec::new()));
            stocks[stock].1.push(opens);
        }
        Some(Self { duties, by_return, stocks })
    }
}

/// The intervals of a key, with an end to each pending operation that must have taken effect.
fn with_needed_pending(key: &Key) -> Vec<Interval> {
    let mut intervals = key.intervals.of.clone();
    let mut writers = vec![(0, 0); key.contents];
    // The first call and the first return among those that need each content.
    let mut needed = vec![Interval { opens: NEVER, rank: NEVER }; key.contents];
    let mut unserved = Vec::new();
    let note = |needed: &mut [Interval], index: usize, interval: Interval| {
        let content = key.accesses[index].wanted().filter(|_| interval.rank != NEVER)?;
        let Interval { opens, rank } = needed[content];
        needed[content] =
            Interval { opens: opens.min(interval.opens), rank: rank.min(interval.rank) };
        (needed[content].rank < rank).then_some(content)
    };
    for (index, access) in key.accesses.iter().enumerate() {
        access.written().into_iter().for_each(|it| writers[it] = (writers[it].0 + 1, index));
        unserved.extend(note(&mut needed, index, intervals[index]));
    }
    // Earlier needs come first, so that each content is served once.
    unserved.sort_by_key(|&content| std::cmp::Reverse(needed[content].rank));
    while let Some(content) = unserved.pop() {
        let (count, writer) = writers[content];
        let is_free = content == key.initial || content == ABSENT || key.is_appended[content];
        let Interval { opens, rank } = needed[content];
        let called = intervals[writer].opens;
        if count == 1 && !is_free && intervals[writer].is_pending() && called <= rank {
            intervals[writer] = Interval { opens: opens.max(called), rank };
            unserved.extend(note(&mut needed, writer, intervals[writer]));
        }
    }
    intervals
}
