//! Writes a log in another format, as a stream where that can be done.

use std::{ops::ControlFlow, path::Path};

use foldhash::HashMap;
use linmon_history::{
    Action, Domain, Format, Header, Kind, Operation, Source, Spelling, Streamed, WriteError,
    writing::{self, Feed, Visit},
};

use crate::{
    LogFile, ReadError,
    literal::{Literal, check_priorities, json},
    number::{Numbering, dictionary::Dictionary},
    plan::pass::Stop,
};

/// A log is streamed into a format that needs a legend only if it has at most this many codes.
const MOST_CODES: usize = 1 << 16;

/// Why a log was not converted.
#[derive(Debug)]
pub enum ConvertError {
    /// It cannot be read.
    Read(ReadError),
    /// The file cannot be written, or its format cannot hold the history.
    Write(WriteError),
}

/// Why one attempt left no file.
enum Halt {
    Read(Stop),
    Write(WriteError),
    MustLoad,
}

impl From<WriteError> for Halt {
    fn from(error: WriteError) -> Self {
        Self::Write(error)
    }
}

/// The number that a legend has for each code.
type Ranks = HashMap<(Domain, u64), u64>;

impl LogFile {
    /// Writes this log in the format that the extension of `path` names, with the same verdict.
    pub fn convert(&mut self, path: &Path) -> Result<(), ConvertError> {
        let written = self.replanning(|log| match log.write_streamed(path) {
            Ok(()) => Ok(Ok(())),
            Err(Halt::Write(error)) => Ok(Err(error)),
            Err(Halt::Read(stop)) => Err(stop),
            Err(Halt::MustLoad) => log.try_load(true).map(|(header, operations)| {
                writing::write_from(path, &header, &mut &operations[..])
            }),
        });
        written.map_err(ConvertError::Read)?.map_err(ConvertError::Write)
    }

    fn write_streamed(&mut self, path: &Path) -> Result<(), Halt> {
        let numbering = self.numbering().ok_or(Halt::MustLoad)?;
        let has_own_spellings = matches!(Format::of_path(path)?, Format::JsonLines | Format::Csv);
        let mut header = self.header().clone();
        let spelled = match (numbering.has_codes(), has_own_spellings) {
            (false, false) => SpelledBy::Header(None),
            (false, true) => {
                let check =
                    LegendCheck::new(&header).map_err(|why| WriteError::refusal(path, why))?;
                SpelledBy::Header(Some(check))
            }
            (true, true) => SpelledBy::Dictionary,
            (true, false) => {
                let ranks;
                (header, ranks) = self.rank_codes(numbering)?;
                SpelledBy::Ranks(ranks)
            }
        };
        writing::write_from(path, &header, &mut Stream { log: self, path, spelled })
    }

    /// A header whose legend spells every code of this log, and the rank of each code. It works
    /// only if the codes are few, as when only the threads have names.
    fn rank_codes(&mut self, numbering: Numbering) -> Result<(Header, Ranks), Halt> {
        let kind = self.header().kind;
        let add_codes = |operation: Operation, codes: &mut Vec<(Domain, u64)>| {
            operation.for_each_number(kind, |domain, code| {
                codes.extend(numbering.codes(domain).then_some((domain, code)));
            });
        };
        // For each code, the first operation that has it.
        let (mut ranks, mut examples, mut codes) = (Ranks::default(), Vec::new(), Vec::new());
        self.pass(true, |operations, _| {
            for &operation in operations {
                let known = ranks.len();
                add_codes(operation, &mut codes);
                ranks.extend(codes.drain(..).map(|code| (code, 0)));
                examples.extend((ranks.len() > known).then_some(operation));
            }
            if ranks.len() > MOST_CODES { Err(Halt::MustLoad) } else { Ok(()) }
        })?;
        let (header, spelled) =
            self.try_spell(&examples).map_err(Halt::Read)?.ok_or(Halt::MustLoad)?;
        let mut numbers = Vec::new();
        examples.into_iter().for_each(|operation| add_codes(operation, &mut codes));
        spelled.into_iter().for_each(|operation| add_codes(operation, &mut numbers));
        ranks.extend(codes.into_iter().zip(numbers).map(|(code, (_, rank))| (code, rank)));
        Ok((header, ranks))
    }

    /// Streams the whole log. Gives `MustLoad` if its codes are ambiguous, or lose an offered
    /// value.
    fn pass(
        &mut self,
        spells: bool,
        mut visit: impl FnMut(&[Operation], &Dictionary) -> Result<(), Halt>,
    ) -> Result<(), Halt> {
        let has_codes = self.numbering().is_none_or(Numbering::has_codes);
        let mut outcome = Ok(());
        let streamed = self.try_stream(spells, &mut |operations, dictionary| {
            let has_lost = dictionary.is_ambiguous || operations.iter().any(has_lost_offer);
            outcome = if has_codes && has_lost {
                Err(Halt::MustLoad)
            } else {
                visit(operations, dictionary)
            };
            if outcome.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        match streamed.map_err(Halt::Read)? {
            Streamed::MustLoad => Err(Halt::MustLoad),
            Streamed::Whole | Streamed::Stopped => outcome,
        }
    }
}

/// Whether this is an exchange that dropped its offered value, because its three codes did not fit
/// in 48 bits each. Ranks are small enough, so loading the log keeps the value.
fn has_lost_offer(operation: &Operation) -> bool {
    matches!(operation.action, Action::Exchange(exchange) if exchange.offered().is_none())
}

/// How a writer gets the spellings of a stream.
enum SpelledBy {
    /// The stream has no codes. If the legend is to be written as text, it is checked.
    Header(Option<LegendCheck>),
    /// Each batch comes with the spellings of its codes.
    Dictionary,
    /// The codes are replaced by their ranks, which the header spells.
    Ranks(Ranks),
}

struct Stream<'a> {
    log: &'a mut LogFile,
    path: &'a Path,
    spelled: SpelledBy,
}

impl Feed for Stream<'_> {
    type Error = Halt;

    fn feed(&mut self, visit: Visit) -> Result<(), Halt> {
        let Self { log, path, spelled } = self;
        match spelled {
            SpelledBy::Header(legend) => log.pass(false, |operations, _| {
                let checked = legend.iter().try_for_each(|legend| legend.check(operations));
                checked.map_err(|why| WriteError::refusal(path, why))?;
                Ok(visit(operations, None)?)
            }),
            SpelledBy::Dictionary => {
                log.pass(true, |operations, dictionary| Ok(visit(operations, Some(dictionary))?))
            }
            SpelledBy::Ranks(ranks) => {
                let (kind, mut ranked) = (log.header().kind, Vec::new());
                let rank = |domain, code| ranks.get(&(domain, code)).copied().unwrap_or(code);
                log.pass(false, |operations, _| {
                    operations.clone_into(&mut ranked);
                    ranked.iter_mut().for_each(|operation| operation.renumber(kind, rank));
                    Ok(visit(&ranked, None)?)
                })
            }
        }
    }
}

/// Refuses a legend that cannot be written as text without changing the verdict. Only a binary log
/// or a Jepsen history can have such a legend.
struct LegendCheck {
    header: Header,
    /// Whether the spellings of the values rise, as their numbers do.
    values_rise: bool,
}

impl LegendCheck {
    /// Checks what needs no operations.
    fn new(header: &Header) -> Result<Self, String> {
        let literals = |domain| -> Result<Vec<Literal>, String> {
            let tokens = header.legend.table(domain).iter();
            tokens.map(|token| json::of_spelling(Spelling::Listed(token), domain)).collect()
        };
        let rise = |literals: &[Literal]| literals.is_sorted_by(|left, right| left < right);
        let (mut values, stamps) = (literals(Domain::Value)?, literals(Domain::Stamp)?);
        let values_rise = rise(&values);
        if header.kind.orders_values() {
            check_priorities(values.iter())?;
        } else {
            values.sort();
        }
        let is_on_clock = |stamp: &Literal| {
            matches!(stamp, Literal::Integer(_) | Literal::Decimal(_) | Literal::Date(_))
                && stamp.class() == stamps[0].class()
        };
        if !(rise(&values) || header.kind == Kind::Model) {
            Err("the legend spells two values alike, or priorities out of their order".into())
        } else if !rise(&stamps) || !stamps.iter().all(is_on_clock) {
            Err("the legend's stamps are not rising numbers".into())
        } else {
            Ok(Self { header: header.clone(), values_rise })
        }
    }

    fn check(&self, operations: &[Operation]) -> Result<(), String> {
        let Header { kind, legend, .. } = &self.header;
        if legend.values.is_empty() && legend.stamps.is_empty() {
            return Ok(());
        }
        let mut has_gap = false;
        for operation in operations {
            if matches!(operation.action, Action::Scan(_))
                && operation.action.needs_spelling()
                && !self.values_rise
            {
                return Err("the legend spells keys out of their order".into());
            }
            operation.for_each_number(*kind, |domain, number| {
                let listed = legend.table(domain).len() as u64;
                has_gap |= domain != Domain::Thread && (1..=number).contains(&listed);
            });
        }
        if has_gap {
            Err("the legend spells some values or stamps, but not all".into())
        } else {
            Ok(())
        }
    }
}
