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
//! its push batch and the last of its pop batch. A split is looked for from both ends in turn, so
//! it costs what its smaller half does, and a value is moved O(log n) times.

use std::collections::BTreeSet;

use super::{
    batches::{POP, PUSH},
    life::{Gap, Index, Life, NEVER, Span},
    lives::Lives,
};

pub(super) fn check(lives: &Lives) -> Result<(), Vec<Life>> {
    let count = lives.values.len();
    let mut nesting =
        Nesting { lives, owners: vec![0; count], groups: 0, marks: vec![0; count], scans: 0 };
    let mut waiting = vec![nesting.group(&Vec::from_iter(0..count as Index))];
    while let Some(mut group) = waiting.pop() {
        while group.by_push_call.len() > 1 {
            if let Some(bottom) = nesting.bottom(&group) {
                nesting.remove(&mut group, bottom);
                continue;
            }
            let Some(half) = nesting.half(&group) else {
                return Err(group
                    .by_push_call
                    .iter()
                    .map(|&(_, life)| nesting.life(life))
                    .collect());
            };
            half.iter().for_each(|&life| nesting.remove(&mut group, life));
            if half.len() > 1 {
                waiting.push(nesting.group(&half));
            }
        }
    }
    Ok(())
}

/// The direction of time. Seen from the end, a pop is a push.
#[derive(Debug, Clone, Copy)]
enum Side {
    Start,
    End,
}

impl Side {
    fn see(self, span: Span) -> Span {
        match self {
            Self::Start => span,
            Self::End => Span { start: NEVER - span.end, end: NEVER - span.start },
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
    /// What has not been called is called after the last event, and before all that never return.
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

    fn bottom(&mut self, group: &Group) -> Option<Index> {
        let (first_return, last_call) =
            (group.by_stay[0].first()?.0, NEVER - group.by_stay[1].first()?.0);
        let early = group.by_push_call.range(..(first_return, 0)).map(|&(_, life)| life);
        early.into_iter().find(|&life| {
            let links = self.lives.batches.of(life);
            self.life(life).pop.end >= last_call
                && !self.is_in(group.number, links.earlier[PUSH])
                && !self.is_in(group.number, links.later[POP])
                && self.is_alone_at_peeks(group, life)
        })
    }

    /// Whether the others can be split during each peek of `bottom`.
    fn is_alone_at_peeks(&mut self, group: &Group, bottom: Index) -> bool {
        let mut peeks: Vec<Span> = self.lives.peeks(&self.lives.values[bottom as usize]).collect();
        self.owners[bottom as usize] = 0;
        let mut is_alone = true;
        for (from, most) in turns() {
            if peeks.is_empty() || !is_alone {
                break;
            }
            peeks.sort_unstable_by_key(|&peek| std::cmp::Reverse(from.see(peek).start));
            let mut scan = self.scan(group, from);
            while let Some(peek) = peeks.last().map(|&peek| from.see(peek)).filter(|_| is_alone) {
                let Some(gap) = self.first_split(&mut scan, peek.start, most) else { break };
                is_alone = gap < peek.end;
                peeks.pop();
            }
        }
        self.owners[bottom as usize] = group.number;
        is_alone
    }

    /// One side of a split, if there is a split.
    fn half(&mut self, group: &Group) -> Option<Vec<Index>> {
        let (size, &(first_return, _)) = (group.by_push_call.len(), group.by_stay[0].first()?);
        // Values whose calls all come before every return may go first, though nothing forces them.
        let unforced =
            group.by_stay[1].iter().rev().take_while(|(gap, _)| NEVER - gap < first_return);
        for &(_, life) in unforced {
            let mut scan = self.scan(group, Side::Start);
            self.take(&mut scan, life);
            if scan.reach < first_return && scan.taken.len() < size {
                return Some(scan.taken);
            }
        }
        for (from, most) in turns() {
            let mut scan = self.scan(group, from);
            let &&(first, _) = scan.ahead.peek()?;
            match (self.first_split(&mut scan, first, most), from) {
                (Some(_), _) if scan.taken.len() < size => return Some(scan.taken),
                (Some(_), Side::Start) => break,
                _ => {}
            }
        }
        None
    }

    fn scan<'a>(&mut self, group: &'a Group, from: Side) -> Scan<'a> {
        self.scans += 1;
        let ahead = group.by_stay[from as usize].iter().peekable();
        Scan { from, ahead, group: group.number, taken: Vec::new(), reach: 0 }
    }

    /// The first gap from `start` on at which the group can be split, unless more than `most`
    /// values come before it.
    fn first_split(&mut self, scan: &mut Scan, start: Gap, most: usize) -> Option<Gap> {
        while let Some(&(_, life)) = scan.ahead.next_if(|(gap, _)| *gap <= scan.reach.max(start)) {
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
