//! The histories of Jepsen and Maelstrom: an entry for each invocation and each completion.
//!
//! 1. [`maps`] or [`lines`] reads the entries. Their values go to [`terms`].
//! 2. [`calls`] pairs them by process. The order of the file is time.
//! 3. [`keys`] and [`workload`] find out what was tested, which takes the whole history.
//! 4. [`meaning`] turns each call into operations.

mod calls;
mod entry;
mod forms;
mod keys;
mod lexer;
mod lines;
mod maps;
mod meaning;
mod numbering;
mod terms;
mod window;
mod workload;

use self::{
    calls::Calls,
    forms::Depth,
    lexer::{Dialect, Lexer},
    terms::{Id, Term, Terms},
    window::Window,
    workload::Workload,
};
use crate::{
    Header, History, Kind, ReadOptions, Ties, Token, error::Fault, input::Input, loading,
    pairs::Pairs,
};

/// The clock of a history whose stamps are Jepsen's indexes, and whose threads are its processes.
pub const JEPSEN_CLOCK: &str = "jepsen-index";

/// How much of a file must show that it is EDN or Jepsen's JSON.
const SAMPLE_BYTES: usize = 32 << 10;

/// How a history is written.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Notation(Option<Dialect>);

impl Notation {
    /// EDN or JSON, if `input` begins as a history in either does.
    pub(crate) fn of_maps(input: &mut Input) -> Result<Option<Self>, Fault> {
        let mut sample = vec![0; SAMPLE_BYTES];
        input.return_to(0)?;
        let length = input.fill(&mut sample)?;
        Ok(maps::recognise(&sample[..length]).map(|dialect| Self(Some(dialect))))
    }

    /// Text, if an entry is among the first lines of `input`. This may read megabytes.
    pub(crate) fn of_lines(input: &mut Input) -> Option<Self> {
        Window::new(input).is_ok_and(lines::recognise).then_some(Self(None))
    }
}

/// A history that has been read whole.
pub(crate) struct JepsenLog {
    pub(crate) history: History,
    pub(crate) warnings: Vec<Fault>,
}

impl JepsenLog {
    pub(crate) fn read(
        input: &mut Input,
        notation: Notation,
        options: &ReadOptions,
    ) -> Result<Self, Fault> {
        let (mut terms, mut calls) = (Terms::new(), Calls::default());
        let (window, add) = (Window::new(input)?, |item, offset| calls.add(item, offset));
        let left_out = match notation.0 {
            Some(dialect) => maps::read(window, dialect, &mut terms, add).map(|()| None)?,
            None => lines::read(window, &mut terms, add)?,
        };
        let mut warnings = calls.warnings();
        warnings.extend(left_out);
        let mut calls = calls.finish()?;
        workload::check_not_disguised(&calls, &terms)?;

        let asked = options.asked_kind();
        let pairs = options.asked_pairs().unwrap_or_else(|| {
            let (pairs, doubt) = keys::judge(&calls, &terms);
            warnings.extend(doubt.filter(|_| asked != Some(Kind::Map)));
            pairs
        });
        if pairs == Pairs::Keys {
            for call in &mut calls {
                keys::unwrap(call, &terms).map_err(|why| Fault::at(call.offset, why))?;
            }
        }
        let workload = Workload::of(&calls, &terms, asked)?;
        let initial = options.initial_token().map(|token| initial(&token, &mut terms)).transpose();
        let initial = initial.map_err(|why| Fault::of_file(format!("--initial: {why}")))?;
        let initial = initial.filter(|&id| id != Id::NIL);

        let (header, operations) = meaning::translate(&calls, terms, workload, initial)?;
        let header = Header {
            clock: Some(JEPSEN_CLOCK.to_owned()),
            ties: options.settle_ties(Ties::Concurrent),
            ..header
        };
        Ok(Self { history: loading::into_history(header, operations)?, warnings })
    }
}

/// The value that the user means by `token`, which may be JSON, EDN or bare text.
fn initial(token: &Token, terms: &mut Terms) -> Result<Id, String> {
    let dialect = match token {
        Token::Text(text) if &**text == "nil" || text.starts_with([':', '[', '{']) => Dialect::Edn,
        Token::Text(text) => return terms.intern(Term::String(text.clone())),
        _ => Dialect::Json,
    };
    Lexer::new(token.spelling().as_bytes(), dialect).read_next(terms, Depth::default())
}
