//! Checks the rounds of a soak as they come.
//!
//! An online monitor follows the whole run. Where there is none, each round is drained, and is
//! checked as a history of its own.

use std::sync::{Arc, mpsc::Receiver};

use linmon_history::{Header, History, LogWriter, Operation};
use linmon_monitor::{Checker, Online, OnlineError};

use super::tally::Tally;
use crate::{
    error::Error,
    exec::{Finding, Round, Runner},
    incident::Incident,
    workload::DataType,
};

/// What one round did.
pub(super) struct Recording {
    /// In order of call.
    pub(super) operations: Vec<Operation>,
    pub(super) spurious: u64,
    /// What cut it short.
    pub(super) incident: Option<Incident>,
}

pub(super) struct SoakChecker {
    checker: Checker,
    checker_of_unfinished: Checker,
    pub(super) online: Option<Online>,
    window: Window,
    log: Option<LogWriter>,
}

impl SoakChecker {
    /// The checker of the structure of `round`, if that could be built.
    pub(super) fn new(runner: &Runner, round: Option<&Round>) -> Result<Self, Error> {
        let header = runner.header(round);
        let log = runner.options.log_all.as_ref().map(|path| LogWriter::create(path, &header));
        let checker = runner.options.checker.clone().unwrap_or_default();
        let suitable = round.filter(|round| round.workload.suits_online_monitor(&round.roles));
        Ok(Self {
            online: suitable.and_then(|Round { workload, roles, .. }| {
                checker.online_for(workload.repertoire(roles), header.clone(), roles.len()).ok()
            }),
            checker,
            checker_of_unfinished: runner.checker(false),
            window: Window {
                data_type: Arc::clone(&runner.data_type),
                header,
                earlier: Vec::new(),
                latest: Vec::new(),
            },
            log: log.transpose()?,
        })
    }

    /// Checks rounds until one fails or there are no more. `tally` keeps all findings but the last,
    /// which is returned.
    pub(super) fn check_all(
        mut self,
        rounds: Receiver<Recording>,
        tally: &mut Tally,
    ) -> Result<Finding, Error> {
        let mut last = None;
        for Recording { operations, spurious, incident } in rounds {
            tally.count(&operations, spurious);
            self.window.advance(operations);
            if let Some(log) = &mut self.log {
                log.append(&self.window.latest)?;
            }
            // Operations that never returned can need a search, which a checker soon gives up.
            if let Some(online) = self.online.as_mut().filter(|_| incident.is_none()) {
                match online.feed_round(&self.window.latest) {
                    Ok(()) if online.violation().is_none() => continue,
                    Ok(()) | Err(OnlineError::Unsupported(_)) => break,
                    Err(OnlineError::Invalid(invalid)) => return Err(invalid.into()),
                    Err(_) => return Err(Error::Clock),
                }
            }
            if let Some(earlier) = last.replace(self.check_window(incident)?) {
                tally.keep(earlier);
            }
            if last.as_ref().is_some_and(Finding::is_failure) {
                break;
            }
        }
        self.log.take().map(LogWriter::finish).transpose()?;
        match (last, &mut self.online) {
            (Some(finding), _) => Ok(finding),
            (None, Some(online)) => {
                let verdict = online.finish();
                let history = online.evidence().cloned().map_or_else(|| self.window.history(), Ok);
                Ok(Finding::new(history?, verdict))
            }
            (None, None) => self.check_window(None),
        }
    }

    fn check_window(&self, incident: Option<Incident>) -> Result<Finding, Error> {
        let checker = if incident.is_some() { &self.checker_of_unfinished } else { &self.checker };
        let history = self.window.history()?;
        let verdict = checker.check(&history);
        Ok(Finding::new(history, verdict).with_incident(incident))
    }
}

/// The latest round of a soak, as a history that stands by itself.
///
/// A round alone is no history of the structure, since it takes out values that earlier rounds put
/// in. So the window also keeps the earlier operations that the data type carries over.
struct Window {
    data_type: Arc<dyn DataType>,
    header: Header,
    /// In order of call.
    earlier: Vec<Operation>,
    latest: Vec<Operation>,
}

impl Window {
    fn advance(&mut self, round: Vec<Operation>) {
        self.earlier.append(&mut self.latest);
        self.earlier = self.data_type.carried_over(&self.earlier);
        self.latest = round;
    }

    fn history(&self) -> Result<History, Error> {
        Ok(History::new(self.header.clone(), [&self.earlier[..], &self.latest].concat())?)
    }
}
