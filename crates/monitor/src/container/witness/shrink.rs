//! Takes out of a violation every value, result and peek that it can do without.
//!
//! The shortest prefix of the candidates that still fails ends with one that is needed. Finding
//! each by galloping takes O(k log n) checks for a witness of k.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, Operation};

use crate::{
    budget::Budget,
    container::{capacity::possibly_inside, is_peek_of_value, is_pending_pop, pick, subject},
};

/// How many operations all checks together may visit: a few seconds' worth, plus so many passes.
/// A count, rather than a time, gives equal histories equal witnesses.
const ALLOWANCE: usize = 20_000_000;
const PASSES: usize = 40;

/// What a check costs of that if its search does not end.
const UNDECIDED_COST: usize = ALLOWANCE / 16;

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
    let mut shrinker = Shrinker { header, operations, budget, allowance, all_decided: true };
    shrinker.shrink(indices).is_some() && shrinker.all_decided
}

/// Its methods give `None` when the allowance or the budget has ended.
struct Shrinker<'a> {
    header: &'a Header,
    operations: &'a [Operation],
    budget: &'a Budget,
    allowance: usize,
    all_decided: bool,
}

impl Shrinker<'_> {
    fn shrink(&mut self, indices: &mut Vec<usize>) -> Option<()> {
        let is_full = |operation: &Operation| matches!(operation.action, Action::Full(_));
        self.shrink_groups(indices, is_full, |_| None)?;
        let part = pick(self.operations, indices);
        let fulls = part.iter().filter(|operation| is_full(operation));
        let reasons: HashSet<_> = fulls.flat_map(|full| possibly_inside(&part, full)).collect();
        let may_go = |operation: &Operation| match subject(operation) {
            Some(value) => !reasons.contains(&value),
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
        let fails = super::fails(self.header, &part, self.budget);
        if fails.is_err() {
            self.all_decided = false;
            self.allowance = self.allowance.saturating_sub(UNDECIDED_COST);
        }
        Some(fails == Ok(true))
    }
}

fn united(needed: &[usize], groups: &[Group]) -> Vec<usize> {
    let mut indices: Vec<usize> = needed.iter().chain(groups.iter().flatten()).copied().collect();
    indices.sort();
    indices
}
