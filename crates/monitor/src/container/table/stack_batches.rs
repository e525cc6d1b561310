//! The stack rule with batches: take the values apart as brackets nest.
//!
//! In a right order, some values either have one at the *bottom*, which is pushed first and popped
//! last, or can be *split* into those before a moment and those after it:
//!
//! ```text
//! ( 1 ( 2 ) ( 3 ) )   1 is at the bottom          ( 2 ) | ( 3 )   the rest can be split
//! ```
//!
//! Any part of a right order is right, so whichever step is possible can be taken. A batch adds two
//! conditions: no split puts a later member before an earlier one, and the bottom is the first of
//! its push batch and the last of its pop batch. Each kind of step is looked for from both ends in
//! turn, each time twice as far. So a step costs about what the cheapest possible one does, which
//! for a split is its smaller half, and a value is moved O(log n) times.

use std::collections::BTreeSet;

use super::lives::{Gap, Gaps, Index, Life, Lives, NEVER, POP, PUSH};
use crate::{
    Undecided,
    budget::{Budget, Work},
    sort::sort_by_number,
};

/// This much work for each gap is done regardless of the time budget.
const FREE_WORK: u64 = 512;

/// Values that cannot be taken apart, if there are any.
pub(super) fn stuck(lives: &Lives, budget: &Budget) -> Result<Option<Vec<Life>>, Undecided> {
    let count = lives.values.len();
    let mut nesting = Nesting {
        lives,
        owners: vec![0; count],
        groups: 0,
        marks: vec![0; count],
        scans: 0,
        work: Work::new(FREE_WORK * u64::from(lives.gaps()), budget),
    };
    let mut waiting = vec![nesting.group(&Vec::from_iter(0..count as Index))];
    while let Some(mut group) = waiting.pop() {
        while group.by_push_call.len() > 1 {
            let Some(part) = nesting.separable(&group)? else {
                let stuck = group.by_push_call.iter().map(|&(_, life)| nesting.life(life));
                return Ok(Some(stuck.collect()));
            };
            part.iter().for_each(|&life| nesting.remove(&mut group, life));
            if part.len() > 1 {
                waiting.push(nesting.group(&part));
            }
        }
    }
    Ok(None)
}

/// The direction of time. Seen from the end, a pop is a push.
#[derive(Debug, Clone, Copy)]
enum Side {
    Start,
    End,
}

impl Side {
    fn see(self, span: Gaps) -> Gaps {
        match self {
            Self::Start => span,
            Self::End => Gaps { start: NEVER - span.end, end: NEVER - span.start },
        }
    }
}

/// Values that are still to be taken apart.
struct Group {
    number: u32,
    by_push_call: BTreeSet<(Gap, Index)>,
    /// By the start of their stays, as seen from each end.
    by_stay: [BTreeSet<(Gap, Index)>; 2],
}

struct Nesting<'a> {
    lives: &'a Lives,
    /// The number of each value's group, or 0.
    owners: Vec<u32>,
    groups: u32,
    /// The number of the last scan that took each value.
    marks: Vec<u64>,
    scans: u64,
    work: Work<'a>,
}

/// A value that can be at the bottom, if the others can be split during each of these peeks.
struct Candidate {
    life: Index,
    peeks: Vec<Gaps>,
}

/// The values of a group that must come before a gap, as seen from one end.
struct Scan<'a> {
    from: Side,
    ahead: std::iter::Peekable<std::collections::btree_set::Iter<'a, (Gap, Index)>>,
    group: u32,
    taken: Vec<Index>,
    /// The first gap after all their calls.
    reach: Gap,
}

impl Nesting<'_> {
    /// The life at this index. A push or pop that was never called is treated as called after the
    /// last event, but before the returns that never happen.
    fn life(&self, life: Index) -> Life {
        let mut life = self.lives.values[life as usize];
        life.push.start = life.push.start.min(NEVER - 1);
        life.pop.start = life.pop.start.clamp(life.push.start, NEVER - 1);
        life
    }

    fn keys(&self, life: Index) -> [(Gap, Index); 3] {
        let (push, stay) = (self.life(life).push, self.life(life).stay());
        [push.start, stay.start, Side::End.see(stay).start].map(|gap| (gap, life))
    }

    fn group(&mut self, members: &[Index]) -> Group {
        self.groups += 1;
        members.iter().for_each(|&life| self.owners[life as usize] = self.groups);
        let by = |key: usize| members.iter().map(|&life| self.keys(life)[key]).collect();
        Group { number: self.groups, by_push_call: by(0), by_stay: [by(1), by(2)] }
    }

    fn remove(&mut self, group: &mut Group, life: Index) {
        let [push_call, from_start, from_end] = self.keys(life);
        group.by_push_call.remove(&push_call);
        group.by_stay[0].remove(&from_start);
        group.by_stay[1].remove(&from_end);
        self.owners[life as usize] = 0;
    }

    fn is_in(&self, group: u32, life: Index) -> bool {
        self.owners.get(life as usize) == Some(&group)
    }

    /// A value that can be at the bottom of `group`, or one side of a split, if there is either.
    fn separable(&mut self, group: &Group) -> Result<Option<Vec<Index>>, Undecided> {
        let first = |side: Side| group.by_stay[side as usize].first().map_or(0, |&(gap, _)| gap);
        let (first_return, last_call) = (first(Side::Start), NEVER - first(Side::End));
        let mut candidates = Vec::new();
        for &(_, life) in group.by_push_call.range(..(first_return, 0)) {
            self.work.spend(1)?;
            let links = self.lives.batches.of(life);
            if self.life(life).pop.end >= last_call
                && !self.is_in(group.number, links.earlier[PUSH])
                && !self.is_in(group.number, links.later[POP])
            {
                let peeks: Vec<_> = self.lives.peeks(&self.lives.values[life as usize]).collect();
                if peeks.is_empty() {
                    return Ok(Some(vec![life]));
                }
                candidates.push(Candidate { life, peeks });
            }
        }
        // Values whose calls all come before every return may go first, though nothing forces them.
        let size = group.by_push_call.len();
        let by_last_call = group.by_stay[Side::End as usize].iter().rev();
        for &(_, life) in by_last_call.take_while(|(gap, _)| NEVER - gap < first_return) {
            let mut scan = self.scan(group, Side::Start);
            self.take(&mut scan, life);
            self.work.spend(0)?;
            if scan.reach < first_return && scan.taken.len() < size {
                return Ok(Some(scan.taken));
            }
        }
        let mut may_split = true;
        for (from, most) in turns() {
            for mut candidate in std::mem::take(&mut candidates) {
                self.work.spend(candidate.peeks.len())?;
                if self.may_be_alone_at_peeks(group, &mut candidate, from, most) {
                    if candidate.peeks.is_empty() {
                        return Ok(Some(vec![candidate.life]));
                    }
                    candidates.push(candidate);
                }
            }
            if may_split {
                let mut scan = self.scan(group, from);
                let whole = Gaps { start: first(from), end: NEVER };
                match (self.first_split(&mut scan, whole, most), from) {
                    (Some(gap), _) if gap < NEVER && scan.taken.len() < size => {
                        return Ok(Some(scan.taken));
                    }
                    (Some(_), Side::Start) => may_split = false,
                    _ => {}
                }
            }
            if !may_split && candidates.is_empty() {
                break;
            }
        }
        Ok(None)
    }

    /// Drops the peeks of `bottom` during which the others can be split, with at most `most` of
    /// them on one side. False if there is a peek during which they cannot be split at all.
    fn may_be_alone_at_peeks(
        &mut self,
        group: &Group,
        bottom: &mut Candidate,
        from: Side,
        most: usize,
    ) -> bool {
        self.owners[bottom.life as usize] = 0;
        sort_by_number(&mut bottom.peeks, |&peek| !from.see(peek).start);
        let (mut scan, mut is_alone) = (self.scan(group, from), true);
        while let Some(peek) = bottom.peeks.last().map(|&peek| from.see(peek)).filter(|_| is_alone)
        {
            let Some(gap) = self.first_split(&mut scan, peek, most) else { break };
            is_alone = gap < peek.end;
            bottom.peeks.pop();
        }
        self.owners[bottom.life as usize] = group.number;
        is_alone
    }

    fn scan<'a>(&mut self, group: &'a Group, from: Side) -> Scan<'a> {
        self.scans += 1;
        let ahead = group.by_stay[from as usize].iter().peekable();
        Scan { from, ahead, group: group.number, taken: Vec::new(), reach: 0 }
    }

    /// The first gap of `span` at which the group can be split, or one beyond `span` if there is no
    /// such gap. None if more than `most` values come before it.
    fn first_split(&mut self, scan: &mut Scan, span: Gaps, most: usize) -> Option<Gap> {
        let start = span.start;
        while scan.reach < span.end
            && let Some(&(_, life)) = scan.ahead.next_if(|(gap, _)| *gap <= scan.reach.max(start))
        {
            self.take(scan, life);
            if scan.taken.len() > most {
                return None;
            }
        }
        Some(scan.reach.max(start))
    }

    /// Puts a value before the split, and with it those that its batches put before it.
    fn take(&mut self, scan: &mut Scan, life: Index) {
        let (mut linked, mut next) = ([life; 2], scan.taken.len());
        loop {
            for life in linked {
                if self.is_in(scan.group, life) && self.marks[life as usize] != self.scans {
                    self.marks[life as usize] = self.scans;
                    scan.reach = scan.reach.max(scan.from.see(self.life(life).stay()).end);
                    scan.taken.push(life);
                    self.work.done += 1;
                }
            }
            let Some(links) = scan.taken.get(next).map(|&life| self.lives.batches.of(life)) else {
                return;
            };
            linked = if matches!(scan.from, Side::Start) { links.earlier } else { links.later };
            next += 1;
        }
    }
}

/// From which end to look next, and at how many values.
fn turns() -> impl Iterator<Item = (Side, usize)> {
    (3..usize::BITS).flat_map(|power| [(Side::Start, 1 << power), (Side::End, 1 << power)])
}
