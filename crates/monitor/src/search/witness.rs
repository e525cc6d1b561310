//! The witness of a search: the shortest prefix that fails, less the looks that it can do without.
//!
//! An update cannot be taken out, since what remained might fail for the lack of it. An operation
//! that only looks can: every order of the whole is an order of the rest.

use linmon_history::{Operation, Ties};

use super::{Ending, Limits, short_turn};
use crate::{Cause, Undecided, Violation, budget::Budget, span::Span};

/// The violation of `operations`, of which no order gets past the return of `culprit`.
pub(super) fn of_prefix(
    ties: Ties,
    operations: &[Operation],
    culprit: Operation,
    only_looks: impl Fn(&Operation) -> bool,
    search: impl Fn(&[Operation], &mut Limits) -> Result<Ending, Undecided>,
    budget: &Budget,
) -> Violation {
    let end = Span::of(&culprit, ties).returned;
    let mut prefix = operations.to_vec();
    prefix.retain(|operation| Span::of(operation, ties).call < end);
    let looks: Vec<usize> = (0..prefix.len())
        .filter(|&index| prefix[index] != culprit && only_looks(&prefix[index]))
        .collect();

    let mut kept = vec![true; prefix.len()];
    let gather = |kept: &[bool]| -> Vec<Operation> {
        prefix.iter().zip(kept).filter(|(_, kept)| **kept).map(|(it, _)| *it).collect()
    };
    let mut minimal = true;
    let mut runs = vec![&looks[..]];
    while let Some(run) = runs.pop() {
        run.iter().for_each(|&index| kept[index] = false);
        let rest = gather(&kept);
        let until = rest.iter().rposition(|operation| *operation == culprit);
        // With fewer looks there are more orders to try, and a smaller witness is not worth much.
        let ending =
            search(&rest, &mut Limits { budget, steps: 16 * short_turn(rest.len()), until });
        if matches!(ending, Ok(Ending::Stuck(_))) {
            continue;
        }
        run.iter().for_each(|&index| kept[index] = true);
        if ending.is_err() {
            minimal = false;
        } else if run.len() > 1 {
            let (early, late) = run.split_at(run.len() / 2);
            runs.extend([late, early]);
        }
    }
    Violation { minimal, ..Violation::new(Cause::NoOrder, culprit, None, gather(&kept)) }
}
