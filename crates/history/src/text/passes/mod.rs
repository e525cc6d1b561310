//! Reads the rows of one file or of several as one history, in as few passes as it can.
//!
//! The first pass hopes for the best: integers, in order of call, one row for each operation. What
//! stops a pass widens the plan, which the next one starts with. So a log pays only for what it has.

mod dictionary;
mod interleaving;
mod pass;
mod reorder;
mod streaming;
mod survey;

use foldhash::HashSet;

pub(crate) use self::dictionary::Dictionary;
use self::{
    pass::{Pass, Stop, Unreturned},
    streaming::{Order, Stream, Visit},
    survey::Survey,
};
use super::{
    batch::Batch,
    json_value,
    numbering::{Misfits, Numbering},
    part::{Keep, Part},
    ranks,
    signs::Signs,
};
use crate::{
    Header, Kind, Legend, Operation, Streamed, Value,
    error::Fault,
    input::Input,
    renumbering::{self, Sort},
};

/// What a stream may have in place of literals that are not plain integers.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Codes {
    Refused,
    Bare,
    /// Codes, with a dictionary.
    Spelled,
}

/// How a stream ended.
pub(crate) enum Ended {
    As(Streamed),
    /// Part of it was shown, and then the plan had to change. Another stream will come further.
    Replanned,
}

pub(crate) struct Rows {
    /// That of the first part, whose legend spells at most its first value.
    header: Header,
    parts: Vec<Box<dyn Part>>,
    signs: Vec<Signs>,
    /// How to stream, unless the log must be loaded.
    numbering: Option<Numbering>,
    order: Order,
}

impl Rows {
    /// There is at least one part, and `header` is true of all.
    pub(crate) fn new(header: Header, parts: Vec<Box<dyn Part>>) -> Result<Self, Fault> {
        let numbering = Numbering::PLAIN.coding(&initial_misfits(&header)?, header.kind);
        let order = if parts.len() > 1 { Order::Unknown } else { Order::Called };
        Ok(Self { header, signs: vec![Signs::default(); parts.len()], parts, numbering, order })
    }

    pub(crate) fn into_parts(self) -> Vec<Box<dyn Part>> {
        self.parts
    }

    pub(crate) fn header(&self) -> &Header {
        &self.header
    }

    /// The header that a stream with codes is read by.
    pub(crate) fn coded_header(&self) -> Header {
        let initial = json_value::initial(&self.header).ok().flatten();
        let initial = initial.map(|initial| Value::new(initial.fingerprint()));
        Header { initial, legend: Legend::default(), ..self.header.clone() }
    }

    /// Whether a place in this part is best named by its line.
    pub(crate) fn has_lines(&self, part: usize) -> bool {
        self.parts[part].has_lines()
    }

    pub(crate) fn coded_sorts(&self) -> [bool; 3] {
        Sort::ALL.map(|sort| self.numbering.is_none_or(|numbering| numbering.codes(sort)))
    }

    /// What the rows that have been read give reason to say.
    pub(crate) fn warnings(&self) -> impl Iterator<Item = String> {
        self.signs.iter().flat_map(Signs::warnings)
    }

    pub(crate) fn stream(
        &mut self,
        inputs: &mut [Input],
        codes: Codes,
        visit: Visit,
    ) -> Result<Ended, Fault> {
        loop {
            let numbering = self.numbering.filter(|it| codes != Codes::Refused || !it.has_codes());
            let Some(numbering) = numbering else { return Ok(Ended::As(Streamed::MustLoad)) };
            let mut has_shown = false;
            let attempt = self.attempt(inputs, numbering, codes, &mut |operations, dictionary| {
                has_shown = true;
                visit(operations, dictionary)
            });
            match (attempt, &self.order) {
                (Ok(()), _) => return Ok(Ended::As(Streamed::Whole)),
                (Err(Stop::Asked), _) => return Ok(Ended::As(Streamed::Stopped)),
                (Err(Stop::Fault(fault)), _) => return Err(fault),
                (Err(Stop::Disorder), Order::Called) => self.order = Order::Near,
                (Err(Stop::Disorder | Stop::Joins), _) => self.order = Order::Unknown,
                (Err(Stop::Misfits(misfits)), _) => {
                    self.numbering = numbering.coding(&misfits, self.header.kind);
                    self.forget_survey();
                }
                (Err(Stop::Blanks), _) => self.forget_survey(),
            }
            if has_shown {
                return Ok(Ended::Replanned);
            }
        }
    }

    fn forget_survey(&mut self) {
        if let Order::Surveyed(_) = self.order {
            self.order = Order::Unknown;
        }
    }

    fn attempt(
        &mut self,
        inputs: &mut [Input],
        numbering: Numbering,
        codes: Codes,
        visit: Visit,
    ) -> Result<(), Stop> {
        let Self { header: Header { kind, .. }, parts, signs, order, .. } = self;
        if let Order::Unknown = order {
            *order = Order::Surveyed(Survey::take(Pass::new(
                parts,
                inputs,
                signs,
                numbering,
                Keep::Nothing,
            ))?);
        }
        let mut stream = Stream { kind: *kind, dictionary: Dictionary::default(), visit };
        let is_spelled = codes == Codes::Spelled && numbering.has_codes();
        if let (Order::Surveyed(survey), true) = (&*order, is_spelled) {
            let calls = survey.kept.iter().map(|operation| operation.call).collect();
            let pass = Pass::new(parts, inputs, signs, numbering, Keep::Called(&calls));
            stream.dictionary = look_up(pass, &survey.kept, stream.kind)?;
        }
        let pass = Pass::new(
            parts,
            inputs,
            signs,
            numbering,
            if is_spelled { Keep::All } else { Keep::Nothing },
        );
        match order {
            Order::Surveyed(survey) => stream.by_survey(pass, survey),
            Order::Called => stream.in_order(pass),
            Order::Near | Order::Unknown => stream.nearly_in_order(pass),
        }
    }

    /// Some operations of a stream with codes, as a log of only those would be loaded.
    pub(crate) fn spell(
        &mut self,
        inputs: &mut [Input],
        operations: &[Operation],
    ) -> Result<Option<(Header, Vec<Operation>)>, Fault> {
        let Some(numbering) = self.numbering else { return Ok(None) };
        let calls = operations.iter().map(|operation| operation.call).collect();
        let pass = Pass::new(&self.parts, inputs, &mut self.signs, numbering, Keep::Called(&calls));
        let dictionary = match look_up(pass, operations, self.header.kind) {
            Ok(dictionary) if !dictionary.is_ambiguous => dictionary,
            Err(Stop::Fault(fault)) => return Err(fault),
            _ => return Ok(None),
        };
        let mut batch = Batch::new(Numbering::LISTED);
        batch.operations = operations.to_vec();
        batch.respell(&dictionary, self.header.kind).map_err(Fault::of_file)?;
        ranks::finish(&self.header, batch, &mut Signs::default()).map(Some)
    }

    /// All operations, in the order of the files, and their header with its legend.
    pub(crate) fn load(&mut self, inputs: &mut [Input]) -> Result<(Header, Vec<Operation>), Fault> {
        let (kind, mut numbering) =
            (self.header.kind, Numbering::PLAIN.listing(&initial_misfits(&self.header)?));
        loop {
            let mut all = Batch::new(numbering);
            let mut gather = |_, batch: &mut Batch| Ok(all.absorb(batch, kind)?);
            let mut pass =
                Pass::new(&self.parts, inputs, &mut self.signs, numbering, Keep::Nothing);
            match pass
                .run(Unreturned::Waits, None, &mut gather)
                .and_then(|()| pass.finish(&mut gather))
            {
                Ok(()) => {
                    return ranks::finish(&self.header, all, &mut self.signs[0])
                        .map_err(|fault| fault.in_part(0));
                }
                Err(Stop::Fault(fault)) => return Err(fault),
                Err(Stop::Misfits(misfits)) => numbering = numbering.listing(&misfits),
                Err(_) => self.forget_survey(),
            }
        }
    }

    /// As [`Self::load`], in the order of a stream.
    pub(crate) fn load_in_order(
        &mut self,
        inputs: &mut [Input],
    ) -> Result<(Header, Vec<Operation>), Fault> {
        let (header, mut operations) = self.load(inputs)?;
        operations.sort_by_key(reorder::turn);
        Ok((header, operations))
    }
}

/// The first value of `header`, unless that is a plain integer.
fn initial_misfits(header: &Header) -> Result<Misfits, Fault> {
    let mut batch = Batch::new(Numbering::PLAIN);
    if let Some(initial) = json_value::initial(header).map_err(Fault::of_file)? {
        batch.number(Sort::Value, initial);
    }
    Ok(batch.misfits)
}

/// The spellings of the codes in `operations`, whose calls `pass` keeps.
fn look_up(mut pass: Pass, operations: &[Operation], kind: Kind) -> Result<Dictionary, Stop> {
    let (mut dictionary, mut wanted) = (Dictionary::default(), HashSet::default());
    for &operation in operations {
        renumbering::for_each_number(operation, kind, |sort, code| _ = wanted.insert((sort, code)));
    }
    if !wanted.is_empty() {
        let is_wanted = |sort, code| wanted.contains(&(sort, code));
        let mut learn = |_, batch: &mut Batch| {
            dictionary.learn(batch, is_wanted);
            Ok(())
        };
        pass.run(Unreturned::Waits, None, &mut learn)?;
        pass.finish(&mut learn)?;
    }
    Ok(dictionary)
}
