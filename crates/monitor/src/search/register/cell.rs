//! Some operations of one key, among the [ghosts](super::ghosts) of the others, as a specification.
//!
//! With all of them kept, it is the exact search of the key.

use foldhash::HashMap;
use linmon_history::{Action, Operation, Stamp, Thread, Ties, Value};

use super::{
    access::{Access, Change, Content},
    ghosts::Ghosts,
    key::Key,
};
use crate::{
    Undecided,
    search::{
        interval::{Interval, NEVER},
        limits::{Ending, Limits},
        specification::Specification,
        walk::walk,
    },
};

/// Searches the operations at the indices `kept`. Those of a rank above `last` need not take effect.
/// The ending gives places in `kept`.
pub(super) fn search(
    key: &Key,
    kept: &[usize],
    ghosts: &Ghosts,
    last: usize,
    limits: &mut Limits,
) -> Result<Ending, Undecided> {
    let mut cell = Cell::new(key, ghosts);
    let mut numbers = HashMap::default();
    let operation = |&index: &usize| {
        let (access, Interval { opens, rank }) = (key.accesses[index], key.interval(index));
        let rank = if rank > last { NEVER } else { rank };
        let class = Class { access, era: ghosts.era(opens) };
        let number = *numbers.entry(class).or_insert(cell.classes.len());
        cell.classes.resize(numbers.len(), class);
        cell.expect(access, Interval { opens, rank });
        // Stamps are ranks here, and a call comes before a return with the same stamp.
        let returned = if rank == NEVER { Stamp::NEVER } else { Stamp(rank as u64) };
        let action = Action::Custom(Value::new(number as u64));
        Operation::new(Thread::UNKNOWN, action, Stamp(opens as u64), returned)
    };
    let operations: Vec<_> = kept.iter().map(operation).collect();
    cell.uses.values_mut().for_each(|uses| uses.read_returns.sort_unstable());
    walk(cell, Ties::Concurrent, &operations, limits)
}

/// All that matters of an operation besides its interval.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Class {
    access: Access,
    /// The [era](Ghosts::era) of its call.
    era: usize,
}

/// The operations that returned and need one content, and those that write it.
#[derive(Default)]
struct Uses {
    /// In order.
    read_returns: Vec<usize>,
    write_calls: Vec<usize>,
    /// How many of each the search has taken.
    read: usize,
    written: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    held: Content,
    /// The latest era among the operations taken. Ghosts that were over by then can do no more.
    era: usize,
}

struct Cell<'a> {
    key: &'a Key,
    ghosts: &'a Ghosts,
    classes: Vec<Class>,
    uses: HashMap<Content, Uses>,
    state: State,
    /// The rank of the operation that is due.
    due: usize,
    operations: usize,
}

impl<'a> Cell<'a> {
    fn new(key: &'a Key, ghosts: &'a Ghosts) -> Self {
        let (classes, uses) = Default::default();
        let state = State { held: key.initial, era: 0 };
        Self { key, ghosts, classes, uses, state, due: 0, operations: 0 }
    }

    fn expect(&mut self, access: Access, interval: Interval) {
        if let Some(content) = access.wanted().filter(|_| !interval.is_pending()) {
            self.uses.entry(content).or_default().read_returns.push(interval.rank);
        }
        if let Some(content) = access.written() {
            self.uses.entry(content).or_default().write_calls.push(interval.opens);
        }
        self.operations += 1;
    }

    fn class(&self, operation: &Operation) -> Class {
        let Action::Custom(number) = operation.action else { unreachable!("`search` made it") };
        self.classes[number.get() as usize]
    }

    /// Counts `operation` as taken, or as put back.
    fn count(&mut self, operation: &Operation, change: isize) {
        let access = self.class(operation).access;
        let wanted = access.wanted().filter(|_| !operation.is_pending());
        if let Some(uses) = wanted.and_then(|content| self.uses.get_mut(&content)) {
            uses.read = uses.read.wrapping_add_signed(change);
        }
        if let Some(uses) = access.written().and_then(|content| self.uses.get_mut(&content)) {
            uses.written = uses.written.wrapping_add_signed(change);
        }
    }

    /// Whether what is held must be read again, by one more read than `reads`, before anything can
    /// bring it back.
    fn is_awaited(&self, reads: usize) -> bool {
        let State { held, era } = self.state;
        let Some(uses) = self.uses.get(&held) else { return false };
        uses.read_returns.get(uses.read + reads).is_some_and(|&rank| {
            uses.write_calls.get(uses.written).is_none_or(|&opens| rank < opens)
                && !self.key.is_appended[held]
                && !self.ghosts.may_write(self.key, held, Interval { opens: era, rank })
        })
    }

    /// What `access` finds in its `way`: in the first two what is held, then what a ghost wrote.
    fn found(&self, access: Access, way: usize) -> Option<Content> {
        let Some(ghost) = way.checked_sub(2) else { return Some(self.state.held) };
        let content = access.wanted().unwrap_or_else(|| self.ghosts.contents[ghost]);
        let gap = Interval { opens: self.state.era, rank: self.due };
        (content != self.state.held && self.ghosts.may_write(self.key, content, gap))
            .then_some(content)
    }
}

impl Specification for Cell<'_> {
    type Undo = State;

    fn knows(&self, action: Action) -> bool {
        matches!(action, Action::Custom(_))
    }

    fn only_looks(&self, operation: &Operation) -> bool {
        self.class(operation).access.change == Change::None
    }

    fn ways(&self, operation: &Operation) -> usize {
        match self.class(operation).access {
            access if self.ghosts.contents.is_empty() || access.is_blind() => 1,
            access if access.wanted().is_some() => 3,
            _ => 2 + self.ghosts.contents.len(),
        }
    }

    fn note_due(&mut self, due: &Operation) {
        self.due = due.returned.0 as usize;
    }

    fn apply(&mut self, operation: &Operation, way: usize) -> Option<State> {
        let (Class { access, era }, before) = (self.class(operation), self.state);
        let held = self.key.after(access, self.found(access, way)?)?;
        let after = State { held, era: era.max(before.era) };
        // A read that ends an era is no mere look, and takes the second way.
        let allowed = match (way, access.change) {
            (0, Change::None) => after == before,
            (1, change) => change == Change::None,
            _ => !operation.is_pending() || held != before.held,
        };
        let reads = usize::from(access.wanted() == Some(before.held) && !operation.is_pending());
        if !allowed || held != before.held && self.is_awaited(reads) {
            return None;
        }
        self.count(operation, 1);
        Some(std::mem::replace(&mut self.state, after))
    }

    fn undo(&mut self, operation: &Operation, before: State) {
        self.state = before;
        self.count(operation, -1);
    }

    /// The operations taken fix the era.
    fn describe(&self, words: &mut Vec<u64>) {
        words.push(self.state.held as u64);
    }

    fn bytes(&self) -> usize {
        // Each content has two short vectors besides its entry.
        self.uses.capacity() * (size_of::<(Content, Uses)>() + 64)
            + self.operations * 2 * size_of::<usize>()
            + size_of_val(&*self.classes)
    }
}
