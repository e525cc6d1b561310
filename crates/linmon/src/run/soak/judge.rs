//! Checks the rounds of a soak as they come.

use std::sync::mpsc::Receiver;

use linmon_history::{Header, History, LogWriter};
use linmon_monitor::{Assurance, Verdict};

use super::{Round, window::Window};
use crate::{
    Error, Stress,
    run::{Mishap, Progress, checker, pace::Pace},
    workload::Shape,
};

pub(super) struct Judge<'a> {
    stress: &'a Stress,
    window: Window,
    log: Option<LogWriter>,
}

impl<'a> Judge<'a> {
    pub(super) fn new(stress: &'a Stress, header: Header, _shape: &Shape) -> Result<Self, Error> {
        let log = stress.log_all.as_ref().map(|path| LogWriter::create(path, &header));
        Ok(Self { stress, window: Window::new(header), log: log.transpose()? })
    }

    /// Whether values may stay in a container from one round to the next.
    pub(super) fn is_online(&self) -> bool {
        false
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
            verdict = checker(self.stress, mishap.is_none()).check(&self.window.history()?);
            if !matches!(verdict, Verdict::Linearizable(_)) {
                break;
            }
        }
        self.log.map(LogWriter::finish).transpose()?;
        Ok((self.window.history()?, verdict, mishap))
    }
}
