//! What is said of a model's violation: what the model would have answered, and where to look.

use std::{fmt::Debug, time::Duration};

use linmon_history::History;
use linmon_monitor::{Checker, Explanation, Model, Verdict, Violation};

use crate::workload::Judgement;

/// A round's check is hurried, since most rounds pass. The one that fails is worth more time.
const TIME_TO_EXPLAIN: Duration = Duration::from_secs(2);

pub(super) fn explained<M: Model<Output: Debug>>(
    checker: &Checker,
    initial: &M,
    history: History,
    calls: &[(M::Op, Option<M::Output>)],
    mut violation: Violation,
) -> Judgement {
    let checker = checker.clone().timeout(TIME_TO_EXPLAIN);
    if !violation.minimal
        && let Verdict::Violation(again) = checker.check_model(initial, &history, calls)
        && again.witness.len() <= violation.witness.len()
    {
        violation = again;
    }
    let explanation = checker.explain_model(initial, &history, calls, &violation);
    let remarks = answers(&explanation).into_iter().collect();
    let focus = Some(explanation.focus);
    Judgement { history, verdict: Verdict::Violation(violation), remarks, focus }
}

fn answers<Output: Debug>(explanation: &Explanation<Output>) -> Option<String> {
    let outputs: Vec<_> = explanation.outputs.iter().map(|it| format!("`{it:?}`")).collect();
    let outputs = (!outputs.is_empty()).then(|| outputs.join(" or "))?;
    Some(match explanation.complete {
        true => format!("the model would have answered {outputs}"),
        false => format!("the model could have answered {outputs}, and perhaps otherwise"),
    })
}
