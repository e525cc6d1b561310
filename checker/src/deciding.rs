//! Decides a log with as little of it in memory as its spellings allow.

use linmon_history::{History, LogFile, Operation, ReadError, Source};
use linmon_monitor::{Checked, Checker, Verdict};

/// A log of no more operations is loaded to explain its violation. Its witness is then the same in
/// every format, which codes do not promise.
const LOADED: u64 = 1 << 20;

/// What was found, with the history if that was needed to spell it.
pub(crate) struct Decided {
    pub(crate) checked: Checked,
    pub(crate) history: Option<History>,
}

/// Checks `log`. If it is `drawn`, the verdict is in the numbers of all its operations.
pub(crate) fn decide(
    checker: &Checker,
    log: &mut LogFile,
    drawn: bool,
) -> Result<Decided, ReadError> {
    let (mut checked, has_codes) = log.with_codes(|log| checker.check_source(log))?;
    let is_violation = matches!(checked.verdict, Verdict::Violation(_));
    if !has_codes || !(is_violation || drawn) {
        return Ok(Decided { checked, history: None });
    }
    if !drawn && checked.operations > LOADED && spell_witness(&mut checked, log)? {
        return Ok(Decided { checked, history: None });
    }
    let history = log.load()?;
    checked.header = history.header().clone();
    if is_violation {
        checked.verdict = checker.check(&history);
    }
    Ok(Decided { checked, history: Some(history) })
}

/// Gives a violation that has codes a legend of its own, and says whether that could be done.
fn spell_witness(checked: &mut Checked, log: &mut LogFile) -> Result<bool, ReadError> {
    let Verdict::Violation(violation) = &mut checked.verdict else { return Ok(false) };
    let named = [&mut violation.culprit].into_iter().chain(&mut violation.rival);
    let places: Vec<&mut Operation> = named.chain(&mut violation.witness).collect();
    let coded: Vec<_> = places.iter().map(|place| **place).collect();
    let Some((header, spelled)) = log.spell(&coded)? else { return Ok(false) };
    places.into_iter().zip(spelled).for_each(|(place, operation)| *place = operation);
    violation.witness.sort();
    checked.header = header;
    Ok(true)
}
