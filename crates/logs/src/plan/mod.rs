//! Plans the passes over the rows of a log.
//!
//! The first plan hopes for the best: integers, in order of call, one row for each operation. A
//! pass that meets an [`Obstacle`] stops, [`Planner::adapt`] widens the plan, and the work starts
//! again. So a log pays only for what it has. Each obstacle widens the plan for good, and can do so
//! only a few times.
//!
//! | the log has | passes of a stream |
//! |---|---|
//! | rows in order of call, or nearly so | one |
//! | rows in any order, several files, or a row at both call and return | a survey, and one more |
//! | strings, decimals or dates | the same, with codes; one more to spell a witness |

pub(crate) mod pass;

use std::ops::ControlFlow;

use foldhash::HashSet;
use linmon_history::{Domain, Header, Legend, Operation, Stamp, Streamed, Value};

use self::pass::{CHANGED, File, Files, Obstacle, Parsed, Pass, PendingRow, Stop};
use crate::{
    error::Fault,
    header,
    interpret::batch::Batch,
    notes::{Note, Notes},
    number::{Numberer, Numbering, ThreadNumbers, dictionary::Dictionary, ranking},
    order::{self, Order, Sorter, Survey, twins},
};

/// A callback that receives operations in order of call, with their spellings if those are kept.
pub(crate) type Visit<'a> = &'a mut dyn FnMut(&[Operation], &Dictionary) -> ControlFlow<()>;

/// The files of one history, and the plan for reading them.
pub(crate) struct Planner {
    /// The header that all files share. Its legend spells at most the initial value.
    pub(crate) header: Header,
    pub(crate) files: Files,
    /// The numbering of a stream, unless the log must be loaded.
    pub(crate) streaming: Option<Numbering>,
    /// The numbering for loading.
    loading: Numbering,
    order: Order,
}

impl Planner {
    /// There is at least one file.
    pub(crate) fn new(header: Header, files: Vec<File>) -> Result<Self, Fault> {
        let mut plain = Numberer::default();
        if let Some(initial) = header::initial(&header)? {
            plain.number(Domain::Value, initial);
        }
        Ok(Self {
            streaming: Numbering::PLAIN.coding(&plain.misfits, header.kind),
            loading: Numbering::PLAIN.listing(&plain.misfits),
            order: if files.len() > 1 { Order::Unknown } else { Order::Sorted },
            files: Files::new(files),
            header,
        })
    }

    /// Widens the plan, so that the next pass gets past `obstacle`.
    pub(crate) fn adapt(&mut self, obstacle: Obstacle) {
        if let Obstacle::Misfits(misfits) = &obstacle {
            self.streaming = self.streaming.and_then(|it| it.coding(misfits, self.header.kind));
            self.loading = self.loading.listing(misfits);
        }
        self.order = match (obstacle, &self.order) {
            (Obstacle::Disorder, Order::Sorted) => Order::NearlySorted(order::WINDOW),
            // A survey is discarded too, since the new plan would read its operations differently.
            (Obstacle::Disorder | Obstacle::RepeatedCall, _) | (_, Order::Surveyed(_)) => {
                Order::Unknown
            }
            (Obstacle::Misfits(_) | Obstacle::Blanks, _) => return,
        };
    }

    /// The header that a stream is read by under the present plan.
    pub(crate) fn streamed_header(&self) -> Result<Header, Fault> {
        let mut numberer =
            Numberer::new(self.streaming.unwrap_or_default(), ThreadNumbers::default());
        let initial =
            header::initial(&self.header)?.map(|it| Value::new(numberer.number(Domain::Value, it)));
        Ok(Header { initial, legend: Legend::default(), ..self.header.clone() })
    }

    /// Shows `visit` the operations in order of call. If `spells`, their codes come with spellings.
    pub(crate) fn stream(&mut self, spells: bool, visit: Visit) -> Result<Streamed, Stop> {
        let Some(numbering) = self.streaming else { return Ok(Streamed::MustLoad) };
        let (kind, files) = (self.header.kind, &mut self.files);
        if let Order::Unknown = self.order {
            self.order = Order::Surveyed(survey(files, numbering)?);
        }
        let spells = spells && numbering.has_codes();
        let mut pass = Pass { spells, pending_row: PendingRow::Stays, ..Pass::new(numbering) };
        let mut dictionary = Dictionary::default();
        if let Order::Surveyed(survey) = &self.order {
            (pass.pending_row, pass.turns) = (PendingRow::IsKnown, survey.turns());
            if spells {
                dictionary = look_up(files, numbering, &survey.kept)?;
            }
        }
        let mut show = |operations: &[Operation], dictionary: &Dictionary| {
            let has_enough = !operations.is_empty() && visit(operations, dictionary).is_break();
            if has_enough { Err(Stop::Asked) } else { Ok(()) }
        };
        let mut sorter = Sorter::new(&self.order);
        files.run(&pass, &mut |Parsed { batch, pairing, notes, .. }| {
            dictionary.learn(&mut batch.numberer, |_, _| true);
            let file = batch.file;
            let ready = sorter.take(batch, pairing, notes).ok_or_else(|| match self.order {
                Order::Surveyed(_) => Stop::from(Fault::of_file(CHANGED).in_file(file)),
                _ => Obstacle::Disorder.into(),
            })?;
            show(ready, &dictionary)?;
            dictionary.sweep(sorter.waiting(), kind);
            Ok(())
        })?;
        show(sorter.release(Stamp::NEVER, &mut files.notes), &dictionary)?;
        // With fewer operations waiting, the dictionary of a conversion fits in the cache.
        if let (needed, Order::NearlySorted(window)) = (sorter.needed_window(), &mut self.order) {
            *window = needed.min(*window);
        }
        Ok(Streamed::Whole)
    }

    /// All operations, and their header with its legend. If `sorted` is set, they are in the same
    /// order as in a stream.
    pub(crate) fn load(&mut self, sorted: bool) -> Result<(Header, Vec<Operation>), Stop> {
        let (mut operations, kind) = (Vec::new(), self.header.kind);
        let mut numberer = Numberer::new(self.loading, ThreadNumbers::default());
        self.files.run(&Pass::new(self.loading), &mut |Parsed { batch, .. }| {
            numberer.absorb(&mut batch.numberer, &mut batch.operations, kind);
            operations.extend_from_slice(&batch.operations);
            Ok(())
        })?;
        let notes = &mut self.files.notes;
        let header = ranking::finish(&self.header, numberer, &mut operations, notes)?;
        if sorted || notes.has(Note::BatchOrScan) {
            operations.sort_by_key(order::sort_key);
            twins::separate(&mut operations, notes);
        }
        Ok((header, operations))
    }

    /// Replaces the codes in some streamed `operations` with ranks, and gives a header whose legend
    /// spells them, as if a log of only these had been loaded. `None` if two names share a hash.
    pub(crate) fn spell(
        &mut self,
        operations: &[Operation],
    ) -> Result<Option<(Header, Vec<Operation>)>, Stop> {
        let Some(numbering) = self.streaming else { return Ok(None) };
        let dictionary = look_up(&mut self.files, numbering, operations)?;
        if dictionary.is_ambiguous {
            return Ok(None);
        }
        let mut batch = Batch::default();
        batch.numberer.numbering = Numbering::LISTED;
        batch.operations = operations.to_vec();
        batch.respell(&dictionary, self.header.kind).map_err(Fault::of_file)?;
        let header = ranking::finish(
            &self.header,
            batch.numberer,
            &mut batch.operations,
            &mut Notes::default(),
        )?;
        Ok(Some((header, batch.operations)))
    }
}

/// Runs a pass that learns how far out of order the rows are.
fn survey(files: &mut Files, numbering: Numbering) -> Result<Survey, Stop> {
    let mut survey = Survey::default();
    files.run(&Pass::new(numbering), &mut |Parsed { batch, is_remainder, .. }| {
        match is_remainder {
            true => survey.kept.extend_from_slice(&batch.operations),
            false => survey.add(batch.file, &batch.operations),
        }
        Ok(())
    })?;
    survey.finish();
    Ok(survey)
}

/// Runs a pass that finds the spellings of the codes in `operations`.
fn look_up(
    files: &mut Files,
    numbering: Numbering,
    operations: &[Operation],
) -> Result<Dictionary, Stop> {
    let (mut dictionary, mut wanted) = (Dictionary::default(), HashSet::default());
    for operation in operations {
        let kind = files.list[0].layout.header.kind;
        operation.for_each_number(kind, |domain, code| _ = wanted.insert((domain, code)));
    }
    if !wanted.is_empty() {
        files.run(
            &Pass { spells: true, ..Pass::new(numbering) },
            &mut |Parsed { batch, .. }| {
                dictionary
                    .learn(&mut batch.numberer, |domain, code| wanted.contains(&(domain, code)));
                Ok(())
            },
        )?;
    }
    Ok(dictionary)
}
