//! The histories of Jepsen and Maelstrom: an entry for each invocation and each completion.
//!
//! 1. [`maps`] or [`lines`] reads the entries. Their values go to [`terms`].
//! 2. [`calls`] pairs them by process. The order of the file is time.
//! 3. [`workload`] finds out what was tested, which takes the whole history.
//! 4. [`meaning`] turns each call into operations.

mod calls;
mod edn;
mod lines;
mod maps;
mod meaning;
mod terms;
mod workload;

use linmon_history::{Action, Header, History, JEPSEN_CLOCK, Operation, Stamp, Ties, Token, Value};

use self::{
    calls::{Call, Calls, Function},
    edn::{Depth, Dialect, Lexer},
    meaning::Translation,
    terms::{Id, Term, Terms},
    workload::Workload,
};
use crate::{
    Pairs, ReadOptions,
    error::{Fault, quoted},
    input::{Input, chunks, window::Window},
    literal::json,
};

/// How much of a file must show that it is EDN or Jepsen's JSON.
const SAMPLE_BYTES: usize = 32 << 10;

/// A history that has been read whole.
pub(crate) struct JepsenLog {
    pub(crate) history: History,
    pub(crate) warnings: Vec<String>,
    /// See [`Translation::failed`].
    failed: Vec<Operation>,
}

impl JepsenLog {
    /// Reads `input`, if it begins as a history in EDN or JSON does.
    pub(crate) fn of_maps(input: &mut Input, options: &ReadOptions) -> Result<Option<Self>, Fault> {
        let dialect = maps::recognise(&input.first_bytes(SAMPLE_BYTES)?);
        dialect.is_some().then(|| Self::read(input, dialect, options)).transpose()
    }

    /// Reads `input`, if an entry is among its first lines. To tell that may take megabytes.
    pub(crate) fn of_lines(
        input: &mut Input,
        options: &ReadOptions,
    ) -> Result<Option<Self>, Fault> {
        let is_history = Window::new(input).is_ok_and(lines::recognise);
        is_history.then(|| Self::read(input, None, options)).transpose()
    }

    /// Reads maps in this `dialect`, or else lines of text.
    fn read(
        input: &mut Input,
        dialect: Option<Dialect>,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let (mut terms, mut calls) = (Terms::new(), Calls::default());
        let window = Window::new(input)?;
        let left_out = match dialect {
            Some(dialect) => maps::read(window, dialect, &mut terms, &mut calls).map(|()| None)?,
            None => lines::read(window, &mut terms, &mut calls)?,
        };
        let mut warnings = calls.warnings();
        warnings.extend(left_out);
        let mut calls = calls.finish()?;

        let pairs = options
            .pairs
            .map_or_else(|| workload::judge_pairs(&calls, &terms, options.kind), Ok)?;
        if pairs == Pairs::Keys {
            for call in &mut calls {
                workload::unwrap_key(call, &terms).map_err(|why| Fault::at(call.offset, why))?;
            }
        }
        let initial = options.initial.as_deref().map(|text| initial(text, &mut terms)).transpose();
        let initial = initial.map_err(|why| Fault::of_file(format!("--initial: {why}")))?;
        workload::check_is_known(&calls, &terms)?;
        if options.kind.is_none() && options.pairs != Some(Pairs::Values) {
            workload::check_collections_are_written(&calls, &terms, initial)?;
        }
        let workload = Workload::of(&calls, &terms, options.kind)?;
        if initial.is_some() {
            warnings.extend(excuse_reads_of_nil(&mut calls));
        }
        let has_drained = calls.iter().any(|call| call.function == Function::Drain && call.is_ok());

        let Translation { header, operations, failed } =
            meaning::translate(&calls, terms, workload, initial.filter(|&id| id != Id::NIL))?;
        let ties = options.ties.unwrap_or(Ties::Concurrent);
        let header = Header { clock: Some(JEPSEN_CLOCK.to_owned()), ties, ..header };
        let history =
            History::new(header, operations).map_err(|it| Fault::of_file(it.to_string()))?;
        warnings.extend(has_drained.then(|| left_inside(&history)).flatten());
        let placed = |Fault { offset, cause, .. }| match offset.map(|it| chunks::line_at(input, it))
        {
            Some(Ok(line)) => format!("line {line}: {cause}"),
            _ => cause,
        };
        Ok(Self { history, warnings: warnings.into_iter().map(placed).collect(), failed })
    }

    /// See [`LogFile::failed_source_of`](crate::LogFile::failed_source_of).
    pub(crate) fn failed_source_of(&self, reader: &Operation) -> Option<String> {
        let Header { kind, legend, .. } = self.history.header();
        let found = match reader.action {
            Action::Get(_, found) | Action::Pop(found) | Action::BatchPop(_, found) => found,
            Action::Exchange(exchange) => exchange.found().reported().flatten(),
            _ => None,
        }?;
        let text = |value: Value| legend.value(value).to_string();
        let is_source = |writer: &&Operation| {
            let offers = match writer.action {
                Action::Push(value) | Action::Insert(_, value) => value == found,
                Action::Exchange(exchange) => exchange.written() == Some(found),
                Action::Append(_, value) => text(found).contains(&text(value)),
                _ => false,
            };
            offers && writer.action.key() == reader.action.key() && writer.call < reader.returned
        };
        let has_happened = |failed: &Operation| {
            let mut sources = self.history.operations().iter().filter(is_source);
            sources.any(|it| it.action.value() == failed.action.value())
        };
        let writer = self.failed.iter().rfind(is_source).filter(|it| !has_happened(it))?;
        let value = match legend.value(writer.action.value()?) {
            Token::Number(number) => number.into(),
            other => quoted(other.spelling()),
        };
        Some(format!(
            "process {} invoked #{} {} {}, which is :fail, and so is taken not to have happened; \
             if it may have, the client must report :info",
            legend.thread(writer.thread)?,
            writer.call.0,
            writer.action.verb(*kind),
            value,
        ))
    }
}

/// Knossos lets a `:read` of `nil` pass in any state, as one that learned nothing. This does the
/// same, by making each such read one that never returned. Gives a warning if there is any.
fn excuse_reads_of_nil(calls: &mut [Call]) -> Option<Fault> {
    let reads = calls.iter_mut().filter(|call| call.function == Function::Read && call.is_ok());
    let mut first = None;
    for read in reads.filter(|read| read.value == Id::NIL) {
        read.completed = Stamp::NEVER;
        first.get_or_insert(read.offset);
    }
    let why = "with --initial, a read of nil passes in any state, as it does in Knossos";
    first.map(|offset| Fault::at(offset, why))
}

/// A warning, if the drains of a queue have left values that no dequeue can have taken.
fn left_inside(history: &History) -> Option<Fault> {
    let mut inside = 0_i64;
    for operation in history.operations() {
        inside += match operation.action {
            Action::BatchPop(_, None) => return None,
            Action::Push(_) => i64::from(!operation.is_pending()),
            Action::Pop(None) => -i64::from(operation.is_pending()),
            _ => -1,
        };
    }
    (inside > 0).then(|| {
        Fault::of_file(format!(
            "the drains left at least {inside} of the enqueued values behind; a drain may stop \
             early, but Jepsen's total-queue checker counts them as lost"
        ))
    })
}

/// The value that the user means by `text`, which may be JSON, EDN or bare text.
fn initial(text: &str, terms: &mut Terms) -> Result<Id, String> {
    let dialect = match json::of_text(text) {
        Some(_) => Dialect::Json,
        None if text == "nil" || text.starts_with([':', '[', '{']) => Dialect::Edn,
        None => return terms.intern(Term::String(text.into())),
    };
    Lexer::new(text.as_bytes(), dialect).read_next(terms, Depth::default())
}
