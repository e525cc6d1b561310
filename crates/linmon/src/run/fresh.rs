//! The usual run: each round has a fresh structure, and is checked before the next begins.

use linmon_history::History;
use linmon_monitor::Verdict;

use super::{
    Progress, checker,
    pace::Pace,
    rig::{Rig, Setback, mishap_of},
};
use crate::{Error, outcome::Finding};

pub(super) fn run(rig: &mut Rig, pace: &Pace, progress: &mut Progress) -> Result<Finding, Error> {
    loop {
        let round = progress.rounds + 1;
        let mut mishap = mishap_of(record(rig, round, pace))?;
        let operations = rig.collect()?;
        pace.count(progress, &operations);

        let checker = checker(rig.stress, mishap.is_none());
        let (history, verdict) = match rig.interpreter.take() {
            Some(model) => model.judge(&checker, rig.header(), operations)?,
            None => {
                let history = History::new(rig.header(), operations)?;
                let verdict = checker.check(&history);
                (history, verdict)
            }
        };
        if mishap.is_none() && !matches!(verdict, Verdict::Violation(_)) {
            mishap = mishap_of(rig.dismantle())?;
        }
        let passed = mishap.is_none() && matches!(verdict, Verdict::Linearizable(_));
        if !passed || pace.ends_after(round) {
            return Ok(Finding::new(history, verdict, mishap, rig.stress.hang_timeout));
        }
    }
}

fn record(rig: &mut Rig, round: u64, pace: &Pace) -> Result<(), Setback> {
    rig.build(round)?;
    let plan = rig.work(round, pace)?;
    rig.drain(&plan, 0)
}
