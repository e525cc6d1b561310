//! The latest round of a soak, as a history that stands by itself.
//!
//! A round alone is no history of the structure: it takes out values that earlier rounds put in.
//! So the window keeps, of all earlier operations, the one that put in each value still inside.

use foldhash::{HashMap, HashSet};
use linmon_history::{Action, Header, History, Key, Kind, Operation};

use crate::Error;

pub(super) struct Window {
    header: Header,
    /// In order of call.
    earlier: Vec<Operation>,
    latest: Vec<Operation>,
}

impl Window {
    pub(super) fn new(header: Header) -> Self {
        Self { header, earlier: Vec::new(), latest: Vec::new() }
    }

    /// Moves on to `round`. The rounds so far were linearizable, and each ended with its drain.
    pub(super) fn advance(&mut self, round: Vec<Operation>) {
        let ended = std::mem::replace(&mut self.latest, round);
        let past = self.earlier.iter().chain(&ended);
        self.earlier = match self.header.kind {
            kind if kind.is_container() => pushes_not_popped(past),
            // Its drain empties it.
            Kind::Multiset => Vec::new(),
            _ => writes_that_stand(past),
        };
    }

    pub(super) fn latest(&self) -> &[Operation] {
        &self.latest
    }

    pub(super) fn history(&self) -> Result<History, Error> {
        Ok(History::new(self.header.clone(), [&self.earlier[..], &self.latest].concat())?)
    }
}

/// A pop can be called before the push of its value, so both wait in a set for the other.
fn pushes_not_popped<'a>(past: impl Iterator<Item = &'a Operation> + Clone) -> Vec<Operation> {
    let mut unmatched = HashSet::default();
    for operation in past.clone() {
        if let Action::Push(value) | Action::Pop(Some(value)) = operation.action
            && !unmatched.remove(&value)
        {
            unmatched.insert(value);
        }
    }
    let stands = |action| matches!(action, Action::Push(value) if unmatched.contains(&value));
    past.filter(|operation| stands(operation.action)).copied().collect()
}

/// The last operation on a key ran alone, in a drain, or is a write that was kept before. Either
/// way it says which write stands.
fn writes_that_stand<'a>(past: impl DoubleEndedIterator<Item = &'a Operation>) -> Vec<Operation> {
    let mut wanted = HashMap::<Key, Option<Action>>::default();
    let stands = |operation: &&Operation| {
        let action = operation.action;
        let Some(key) = action.key() else { return false };
        let write = wanted.entry(key).or_insert(match action {
            Action::Get(_, Some(value)) | Action::Insert(_, value) => {
                Some(Action::Insert(key, value))
            }
            Action::Contains(_, true) | Action::Add(_, true) => Some(Action::Add(key, true)),
            _ => None,
        });
        write.take_if(|write| *write == action).is_some()
    };
    let mut writes: Vec<_> = past.rev().filter(stands).copied().collect();
    writes.reverse();
    writes
}
