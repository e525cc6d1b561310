//! What a part of a map key's history must keep: whatever could explain a result that it keeps.
//!
//! The *sources* of a value that was read are its inserts, and those of a "none" are the removes.
//! One may go only if it was called after the read returned, or if the part itself shows a
//! value, a *shield*, between it and the read.

use foldhash::HashSet;
use linmon_history::{Action, Operation, Stamp, Ties};

use crate::span::{Moment, Span};

pub(super) fn is_insert(operation: &Operation) -> bool {
    matches!(operation.action, Action::Insert(..))
}

/// Whether it removed a value, or may have.
pub(super) fn is_remove(operation: &Operation) -> bool {
    matches!(operation.action, Action::Delete(_, value) if value.is_some() || operation.is_pending())
}

/// Whether it found no value.
pub(super) fn is_probe(operation: &Operation) -> bool {
    operation.action.value().is_none() && !operation.is_pending()
}

/// The history of one key, with the places of each value's operations.
pub(super) struct ByValue<'a> {
    ties: Ties,
    operations: &'a [Operation],
    places: Vec<usize>,
}

/// A value that the key held both after the call of one operation and before the return of another.
#[derive(Clone, Copy)]
struct Shield {
    last_call: usize,
    first_return: usize,
}

impl<'a> ByValue<'a> {
    pub(super) fn new(ties: Ties, operations: &'a [Operation]) -> Self {
        let valued =
            operations.iter().zip(0..).filter_map(|(it, at)| Some((it.action.value()?, at)));
        let mut valued: Vec<(_, usize)> = valued.collect();
        valued.sort();
        Self { ties, operations, places: valued.into_iter().map(|(_, place)| place).collect() }
    }

    /// The places of each value's operations, in order of call.
    pub(super) fn groups(&self) -> impl Iterator<Item = &[usize]> {
        let value = |place: usize| self.operations[place].action.value();
        self.places.chunk_by(move |&one, &other| value(one) == value(other))
    }

    pub(super) fn inserts(&self, group: &[usize]) -> impl Iterator<Item = usize> {
        group.iter().copied().filter(|&place| is_insert(&self.operations[place]))
    }

    pub(super) fn span(&self, place: usize) -> Span {
        Span::of(&self.operations[place], self.ties)
    }

    /// Puts back the sources of all that is kept. Drops the probes that could come first of all.
    pub(super) fn mend(&self, kept: &mut [bool]) {
        self.keep_inserts(kept);
        let shields = self.shields(kept);
        let first = shields.iter().map(|shield| self.span(shield.first_return).returned).min();
        let mut probes = Vec::new();
        for place in (0..kept.len()).filter(|&place| is_probe(&self.operations[place])) {
            kept[place] &= first.is_some_and(|first| first < self.span(place).call);
            probes.extend(kept[place].then_some(place));
        }
        if !probes.is_empty() {
            let removes = (0..kept.len()).filter(|&place| is_remove(&self.operations[place]));
            self.keep_sources(removes, &probes, shields, kept);
            self.keep_inserts(kept);
        }
    }

    /// Mends what is `kept` of a part of the history. False if that takes more than the part has.
    pub(super) fn mend_part(&self, part: &[Operation], kept: &mut [bool]) -> bool {
        let mut rest = self.operations.iter().enumerate();
        let place = |operation| rest.find(|&(_, other)| other == operation).map(|(place, _)| place);
        let places: Vec<_> = part.iter().filter_map(place).collect();
        let mut of_whole = vec![false; self.operations.len()];
        places.iter().zip(&*kept).for_each(|(&place, &kept)| of_whole[place] = kept);
        self.mend(&mut of_whole);
        for (kept, &place) in kept.iter_mut().zip(&places) {
            *kept = std::mem::take(&mut of_whole[place]);
        }
        !of_whole.contains(&true)
    }

    fn keep_inserts(&self, kept: &mut [bool]) {
        let mut reads = Vec::new();
        for group in self.groups() {
            reads.clear();
            reads.extend(group.iter().filter(|&&it| kept[it] && !is_insert(&self.operations[it])));
            let Some(first) = self.inserts(group).next().filter(|_| !reads.is_empty()) else {
                continue;
            };
            if self.inserts(group).count() == 1 {
                kept[first] = true;
            } else {
                // An insert that comes too late is what shows that a read had no source.
                kept[first] |=
                    reads.iter().any(|&it| self.span(it).returned < self.span(first).call);
                let shields = self.inserts(group).map(Shield::of).collect();
                self.keep_sources(self.inserts(group), &reads, shields, kept);
            }
        }
    }

    /// The values that `kept` operations show. Those of a value inserted once act as one.
    fn shields(&self, kept: &[bool]) -> Vec<Shield> {
        let mut shields = Vec::new();
        for group in self.groups() {
            let mut shown = group.iter().copied().filter(|&place| kept[place]);
            if self.inserts(group).count() == 1 {
                let first_return = shown.clone().min_by_key(|&place| self.span(place).returned);
                let ends = first_return.zip(shown.next_back());
                shields.extend(
                    ends.map(|(first_return, last_call)| Shield { last_call, first_return }),
                );
            } else {
                shields.extend(shown.map(Shield::of));
            }
        }
        shields
    }

    /// Keeps each of `sources` from which one of `reads`, in order of call, is not shielded.
    fn keep_sources(
        &self,
        sources: impl Iterator<Item = usize>,
        reads: &[usize],
        mut shields: Vec<Shield>,
        kept: &mut [bool],
    ) {
        shields.sort_by_key(|shield| self.span(shield.first_return).returned);
        let mut shields = shields.into_iter().peekable();
        // For each read: before when sources are shielded from it, and the latest return so far.
        let mut reach = Vec::with_capacity(reads.len());
        let (mut fence, mut returned) = (Moment::START, Moment::START);
        for read in reads.iter().map(|&place| self.span(place)) {
            while let Some(shield) =
                shields.next_if(|it| self.span(it.first_return).returned < read.call)
            {
                fence = fence.max(self.span(shield.last_call).call);
            }
            returned = returned.max(read.returned);
            reach.push((fence, returned));
        }
        for place in sources {
            let source = self.span(place);
            let exposed = &reach[..reach.partition_point(|&(fence, _)| fence < source.returned)];
            kept[place] |= exposed.last().is_some_and(|&(_, returned)| source.call < returned);
        }
    }
}

impl Shield {
    fn of(place: usize) -> Self {
        Self { last_call: place, first_return: place }
    }
}

/// Which operations of one key still matter to those called at `now` or later.
pub(in crate::keyed) fn still_needed(
    ties: Ties,
    operations: &[Operation],
    now: Moment,
) -> Vec<bool> {
    let by_value = ByValue::new(ties, operations);
    let span = |place| by_value.span(place);
    let old: Vec<_> = (0..operations.len()).map(|place| span(place).returned < now).collect();
    let shields = by_value.shields(&old);
    let fence = shields.iter().map(|shield| span(shield.last_call).call).max().unwrap_or_default();
    let needed = |(place, operation): (usize, _)| {
        !old[place]
            || (is_insert(operation) || is_remove(operation)) && span(place).returned > fence
    };
    let mut kept: Vec<_> = operations.iter().enumerate().map(needed).collect();
    for shield in shields.iter().filter(|shield| span(shield.last_call).returned > fence) {
        (kept[shield.first_return], kept[shield.last_call]) = (true, true);
    }
    if let Some(probe) = (0..kept.len()).rfind(|&it| old[it] && is_probe(&operations[it])) {
        kept[probe] = true;
    }
    by_value.mend(&mut kept);

    let count = |wanted: fn(&Operation) -> bool| {
        operations.iter().zip(&kept).filter(|&(operation, &kept)| kept && wanted(operation)).count()
    };
    if !old.contains(&false) && count(is_insert) == count(is_remove) {
        kept.fill(false);
    }
    kept
}

/// Drops the reads still running at `now` whose source may be yet to be called.
pub(in crate::keyed) fn drop_unexplained_so_far(operations: &mut Vec<Operation>, now: Stamp) {
    let inserts = operations.iter().filter(|operation| is_insert(operation));
    let inserted: HashSet<_> = inserts.map(|insert| insert.action.value()).collect();
    operations
        .retain(|it| it.returned < now || it.is_pending() || inserted.contains(&it.action.value()));
}

#[cfg(test)]
mod tests {
    use linmon_history::Kind;
    use rand::{RngExt, SeedableRng, rngs::SmallRng};

    use super::*;
    use crate::keyed::witness::assert_sound;

    #[test]
    fn every_mended_part_of_a_linearizable_history_is_linearizable() {
        assert_sound(Kind::Map, |header, operations, seed| {
            let mut rng = SmallRng::seed_from_u64(seed);
            let mut kept: Vec<bool> = operations.iter().map(|_| rng.random()).collect();
            ByValue::new(header.ties, operations).mend(&mut kept);
            kept
        });
    }
}
