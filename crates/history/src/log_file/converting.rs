//! Writes a log in another format, as a stream where that can be done.

use std::{ops::ControlFlow, path::Path};

use foldhash::HashMap;

use super::{Body, LogFile};
use crate::{
    Action, Format, Header, Operation, ReadError, Source, Streamed, WriteError,
    output::{self, Feed, Visit},
    renumbering::{self, Sort},
    text::{Codes, Dictionary, Ended},
};

/// A format that needs a legend gets a stream only if there are at most so many codes.
const MOST_CODES: usize = 1 << 16;

/// Why a stream left no file.
#[derive(Debug, thiserror::Error)]
enum Halt {
    #[error(transparent)]
    Read(#[from] ReadError),
    #[error(transparent)]
    Write(#[from] WriteError),
    #[error("another stream will come further")]
    Replanned,
    #[error("the log must be loaded")]
    MustLoad,
}

/// The number that a legend has for each code.
type Ranks = HashMap<(Sort, u64), u64>;

impl LogFile {
    /// As [`write`](crate::write()) for this log. The outer error is that of reading.
    /// For linmon's commands; not a stable interface.
    #[doc(hidden)]
    pub fn convert(&mut self, path: &Path) -> Result<Result<(), WriteError>, ReadError> {
        loop {
            match self.try_streaming(path) {
                Ok(()) => return Ok(Ok(())),
                Err(Halt::Read(error)) => return Err(error),
                Err(Halt::Write(error)) => return Ok(Err(error)),
                Err(Halt::Replanned) => {}
                Err(Halt::MustLoad) => break,
            }
        }
        let (header, operations) = match &mut self.body {
            Body::Rows(rows) => {
                rows.load_in_order(&mut self.inputs).map_err(|fault| self.locate(fault))?
            }
            _ => self.load()?.into_parts(),
        };
        Ok(output::write_from(path, &header, &mut &operations[..]))
    }

    fn try_streaming(&mut self, path: &Path) -> Result<(), Halt> {
        let header = self.header().clone();
        match Format::of_path(path)? {
            _ if !self.has_codes() => output::write_from(path, &header, &mut Plain(self)),
            Format::JsonLines | Format::Csv => {
                output::write_from(path, &header, &mut Spelled(self))
            }
            _ => {
                let (header, ranks) = self.rank_codes()?;
                output::write_from(path, &header, &mut Ranked(self, ranks))
            }
        }
    }

    /// A header whose legend has all the codes of this log, if they are few, as names of threads are.
    fn rank_codes(&mut self) -> Result<(Header, Ranks), Halt> {
        let (kind, is_coded) = (self.header().kind, self.coded_sorts());
        let codes_of = |operation, codes: &mut Vec<(Sort, u64)>| {
            renumbering::for_each_number(operation, kind, |sort, code| {
                codes.extend(is_coded[sort as usize].then_some((sort, code)));
            });
        };
        let (mut ranks, mut examples, mut codes) = (Ranks::default(), Vec::new(), Vec::new());
        self.pass(Codes::Spelled, |operations, _| {
            for &operation in operations {
                let known = ranks.len();
                codes_of(operation, &mut codes);
                ranks.extend(codes.drain(..).map(|code| (code, 0)));
                examples.extend((ranks.len() > known).then_some(operation));
            }
            if ranks.len() > MOST_CODES { Err(Halt::MustLoad) } else { Ok(()) }
        })?;
        let (header, spelled) = self.spell(&examples)?.ok_or(Halt::MustLoad)?;
        let mut numbers = Vec::new();
        examples.into_iter().for_each(|operation| codes_of(operation, &mut codes));
        spelled.into_iter().for_each(|operation| codes_of(operation, &mut numbers));
        ranks.extend(codes.into_iter().zip(numbers).map(|(code, (_, rank))| (code, rank)));
        Ok((header, ranks))
    }

    /// Streams the whole log with the sorts of codes that it has so far, and loses no spelling.
    fn pass(
        &mut self,
        codes: Codes,
        mut visit: impl FnMut(&[Operation], &Dictionary) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let (is_rows, sorts) = (matches!(self.body, Body::Rows(_)), self.coded_sorts());
        let mut outcome = Ok(());
        let ended = self.stream_with(codes, &mut |operations, dictionary| {
            let has_lost = dictionary.is_ambiguous || operations.iter().any(has_lost_offer);
            outcome = if is_rows && has_lost {
                Err(Halt::MustLoad)
            } else {
                visit(operations, dictionary)
            };
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        })?;
        match ended {
            _ if self.coded_sorts() != sorts => Err(Halt::Replanned),
            Ended::Replanned => Err(Halt::Replanned),
            Ended::As(Streamed::MustLoad) => Err(Halt::MustLoad),
            Ended::As(_) => outcome,
        }
    }
}

/// Whether this is an exchange that had no room for three codes. It has room for three ranks.
fn has_lost_offer(operation: &Operation) -> bool {
    matches!(operation.action, Action::Exchange(exchange) if exchange.offered().is_none())
}

/// A log that has no codes.
struct Plain<'a>(&'a mut LogFile);

impl Feed for Plain<'_> {
    type Error = Halt;

    fn feed(&mut self, visit: Visit) -> Result<(), Halt> {
        self.0.pass(Codes::Refused, |operations, _| Ok(visit(operations, None)?))
    }
}

/// A log whose codes come with their spellings.
struct Spelled<'a>(&'a mut LogFile);

impl Feed for Spelled<'_> {
    type Error = Halt;

    fn has_dictionaries(&self) -> bool {
        true
    }

    fn feed(&mut self, visit: Visit) -> Result<(), Halt> {
        self.0.pass(Codes::Spelled, |operations, words| Ok(visit(operations, Some(words))?))
    }

    fn look_ahead(&mut self, visit: &mut dyn FnMut(&[Operation])) -> Result<(), Halt> {
        self.0.pass(Codes::Bare, |operations, _| {
            visit(operations);
            Ok(())
        })
    }
}

/// A log whose codes are replaced by their ranks.
struct Ranked<'a>(&'a mut LogFile, Ranks);

impl Feed for Ranked<'_> {
    type Error = Halt;

    fn feed(&mut self, visit: Visit) -> Result<(), Halt> {
        let Self(log, ranks) = self;
        let (kind, mut ranked) = (log.header().kind, Vec::new());
        let rank = |sort, code| ranks.get(&(sort, code)).copied().unwrap_or(code);
        log.pass(Codes::Bare, |operations, _| {
            operations.clone_into(&mut ranked);
            ranked.iter_mut().for_each(|operation| renumbering::renumber(operation, kind, rank));
            Ok(visit(&ranked, None)?)
        })
    }
}
