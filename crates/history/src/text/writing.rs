//! What the writers of text formats share.

use std::io::Write;

use super::{batch, literal::Literal, ranks, settings};
use crate::{
    Action, Header, History, Kind, Operation, Thread, Token, error::Cause, legend::Spelling,
    limits::LINE_BYTES,
};

/// Builds lines, and refuses one that could not be read back.
pub(crate) struct LineWriter<'a> {
    output: &'a mut dyn Write,
    line: Vec<u8>,
}

impl<'a> LineWriter<'a> {
    pub(crate) fn new(output: &'a mut dyn Write) -> Self {
        Self { output, line: Vec::new() }
    }

    pub(super) fn text(&mut self, text: &str) -> &mut Self {
        self.line.extend_from_slice(text.as_bytes());
        self
    }

    pub(super) fn number(&mut self, number: u64) -> &mut Self {
        self.text(itoa::Buffer::new().format(number))
    }

    /// Adds a spelling as it is.
    pub(super) fn spelling(&mut self, spelling: Spelling) -> &mut Self {
        match spelling {
            Spelling::Plain(number) => self.number(number),
            Spelling::Listed(token) => self.text(token.spelling()),
        }
    }

    pub(super) fn json(&mut self, value: &impl serde::Serialize) -> Result<&mut Self, Cause> {
        serde_json::to_writer(&mut self.line, value).map_err(|error| error.to_string())?;
        Ok(self)
    }

    pub(super) fn end(&mut self) -> Result<(), Cause> {
        if self.line.len() > LINE_BYTES {
            return Err(format!("a line would pass the limit of {LINE_BYTES} bytes").into());
        }
        self.line.push(b'\n');
        self.output.write_all(&self.line)?;
        self.line.clear();
        Ok(())
    }
}

/// The columns of an operation in JSON Lines and CSV.
#[derive(Debug, Clone, Copy)]
pub(super) struct Fields<'a> {
    pub(super) thread: Option<Spelling<'a>>,
    pub(super) op: &'static str,
    pub(super) key: Option<Spelling<'a>>,
    pub(super) value: Option<Spelling<'a>>,
    pub(super) result: Option<bool>,
    pub(super) call: Spelling<'a>,
    pub(super) returned: Option<Spelling<'a>>,
}

impl<'a> Fields<'a> {
    pub(super) fn of(header: &'a Header, operation: &Operation) -> Self {
        use Action::*;
        let (legend, action, has_returned) =
            (&header.legend, operation.action, !operation.is_pending());
        let spell = |value: crate::Value| Spelling::of(&legend.values, value.get());
        let result = match action {
            Add(_, result) | Remove(_, result) | Contains(_, result) => Some(result),
            Full(_) => Some(false),
            _ => None,
        };
        let Thread(thread) = operation.thread;
        Self {
            thread: (operation.thread != Thread::UNKNOWN)
                .then(|| Spelling::of(&legend.threads, thread.into())),
            // One vocabulary serves every container.
            op: action.verb(if header.kind.is_container() { Kind::Stack } else { header.kind }),
            key: action.key().filter(|_| header.kind == Kind::Map).map(spell),
            value: if let Custom(text) = action { Some(text) } else { action.value() }.map(spell),
            result: result.filter(|_| has_returned),
            call: Spelling::of(&legend.stamps, operation.call.0),
            returned: has_returned.then(|| Spelling::of(&legend.stamps, operation.returned.0)),
        }
    }
}

/// Refuses a history whose verdict would change if it were spelled by its legend and read again.
/// Only a program's own legend, or one from a binary log, can do that.
pub(super) fn check_spellable(history: &History) -> Result<(), String> {
    let Header { kind, legend, .. } = history.header();
    settings::check_capacity(history.header())?;
    let literals =
        |tokens: &[Token]| tokens.iter().map(Literal::of_token).collect::<Result<Vec<_>, _>>();
    let (mut values, stamps) = (literals(&legend.values)?, literals(&legend.stamps)?);
    if kind.orders_values() {
        ranks::check_comparable(&legend.values)?;
        for value in &values {
            if let Literal::Text(text) = value {
                batch::check_text_priority(text)?;
            }
        }
    } else {
        values.sort();
    }
    let rises = |literals: &[Literal]| literals.is_sorted_by(|left, right| left < right);
    let is_unlisted = |table: &[Token], spelling: Option<Spelling>| {
        !table.is_empty() && matches!(spelling, Some(Spelling::Plain(_)))
    };
    let has_gap = |operation| {
        let Fields { key, value, call, returned, .. } = Fields::of(history.header(), operation);
        [key, value].into_iter().any(|spelling| is_unlisted(&legend.values, spelling))
            || [Some(call), returned].into_iter().any(|stamp| is_unlisted(&legend.stamps, stamp))
    };
    if !(rises(&values) || *kind == Kind::Model) {
        Err("the legend spells two values alike, or priorities out of their order".into())
    } else if !rises(&stamps) || matches!(stamps.last(), Some(Literal::Text(_))) {
        Err("the legend's stamps are not rising numbers".into())
    } else if history.operations().iter().any(has_gap) {
        Err("the legend spells some values or stamps, but not all".into())
    } else {
        Ok(())
    }
}

/// The legend's values if `fits` accepts them all. Otherwise none, so that each is written as its
/// number, which keeps the identity and the order of values.
pub(super) fn values_if(history: &History, fits: impl Fn(&Token) -> bool) -> &[Token] {
    let values = &history.header().legend.values;
    if values.iter().all(fits) && check_spellable(history).is_ok() { values } else { &[] }
}

/// Refuses a history that `format`, which holds the unbounded `kinds`, has no words for.
pub(super) fn check_holds(header: &Header, format: &str, kinds: &[Kind]) -> Result<(), String> {
    if !kinds.contains(&header.kind) {
        Err(cannot_hold(format, &format!("a {}", header.kind)))
    } else if header.capacity.is_some() {
        Err(cannot_hold(format, "a capacity"))
    } else {
        Ok(())
    }
}

pub(super) fn cannot_hold(format: &str, what: &str) -> String {
    format!("{format} cannot hold {what}; .lin, .jsonl and .csv can")
}
