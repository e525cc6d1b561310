//! The exact search of one key, as a [`Specification`] for the general search.
//!
//! It can also search a part of the key's operations, with the others [relaxed](super::relaxation).

use foldhash::HashMap;
use linmon_history::{Action, Operation, Stamp, Thread, Ties, Value};

use super::{
    content::{Access, Content},
    key::Key,
    relaxation::Omitted,
};
use crate::{
    Undecided,
    access::Effect,
    search::{
        exact::backtrack,
        interval::{Interval, NEVER},
        limits::{Ending, Limits},
        specification::Specification,
    },
};

/// Searches the operations at the indices `kept`. Those of a rank above `last` need not take
/// effect. The result gives indices into `kept`.
pub(super) fn search(
    key: &Key,
    kept: &[usize],
    omitted: &Omitted,
    last: usize,
    limits: &mut Limits,
) -> Result<Ending, Undecided> {
    let mut register = Register::new(key, omitted);
    let mut numbers = HashMap::default();
    let operation = |&index: &usize| {
        let (access, Interval { opens, rank }) = (key.accesses[index], key.interval(index));
        let rank = if rank > last { NEVER } else { rank };
        let class = Class { access, epoch: omitted.epoch(opens) };
        let number = *numbers.entry(class).or_insert(register.classes.len());
        register.classes.resize(numbers.len(), class);
        register.expect(access, Interval { opens, rank });
        // Stamps are ranks here, and a call comes before a return with the same stamp.
        let returned = if rank == NEVER { Stamp::NEVER } else { Stamp(rank as u64) };
        let action = Action::Custom(Value::new(number as u64));
        Operation::new(Thread::UNKNOWN, action, Stamp(opens as u64), returned)
    };
    let operations: Vec<_> = kept.iter().map(operation).collect();
    register.uses.values_mut().for_each(|uses| uses.read_returns.sort_unstable());
    backtrack(register, Ties::Concurrent, &operations, limits)
}

/// All that matters of an operation besides its interval.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct Class {
    access: Access,
    /// The [epoch](Omitted::epoch) of its call.
    epoch: usize,
}

/// The operations that returned and need one content, and those that write it.
#[derive(Default)]
struct Uses {
    /// In order.
    read_returns: Vec<usize>,
    write_calls: Vec<usize>,
    /// How many of these reads the search has linearized. `written` counts the writes likewise.
    read: usize,
    written: usize,
}

#[derive(Clone, Copy, PartialEq, Eq)]
struct State {
    held: Content,
    /// The latest epoch among the operations taken. Omitted writes that ended before it are gone.
    epoch: usize,
}

struct Register<'a> {
    key: &'a Key,
    omitted: &'a Omitted,
    classes: Vec<Class>,
    uses: HashMap<Content, Uses>,
    state: State,
    /// The rank of the operation that is due.
    due: usize,
    operations: usize,
}

impl<'a> Register<'a> {
    fn new(key: &'a Key, omitted: &'a Omitted) -> Self {
        let (classes, uses) = Default::default();
        let state = State { held: key.initial, epoch: 0 };
        Self { key, omitted, classes, uses, state, due: 0, operations: 0 }
    }

    fn expect(&mut self, access: Access, interval: Interval) {
        if let Some(content) = access.found().filter(|_| !interval.is_pending()) {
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
        let wanted = access.found().filter(|_| !operation.is_pending());
        if let Some(uses) = wanted.and_then(|content| self.uses.get_mut(&content)) {
            uses.read = uses.read.wrapping_add_signed(change);
        }
        if let Some(uses) = access.written().and_then(|content| self.uses.get_mut(&content)) {
            uses.written = uses.written.wrapping_add_signed(change);
        }
    }

    /// Whether a read needs the current content before any write can restore it, not counting the
    /// next `reads` reads of that content. Overwriting it is then a dead end.
    fn is_awaited(&self, reads: usize) -> bool {
        let State { held, epoch } = self.state;
        let Some(uses) = self.uses.get(&held) else { return false };
        uses.read_returns.get(uses.read + reads).is_some_and(|&rank| {
            uses.write_calls.get(uses.written).is_none_or(|&opens| rank < opens)
                && !self.key.is_appended[held]
                && !self.omitted.may_write(self.key, held, Interval { opens: epoch, rank })
        })
    }

    /// What `access` finds: in ways 0 and 1 the present content, in later ways an omitted write's.
    fn found(&self, access: Access, way: usize) -> Option<Content> {
        let Some(index) = way.checked_sub(2) else { return Some(self.state.held) };
        let content = access.found().unwrap_or_else(|| self.omitted.contents[index]);
        let gap = Interval { opens: self.state.epoch, rank: self.due };
        (content != self.state.held && self.omitted.may_write(self.key, content, gap))
            .then_some(content)
    }
}

impl Specification for Register<'_> {
    type Undo = State;

    fn knows(&self, action: Action) -> bool {
        matches!(action, Action::Custom(_))
    }

    fn is_read_only(&self, operation: &Operation) -> bool {
        self.class(operation).access.effect == Effect::Keeps
    }

    fn ways(&self, operation: &Operation) -> usize {
        match self.class(operation).access {
            access if self.omitted.contents.is_empty() || access.is_blind_write() => 1,
            access if access.found().is_some() => 3,
            _ => 2 + self.omitted.contents.len(),
        }
    }

    fn note_due(&mut self, due: &Operation) {
        self.due = due.returned.0 as usize;
    }

    fn apply(&mut self, operation: &Operation, way: usize) -> Option<State> {
        let (Class { access, epoch }, before) = (self.class(operation), self.state);
        let held = self.key.after(access, self.found(access, way)?)?;
        let after = State { held, epoch: epoch.max(before.epoch) };
        // A read that starts a new epoch changes the state, so it takes way 1 and not way 0.
        let allowed = match (way, access.effect) {
            (0, Effect::Keeps) => after == before,
            (1, effect) => effect == Effect::Keeps,
            _ => !operation.is_pending() || held != before.held,
        };
        let reads = usize::from(access.found() == Some(before.held) && !operation.is_pending());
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

    /// The epoch follows from the operations taken, so it need not be described.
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
