//! What a writer of another tool's format must know of all operations before it writes the first.

use super::writing;
use crate::{Action, Header, Kind, Operation, Token, Value, legend::Spelling};

/// Shows its visitor all operations, each time that it is called.
pub(crate) type LookAhead<'a, E> = &'a mut dyn FnMut(&mut dyn FnMut(&[Operation])) -> Result<(), E>;

pub(crate) struct Outline<'a> {
    pub(super) header: &'a Header,
    pub(super) count: u64,
    pub(super) last_stamp: u64,
    pub(super) has_pending: bool,
    /// The first that neither format has a word for.
    unusual: Option<Action>,
    /// The legend's values, if they are written as it spells them.
    spellings: &'a [Token],
    /// All values in order, if they are written as their places among these.
    ranked: Vec<Value>,
}

/// The values that a format can spell.
pub(crate) struct Values {
    pub(super) greatest: u64,
    pub(super) fits: fn(&Token) -> bool,
}

impl<'a> Outline<'a> {
    pub(crate) fn of<E>(
        header: &'a Header,
        values: Values,
        look_ahead: LookAhead<E>,
    ) -> Result<Self, E> {
        let (spellings, ranked) = (&header.legend.values, Vec::new());
        let mut outline = Self {
            header,
            count: 0,
            last_stamp: 0,
            has_pending: false,
            unusual: None,
            spellings,
            ranked,
        };
        let mut is_spelled =
            spellings.iter().all(values.fits) && writing::check_legend(header).is_ok();
        let mut is_too_great = false;
        look_ahead(&mut |operations| {
            operations.iter().for_each(|operation| outline.add(operation));
            is_spelled &= writing::check_listed(header, operations).is_ok();
            is_too_great |= values_of(operations).any(|value| value.get() > values.greatest);
        })?;
        if !is_spelled {
            outline.spellings = &[];
        }
        if is_too_great && outline.spellings.is_empty() {
            look_ahead(&mut |operations| outline.ranked.extend(values_of(operations)))?;
            outline.ranked.sort_unstable();
            outline.ranked.dedup();
        }
        Ok(outline)
    }

    fn add(&mut self, operation: &Operation) {
        use Action::*;
        let Operation { call, returned, action, .. } = *operation;
        self.count += 1;
        self.has_pending |= operation.is_pending();
        self.last_stamp =
            self.last_stamp.max(if operation.is_pending() { call } else { returned }.0);
        if !matches!(action, Push(_) | Pop(_) | Peek(_) | Add(..) | Remove(..) | Contains(..)) {
            self.unusual.get_or_insert(action);
        }
    }

    /// How to write `value`. A number in place of a spelling keeps the order of values, and which
    /// are equal.
    pub(super) fn spell(&self, value: Value) -> Spelling<'a> {
        let number = self.ranked.binary_search(&value).map_or(value.get(), |rank| rank as u64);
        Spelling::of(self.spellings, number)
    }

    /// Refuses a history that `format`, which holds the unbounded `kinds`, has no words for.
    pub(super) fn check_held_by(&self, format: &str, kinds: &[Kind]) -> Result<(), String> {
        let Header { kind, capacity, eviction, .. } = *self.header;
        let what = match self.unusual {
            _ if !kinds.contains(&kind) => format!("a {kind}"),
            _ if capacity.is_some() => "a capacity".to_owned(),
            _ if eviction => "eviction".to_owned(),
            Some(action) => format!("the operation {}", action.verb(kind)),
            None => return Ok(()),
        };
        Err(cannot_hold(format, &what))
    }
}

fn values_of(operations: &[Operation]) -> impl Iterator<Item = Value> {
    operations.iter().filter_map(|operation| operation.action.value())
}

pub(super) fn cannot_hold(format: &str, what: &str) -> String {
    format!("{format} cannot hold {what}; .lin, .jsonl and .csv can")
}
