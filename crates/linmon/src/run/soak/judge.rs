//! Checks the rounds of a soak as they come.
//!
//! An online monitor follows the whole run. Where there is none, each round is drained, and is
//! checked as a history of its own.

use std::sync::mpsc::Receiver;

use linmon_history::{Header, History, LogWriter};
use linmon_monitor::{Assurance, Online, OnlineError, Verdict};

use super::{Round, window::Window};
use crate::{
    Error, Stress,
    run::{Mishap, Progress, checker, pace::Pace},
    workload::Shape,
};

pub(super) struct Judge<'a> {
    stress: &'a Stress,
    online: Option<Online>,
    window: Window,
    log: Option<LogWriter>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(stress: &'a Stress, header: Header, shape: &Shape) -> Result<Self, Error> {
        let log = stress.log_all.as_ref().map(|path| LogWriter::create(path, &header));
        let online = Online::new(header.clone(), shape.roles.len()).ok();
        // "Full" can rest on values that have left since, which the window does not keep.
        let online = online.filter(|_| !shape.has_peeks() && shape.capacity.is_none());
        Ok(Self { stress, online, window: Window::new(header), log: log.transpose()? })
    }

    /// Whether values may stay in a container from one round to the next.
    pub(super) fn is_online(&self) -> bool {
        self.online.is_some()
    }

    /// Checks rounds until one fails or there are no more.
    pub(super) fn hear(
        mut self,
        rounds: Receiver<Round>,
        pace: &Pace,
        progress: &mut Progress,
    ) -> Result<(History, Verdict, Option<Mishap>), Error> {
        let (mut verdict, mut mishap) = (Verdict::Linearizable(Assurance::Exact), None);
        for round in rounds {
            pace.count(progress, &round.operations);
            mishap = round.mishap;
            self.window.advance(round.operations);
            if let Some(log) = &mut self.log {
                log.append(self.window.latest())?;
            }
            // Operations that never returned can need a search, whose time only a checker limits.
            self.online.take_if(|_| mishap.is_some());
            let passed = match &mut self.online {
                Some(online) => match online.feed_round(self.window.latest()) {
                    Ok(()) => online.violation().is_none(),
                    Err(OnlineError::Unsupported(_)) => false,
                    Err(OnlineError::Invalid(invalid)) => return Err(invalid.into()),
                    Err(_) => return Err(Error::Clock),
                },
                None => {
                    verdict = checker(self.stress, mishap.is_none()).check(&self.window.history()?);
                    matches!(verdict, Verdict::Linearizable(_))
                }
            };
            if !passed {
                break;
            }
        }
        self.log.map(LogWriter::finish).transpose()?;
        let verdict = self.online.as_mut().map_or(verdict, Online::finish);
        let evidence = self.online.as_ref().and_then(Online::evidence).cloned();
        Ok((evidence.map_or_else(|| self.window.history(), Ok)?, verdict, mishap))
    }
}
