//! Puts together the monitors that a history's features call for.

use linmon_history::{Header, Key, Kind, Operation, Stamp};

use super::{
    features::Features,
    table::{Keys, Table, Unknown},
    whole::Whole,
};
use crate::{
    Violation,
    keyed::machines::{BareMap, Map, Multiset, Set},
};

/// What a [`FirstPass`] could not accept. All else is linearizable.
#[derive(Debug, Clone, Default)]
pub(in crate::keyed) struct Doubts {
    /// In order.
    pub(in crate::keyed) keys: Vec<Key>,
    /// The first count or range that is wrong, whatever each key did.
    pub(in crate::keyed) violation: Option<Violation>,
}

#[derive(Debug)]
pub(in crate::keyed) struct FirstPass {
    keys: Box<dyn Keys>,
    whole: Option<Whole>,
}

impl FirstPass {
    pub(in crate::keyed) fn new(header: &Header, features: Features) -> Self {
        let keys: Box<dyn Keys> = match header.kind {
            Kind::Multiset => Box::new(Table::<Multiset>::new(header)),
            _ if features.bare => Box::new(Table::<BareMap>::new(header)),
            Kind::Set => Box::new(Table::<Set>::new(header)),
            _ => Box::new(Table::<Map>::new(header)),
        };
        Self { keys, whole: features.whole.then(|| Whole::new(header, features)) }
    }

    /// Takes the next operations in order of call; see also [`Features::need_runs`].
    pub(in crate::keyed) fn feed(&mut self, operations: &[Operation]) -> Result<(), Unknown> {
        match &mut self.whole {
            Some(whole) => whole.feed(&mut *self.keys, operations),
            None => self.keys.feed(operations),
        }
    }

    /// Takes the next operation, which is on `key` alone even if it is a clear.
    pub(in crate::keyed) fn feed_key(&mut self, key: Key, it: &Operation) -> Result<(), Unknown> {
        match &mut self.whole {
            Some(whole) => whole.feed_key(&mut *self.keys, key, it),
            None => self.keys.feed_key(key, it),
        }
    }

    /// Takes the promise that all operations still to come are called at `now` or later.
    pub(in crate::keyed) fn advance(&mut self, now: Stamp) {
        if let Some(whole) = &mut self.whole {
            whole.advance(&mut *self.keys, now);
        }
        self.keys.advance(now);
    }

    /// Whether `key` is certainly absent at `now`, with no update running on it.
    pub(in crate::keyed) fn is_absent(&mut self, key: Key, now: Stamp) -> bool {
        self.keys.is_present(key, now) == Some(false)
    }

    pub(in crate::keyed) fn doubts(&self) -> Doubts {
        let mut keys = self.keys.doubted().to_vec();
        keys.sort_unstable();
        Doubts { keys, violation: self.whole.as_ref().and_then(Whole::violation).cloned() }
    }
}
