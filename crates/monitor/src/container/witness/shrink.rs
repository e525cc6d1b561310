//! Takes out of a violation every value, result and peek that it can do without.
//!
//! The shortest prefix of the candidates that still fails ends with one that is needed. Finding
//! each by galloping takes O(k log n) checks for a witness of k.

use foldhash::HashMap;
use linmon_history::{Action, Header, Operation};

use crate::{
    budget::Budget,
    container::{Finding, examine, is_peek_of_value, is_pending_pop, pick, subject},
};

/// How many operations all checks together may visit: a few seconds' worth, plus so many passes.
/// A count, rather than a time, gives equal histories equal witnesses.
const ALLOWANCE: usize = 20_000_000;
const PASSES: usize = 40;

/// Among so few groups, most may be needed, so the last is tried alone before any galloping.
const FEW_GROUPS: usize = 4096;

/// Indices of operations that stay or go together.
type Group = Vec<usize>;

/// Shrinks the violation at `indices`, and says whether it is now minimal.
pub(super) fn shrink(
    header: &Header,
    operations: &[Operation],
    indices: &mut Vec<usize>,
    budget: &Budget,
) -> bool {
    let allowance = ALLOWANCE + PASSES * indices.len();
    Shrinker { header, operations, budget, allowance }.shrink(indices).is_some()
}

/// Its methods give `None` when the allowance or the budget has ended.
struct Shrinker<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    budget: &'a Budget,
    allowance: usize,
}

impl Shrinker<'_> {
    fn shrink(&mut self, indices: &mut Vec<usize>) -> Option<()> {
        let is_full = |operation: &Operation| matches!(operation.action, Action::Full(_));
        self.shrink_groups(indices, is_full, |_| None)?;
        // Any value may be the reason for a `full` result.
        let values_stay = indices.iter().any(|&index| is_full(&self.operations[index]));
        let may_go = |operation: &Operation| match subject(operation) {
            Some(_) => !values_stay,
            None => !is_pending_pop(operation) && !is_full(operation),
        };
        self.shrink_groups(indices, may_go, |operation| subject(operation).map(|one| one.get()))?;
        self.shrink_groups(indices, is_peek_of_value, |_| None)
    }

    /// Shrinks among the operations that `may_go`. Those with the same key go together.
    fn shrink_groups(
        &mut self,
        indices: &mut Vec<usize>,
        may_go: impl Fn(&Operation) -> bool,
        key: impl Fn(&Operation) -> Option<u64>,
    ) -> Option<()> {
        let (mut needed, mut groups) = (Vec::new(), Vec::<Group>::new());
        let mut places = HashMap::default();
        for &index in indices.iter() {
            let operation = &self.operations[index];
            if !may_go(operation) {
                needed.push(index);
                continue;
            }
            let new = groups.len();
            let place = key(operation).map_or(new, |key| *places.entry(key).or_insert(new));
            groups.resize_with(new.max(place + 1), Group::new);
            groups[place].push(index);
        }
        let finished = self.keep_needed(&mut needed, &mut groups);
        *indices = united(&needed, &groups);
        finished
    }

    /// Moves each group to `needed` or drops it. The two together are always a violation.
    fn keep_needed(&mut self, needed: &mut Vec<usize>, groups: &mut Vec<Group>) -> Option<()> {
        let mut is_first = true;
        while !groups.is_empty() {
            let length = self.shortest_failing_prefix(needed, groups)?;
            groups.truncate(length);
            needed.extend(groups.pop().into_iter().flatten());
            // The rest of a violation is usually close in time to its last part.
            if std::mem::take(&mut is_first) {
                groups.reverse();
            }
        }
        Some(())
    }

    fn shortest_failing_prefix(&mut self, needed: &[usize], groups: &[Group]) -> Option<usize> {
        if groups.len() <= FEW_GROUPS && !self.fails(needed, &groups[..groups.len() - 1])? {
            return Some(groups.len());
        }
        let (mut least, mut failing) = (0, groups.len());
        while least < failing {
            let length = (2 * least).min(least.midpoint(failing));
            if self.fails(needed, &groups[..length])? {
                failing = length;
            } else {
                least = length + 1;
            }
        }
        Some(failing)
    }

    fn fails(&mut self, needed: &[usize], groups: &[Group]) -> Option<bool> {
        let part = pick(self.operations, &united(needed, groups));
        self.allowance = self.allowance.checked_sub(part.len())?;
        self.budget.check_time().ok()?;
        Some(matches!(examine(self.header, &part, self.budget).ok()?, Finding::Fails(_)))
    }
}

fn united(needed: &[usize], groups: &[Group]) -> Vec<usize> {
    let mut indices: Vec<usize> = needed.iter().chain(groups.iter().flatten()).copied().collect();
    indices.sort();
    indices
}
