//! The history of one key, in the terms that all its methods share.

use foldhash::HashMap;
use linmon_history::{Action, Header, Operation, Value};

use super::{
    access::{ABSENT, Access, Change, Content, FIRST_VALUE, Need, UNSEEN},
    strings::{Piece, Strings},
};
use crate::{
    Undecided,
    search::interval::{Interval, Intervals, NEVER},
};

/// Operations go by their index, which follows their calls.
pub(super) struct Key {
    pub(super) accesses: Vec<Access>,
    pub(super) intervals: Intervals,
    pub(super) initial: Content,
    /// How many contents there are.
    pub(super) contents: usize,
    /// What [`Change::Append`] numbers.
    pub(super) pieces: Vec<Piece>,
    /// By content: whether one of those can make it.
    pub(super) is_appended: Vec<bool>,
    /// For an append that became a compare-and-swap, the read that shows why.
    pub(super) shown_by: HashMap<usize, usize>,
    /// When the value may vanish any number of times: during a clear, or always with eviction.
    pub(super) vanishing: Vec<Interval>,
}

impl Key {
    pub(super) fn new(header: &Header, operations: &[Operation]) -> Result<Self, Undecided> {
        let mut keys = operations.iter().filter_map(|operation| operation.action.key());
        let is_one_key = keys.next().is_none_or(|first| keys.all(|key| key == first));
        let plain = operations.iter().map(|operation| Access::of(header.kind, operation));
        let Some(plain) = plain.collect::<Option<Vec<_>>>().filter(|_| is_one_key) else {
            return Err(Undecided::Unsupported("some of these operations"));
        };
        let intervals = Intervals::of_operations(header.ties, operations);
        let clears =
            operations.iter().zip(&intervals.of).filter(|(it, _)| it.action == Action::Clear);
        let always = header.eviction.then_some(Interval { opens: 0, rank: NEVER });
        let mut key = Self {
            accesses: Vec::new(),
            vanishing: always.into_iter().chain(clears.map(|(_, &clear)| clear)).collect(),
            intervals,
            initial: ABSENT,
            contents: FIRST_VALUE,
            pieces: Vec::new(),
            is_appended: Vec::new(),
            shown_by: HashMap::default(),
        };
        if plain.iter().any(|access| matches!(access.change, Change::Append(_))) {
            key.number_strings(header, &plain);
        } else {
            key.number_values(header, &plain);
        }
        Ok(key)
    }

    fn number_values(&mut self, header: &Header, plain: &[Access<Option<Value>>]) {
        let mut contents = HashMap::default();
        for value in plain.iter().filter_map(|access| access.compared()) {
            let next = FIRST_VALUE + contents.len();
            contents.entry(value).or_insert(next);
        }
        self.contents += contents.len();
        self.is_appended = vec![false; self.contents];
        self.initial = content_of(header.initial, &contents);
        self.accesses = plain.iter().map(|&access| numbered(access, &contents)).collect();
    }

    fn number_strings(&mut self, header: &Header, plain: &[Access<Option<Value>>]) {
        let mut strings = Strings::new(&header.legend, header.initial, header.eviction, plain);
        for &index in &self.intervals.by_return {
            if let Some(Some(value)) = plain[index].wanted() {
                strings.was_held(value, index);
            }
        }
        self.contents = strings.count();
        self.is_appended = vec![false; self.contents];
        self.initial = content_of(header.initial, &strings.contents);
        let mut is_used = vec![false; strings.pieces.len()];
        for (index, &plain) in plain.iter().enumerate() {
            let mut access = numbered(plain, &strings.contents);
            if let Change::Append(Some(text)) = plain.change {
                let piece = strings.piece_of[&text];
                if let Some(((from, to), read)) = strings.pieces[piece].only_step() {
                    access = Access { need: Need::Is(from), change: Change::To(to) };
                    self.shown_by.insert(index, read);
                } else if !strings.pieces[piece].steps.is_empty() {
                    (access.change, is_used[piece]) = (Change::Append(piece), true);
                }
            }
            self.accesses.push(access);
        }
        for (piece, _) in strings.pieces.iter().zip(is_used).filter(|&(_, is_used)| is_used) {
            piece.steps.iter().for_each(|&(_, to)| self.is_appended[to] = true);
            self.is_appended[UNSEEN] = true;
        }
        self.pieces = strings.pieces;
    }

    pub(super) fn len(&self) -> usize {
        self.accesses.len()
    }

    pub(super) fn interval(&self, index: usize) -> Interval {
        self.intervals.of[index]
    }

    /// What `access` leaves of `content`, if it can take effect on it.
    pub(super) fn after(&self, access: Access, content: Content) -> Option<Content> {
        access.need.is_met_by(content).then(|| match access.change {
            Change::None => content,
            Change::To(written) => written,
            Change::Append(piece) => self.pieces[piece].after(content),
        })
    }
}

fn content_of(value: Option<Value>, contents: &HashMap<Value, Content>) -> Content {
    value.map_or(ABSENT, |value| contents.get(&value).copied().unwrap_or(UNSEEN))
}

/// An append becomes one whose text nobody sees.
fn numbered(access: Access<Option<Value>>, contents: &HashMap<Value, Content>) -> Access {
    let need = match access.need {
        Need::Nothing => Need::Nothing,
        Need::Is(value) => Need::Is(content_of(value, contents)),
        Need::IsNot(value) => Need::IsNot(content_of(value, contents)),
        Need::Impossible => Need::Impossible,
    };
    let change = match access.change {
        Change::None => Change::None,
        Change::To(value) => Change::To(content_of(value, contents)),
        Change::Append(_) => Change::To(UNSEEN),
    };
    Access { need, change }
}
