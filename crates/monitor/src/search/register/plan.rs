//! A key as its [beam](super::beam) sees it: *required* operations, which must take effect, and
//! classes of interchangeable *pending* ones, which may.
//!
//! If a pending operation is the only write of a content that another operation found, it must have
//! taken effect. It becomes a required operation, which runs from the first call to the first
//! return among the operations that found that content.

use foldhash::HashMap;

use super::{
    content::{ABSENT, Access, Content},
    key::Key,
};
use crate::{
    access::{Effect, Need},
    search::{
        beam::{Ledger, Spent},
        interval::{Interval, Intervals, NEVER},
    },
    sort::sort_by_number,
};

/// An operation that must take effect.
#[derive(Clone, Copy)]
pub(super) struct Required {
    pub(super) access: Access,
    /// In the positions of the beam, which has one for each required return.
    pub(super) interval: Interval,
    pub(super) lane: usize,
    /// The rank in the key at which it returns.
    pub(super) key_rank: usize,
}

pub(super) struct Plan {
    /// In order of call.
    pub(super) required: Vec<Required>,
    /// Indices into `required`.
    pub(super) by_return: Vec<usize>,
    /// For each class of pending operations, what they do and the positions of their calls.
    pub(super) classes: Vec<(Access, Vec<usize>)>,
}

impl Plan {
    /// None if more operations overlap than there are lanes.
    pub(super) fn new(key: &Key) -> Option<Self> {
        let times = with_needed_pending(key);
        let returned = |index: usize| Some(times[index].rank).filter(|&rank| rank != NEVER);
        let intervals = Intervals::new(key.len(), |index| times[index].opens, returned);
        let by_call = intervals.by_call();
        let lanes = intervals.lanes(&by_call)?;
        let operation = |&index: &usize| Required {
            access: key.accesses[index],
            interval: intervals.of[index],
            lane: lanes[index],
            key_rank: times[index].rank,
        };
        let required: Vec<_> = by_call.iter().map(operation).collect();
        let mut by_return = vec![0; required.len()];
        required
            .iter()
            .enumerate()
            .for_each(|(place, operation)| by_return[operation.interval.rank] = place);

        let pending = key.accesses.iter().zip(&intervals.of).filter(|(_, it)| it.is_pending());
        let mut pending: Vec<_> = pending.map(|(&access, it)| (access, it.opens)).collect();
        if let Some(from) = key.vanishing.iter().find(|vanishing| vanishing.is_pending()) {
            let vanish = Access { needs: Need::Nothing, effect: Effect::Writes(ABSENT) };
            let opens = by_return.partition_point(|&place| required[place].key_rank < from.opens);
            pending.extend(std::iter::repeat_n((vanish, opens), required.len()));
        }
        let (mut classes, mut numbers) = (Vec::new(), HashMap::default());
        for (access, opens) in pending.into_iter().filter(|(it, _)| it.effect != Effect::Keeps) {
            let class = *numbers.entry(access).or_insert(classes.len());
            classes.resize(numbers.len(), (access, Vec::new()));
            classes[class].1.push(opens);
        }
        Some(Self { required, by_return, classes })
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
        let content = key.accesses[index].found().filter(|_| interval.rank != NEVER)?;
        let Interval { opens, rank } = needed[content];
        needed[content] =
            Interval { opens: opens.min(interval.opens), rank: rank.min(interval.rank) };
        (needed[content].rank < rank).then_some(content)
    };
    for (index, access) in key.accesses.iter().enumerate() {
        access.written().into_iter().for_each(|it| writers[it] = (writers[it].0 + 1, index));
        unserved.extend(note(&mut needed, index, intervals[index]));
    }
    // Earlier needs come first, so that each content is handled once.
    sort_by_number(&mut unserved, |&content| !needed[content].rank as u64);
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

/// The pending operations that the beam may spend. Classes are numbered in order of first call.
pub(super) struct Pending {
    /// For each class, the access of its members and the position of its first call.
    kinds: Vec<(Access, usize)>,
    by_content: HashMap<Content, Vec<usize>>,
    has_appends: bool,
    /// How much worse it makes a configuration to spend one member, for each class.
    pub(super) prices: Vec<usize>,
    pub(super) ledger: Ledger,
}

impl Pending {
    pub(super) fn new(mut classes: Vec<(Access, Vec<usize>)>) -> Self {
        classes.iter_mut().for_each(|(_, calls)| calls.sort_unstable());
        sort_by_number(&mut classes, |(_, calls)| calls[0] as u64);
        let kinds: Vec<_> = classes.iter().map(|(access, calls)| (*access, calls[0])).collect();
        let mut by_content = HashMap::<_, Vec<_>>::default();
        for (class, (access, _)) in kinds.iter().enumerate() {
            access
                .written()
                .into_iter()
                .for_each(|it| by_content.entry(it).or_default().push(class));
        }
        Self {
            by_content,
            has_appends: kinds.iter().any(|(access, _)| access.written().is_none()),
            // A blind write can stand in for an exchange, but not the other way round.
            prices: kinds
                .iter()
                .map(|(access, _)| 2 + usize::from(access.is_blind_write()))
                .collect(),
            kinds,
            ledger: Ledger::new(classes.into_iter().map(|(_, calls)| calls).collect()),
        }
    }

    pub(super) fn access(&self, class: usize) -> Access {
        self.kinds[class].0
    }

    pub(super) fn has_appends(&self) -> bool {
        self.has_appends
    }

    /// The classes that have a member by `position`.
    pub(super) fn all(&self, position: usize) -> impl Iterator<Item = usize> {
        (0..self.kinds.len()).take_while(move |&class| self.kinds[class].1 <= position)
    }

    /// The classes that write `content` and have a member that is called by `position`.
    pub(super) fn writing(&self, content: Content, position: usize) -> impl Iterator<Item = usize> {
        let classes = self.by_content.get(&content).into_iter().flatten().copied();
        classes.take_while(move |&class| self.kinds[class].1 <= position)
    }

    /// When the next member of `class` was called, if one is left.
    pub(super) fn next_call(&self, class: usize, spent: &Spent) -> Option<usize> {
        self.ledger.next_call(class, spent)
    }
}
