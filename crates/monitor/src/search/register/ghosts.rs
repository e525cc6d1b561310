//! What the operations that are left out of a search may have done.
//!
//! Each is a *ghost*: at any moment of its interval it may write its value, whatever it needed, any
//! number of times or never. That allows all that it really could do, and more. So if the
//! operations that are kept have no order even among ghosts, the whole history has none.

use foldhash::HashMap;

use super::{
    access::{ABSENT, Change, Content, Need, UNSEEN},
    key::Key,
};
use crate::search::interval::{Interval, NEVER};

/// Ghosts that write the same: in order of call, each with the latest return so far.
#[derive(Default)]
struct Writers(Vec<Interval>);

impl Writers {
    fn add(&mut self, ghost: Interval) {
        if self.0.last().is_none_or(|last| last.rank < ghost.rank) {
            self.0.push(ghost);
        }
    }

    fn meets(&self, gap: Interval) -> bool {
        let called = &self.0[..self.0.partition_point(|ghost| ghost.opens <= gap.rank)];
        called.last().is_some_and(|ghost| gap.opens <= ghost.rank)
    }
}

#[derive(Default)]
pub(super) struct Ghosts {
    /// What they write, as far as the kept operations can tell it apart.
    pub(super) contents: Vec<Content>,
    writers: HashMap<Content, Writers>,
    /// Those whose result depends on what they found.
    appends: Writers,
    /// The returns of all, in order.
    returns: Vec<usize>,
}

impl Ghosts {
    /// Only what the data type itself allows.
    pub(super) fn of_vanishing(key: &Key) -> Self {
        let mut ghosts = Self::default();
        key.vanishing.iter().for_each(|&it| ghosts.writers.entry(ABSENT).or_default().add(it));
        ghosts.finished(Vec::new())
    }

    /// All operations but those at the indices `kept`, which are in order.
    pub(super) fn besides(key: &Key, kept: &[usize]) -> Self {
        let told_apart = told_apart(key, kept);
        let mut places = vec![0; key.contents];
        told_apart.iter().enumerate().for_each(|(place, &content)| places[content] = place);
        let mut by_content: Vec<_> = told_apart.iter().map(|_| Writers::default()).collect();
        let mut ghosts = Self::default();
        let start = kept.iter().map(|&index| key.interval(index).opens).min().unwrap_or(0);
        let ends = kept.iter().map(|&index| key.interval(index).rank).filter(|&it| it != NEVER);
        let end = ends.max().unwrap_or(0);
        let (mut kept, mut vanishing) = (kept.iter().peekable(), key.vanishing.iter().peekable());
        for (index, &ghost) in key.intervals.of.iter().enumerate() {
            while let Some(&vanishing) = vanishing.next_if(|it| it.opens <= ghost.opens) {
                by_content[places[ABSENT]].add(vanishing);
            }
            if ghost.opens > end {
                break;
            }
            // All that are over before the start are as good as each other.
            let ghost = Interval { rank: ghost.rank.max(start.saturating_sub(1)), ..ghost };
            match key.accesses[index].change {
                _ if kept.next_if_eq(&&index).is_some() => {}
                Change::None => {}
                Change::To(content) => by_content[places[content]].add(ghost),
                Change::Append(_) => ghosts.appends.add(ghost),
            }
        }
        let all = told_apart.iter().copied().zip(by_content);
        ghosts.writers = all.filter(|(_, writers)| !writers.0.is_empty()).collect();
        let appended =
            |&content: &Content| key.is_appended[content] && !ghosts.appends.0.is_empty();
        let appended = told_apart.into_iter().filter(appended).collect();
        ghosts.finished(appended)
    }

    fn finished(mut self, appended: Vec<Content>) -> Self {
        self.contents = self.writers.keys().copied().chain(appended).collect();
        self.contents.sort_unstable();
        self.contents.dedup();
        let all = self.writers.values().chain([&self.appends]);
        self.returns = all.flat_map(|writers| &writers.0).map(|ghost| ghost.rank).collect();
        self.returns.sort_unstable();
        self
    }

    /// Whether one can write `content` within `gap`.
    pub(super) fn may_write(&self, key: &Key, content: Content, gap: Interval) -> bool {
        self.writers.get(&content).is_some_and(|writers| writers.meets(gap))
            || key.is_appended[content] && self.appends.meets(gap)
    }

    /// The earliest time at which the same ghosts are over as at `opens`.
    pub(super) fn era(&self, opens: usize) -> usize {
        let over = &self.returns[..self.returns.partition_point(|&rank| rank < opens)];
        over.last().map_or(0, |rank| rank + 1)
    }
}

/// The contents that make a difference to the `kept` operations. The first stands for all others.
fn told_apart(key: &Key, kept: &[usize]) -> Vec<Content> {
    let (mut contents, mut is_listed) = (vec![ABSENT], vec![false; key.pieces.len()]);
    for access in kept.iter().map(|&index| key.accesses[index]) {
        if let Need::Is(content) | Need::IsNot(content) = access.need {
            contents.push(content);
        }
        if let Change::Append(piece) = access.change
            && !std::mem::replace(&mut is_listed[piece], true)
        {
            contents.extend(key.pieces[piece].steps.iter().map(|&(from, _)| from));
        }
    }
    contents.sort_unstable();
    contents.dedup();
    contents.insert(0, UNSEEN);
    contents
}
