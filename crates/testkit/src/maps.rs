//! Histories of sets, maps and registers with their whole vocabulary, small or long.

use std::collections::BTreeMap;

use linmon_history::{
    Action, Condition, Count, Exchange, Found, Header, History, Key, Kind, Operation, Scan, Stamp,
    Thread, Ties, Value,
};
use rand::{RngExt, SeedableRng, rngs::SmallRng, seq::IndexedRandom};

/// What a history has besides inserts, gets and removes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Extra {
    /// Swaps, updates, inserts if absent and compare-and-swaps that say what they found.
    Exchanges,
    /// Results that say only whether the key was there.
    Bare,
    /// Failed compare-and-swaps that do not say what they found.
    Refusals,
    /// Clears.
    Clears,
    /// Keys that vanish.
    Eviction,
    /// Scans and ranges.
    Scans,
    /// `len` and `is_empty`.
    Counts,
    /// A value that every key starts with.
    Initial,
    /// Operations that never returned.
    Pending,
    /// Values that are written more than once.
    Repeats,
}

/// Threads of uneven speed that use a set, map or register, which may now and then go wrong.
#[derive(Debug, Clone, Copy)]
pub struct Maps<'a> {
    /// The data type.
    pub kind: Kind,
    /// What it does besides the plain operations. Those that the type lacks are left out.
    pub extras: &'a [Extra],
    /// The number of calls.
    pub length: usize,
    /// How many run at once, at most.
    pub threads: u32,
    /// How many keys there are.
    pub keys: u64,
    /// The share of calls that see a state from the past, or whose effect is lost.
    pub faults: f64,
    /// Whether threads rest and stall, and stamps are coarse. Otherwise all are always busy.
    pub uneven: bool,
}

type Entries = BTreeMap<Key, Value>;

impl<'a> Maps<'a> {
    /// A correct structure of 16 keys, with eight calls always in flight.
    pub fn new(kind: Kind, extras: &'a [Extra], length: usize) -> Self {
        Self { kind, extras, length, threads: 8, keys: 16, faults: 0.0, uneven: false }
    }

    /// A history that is short enough for an exhaustive search, and a violation about half the time.
    pub fn small(kind: Kind, extras: &'a [Extra], seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(!seed);
        let (threads, keys) = (rng.random_range(2..=6), rng.random_range(1..=3_u64).max(2) - 1);
        let maps = Self::new(kind, extras, rng.random_range(4..=16));
        Self { threads, keys, faults: 0.3, uneven: true, ..maps }.history(seed)
    }

    /// The history of this seed.
    pub fn history(&self, seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut header = Header::new(self.kind);
        header.eviction = self.has(Extra::Eviction);
        header.initial =
            (self.has(Extra::Initial) && self.kind != Kind::Set).then_some(Value::new(0));
        let tick = if self.uneven { rng.random_range(1..=3) } else { 1 };
        if self.uneven && (tick == 1 || self.faults > 0.0) && rng.random() {
            header.ties = Ties::Ordered;
        }
        let start =
            header.initial.into_iter().flat_map(|it| self.all_keys().map(move |key| (key, it)));
        let mut structure =
            Structure { of: *self, entries: start.collect(), past: Vec::new(), written: 0 };
        let speed = |_| if self.uneven { rng.random_range(0.1..1.0) } else { 1.0 };
        let speeds: Vec<f64> = (0..self.threads).map(speed).collect();

        let mut calls: Vec<Option<(Stamp, Vec<Action>)>> = vec![None; speeds.len()];
        let (mut operations, mut now, mut called, mut ended) = (Vec::new(), 0, 0, 0);
        while ended < self.length {
            let index = rng.random_range(0..calls.len());
            if !rng.random_bool(speeds[index]) {
                continue;
            }
            match calls[index].take() {
                Some((call, actions)) if actions.is_empty() => {
                    calls[index] = Some((call, structure.step(rng)));
                    continue;
                }
                Some((call, actions)) => {
                    let thread = Thread(index as u32);
                    if self.has(Extra::Pending) && rng.random_bool(2.0 / (self.length + 2) as f64) {
                        operations.push(Operation::pending(thread, actions[0], call));
                    } else {
                        let ran = |action| Operation::new(thread, action, call, Stamp(now / tick));
                        operations.extend(actions.into_iter().map(ran));
                    }
                    (ended, now) = (ended + 1, now + 1);
                    if self.uneven {
                        continue;
                    }
                }
                None => {}
            }
            if called < self.length {
                calls[index] = Some((Stamp(now / tick), Vec::new()));
                (called, now) = (called + 1, now + 1);
            }
        }
        History::new(header, operations).expect("the operations fit the type")
    }

    fn has(&self, extra: Extra) -> bool {
        self.extras.contains(&extra)
    }

    fn all_keys(&self) -> impl Iterator<Item = Key> + use<> {
        (if self.kind == Kind::Register { 0..=0 } else { 1..=self.keys }).map(Key::new)
    }
}

struct Structure<'a> {
    of: Maps<'a>,
    entries: Entries,
    /// The latest states, if a fault may need one.
    past: Vec<Entries>,
    written: u64,
}

impl Structure<'_> {
    /// What one call does. Only a scan has more than one action.
    fn step(&mut self, rng: &mut SmallRng) -> Vec<Action> {
        if self.of.faults > 0.0 {
            self.past.drain(..self.past.len().saturating_sub(3));
            self.past.push(self.entries.clone());
        }
        let is_faulty = rng.random_bool(self.of.faults);
        if is_faulty {
            self.entries.clone_from(self.past.choose(rng).expect("one was just added"));
        }
        let actions = loop {
            let actions = self.any_call(rng);
            if !actions.is_empty() {
                break actions;
            }
        };
        if is_faulty && rng.random() {
            self.entries.clone_from(&self.past[self.past.len() - 1]);
        }
        actions
    }

    /// Empty if it drew a call that this structure lacks.
    fn any_call(&mut self, rng: &mut SmallRng) -> Vec<Action> {
        let Maps { kind, keys, .. } = self.of;
        let key = Key::new(if kind == Kind::Register { 0 } else { rng.random_range(1..=keys) });
        if self.of.has(Extra::Eviction) && rng.random_bool(0.05) {
            self.entries.remove(&key);
        }
        let has = |extra| self.of.has(extra) && kind != Kind::Register;
        match rng.random_range(0..20) {
            0 if has(Extra::Clears) => {
                self.entries.clear();
                vec![Action::Clear]
            }
            1..5 if has(Extra::Scans) => self.scan(key, rng),
            5..8 if has(Extra::Counts) => vec![Action::Len(Count::new(self.entries.len() as u64))],
            8 if has(Extra::Counts) => vec![Action::IsEmpty(self.entries.is_empty())],
            0..9 => Vec::new(),
            _ => self.call_on(key, rng).into_iter().collect(),
        }
    }

    fn scan(&self, key: Key, rng: &mut SmallRng) -> Vec<Action> {
        let last = Key::new(key.get() + rng.random_range(0..8));
        let scan =
            if rng.random() { Scan::new(None, false) } else { Scan::new(Some(key..=last), true) };
        let entries = self.entries.iter().filter(|(key, _)| scan.covers(**key));
        let shown =
            entries.zip(0..).map(|((&key, &value), place)| Action::Shown(place, key, value));
        [Action::Scan(scan)].into_iter().chain(shown).collect()
    }

    fn call_on(&mut self, key: Key, rng: &mut SmallRng) -> Option<Action> {
        let (kind, held) = (self.of.kind, self.entries.get(&key).copied());
        let is_bare = kind == Kind::Set || self.of.has(Extra::Bare) && rng.random();
        let action = match (rng.random_range(0..10), kind) {
            (0..2, Kind::Set | Kind::Map) if is_bare => Action::Contains(key, held.is_some()),
            (0..2, _) => Action::Get(key, held),
            (2..4, Kind::Register) => return None,
            (2..4, _) if is_bare => Action::Remove(key, self.entries.remove(&key).is_some()),
            (2..4, _) => Action::Delete(key, self.entries.remove(&key)),
            (4..7, Kind::Set) => Action::Add(key, self.entries.insert(key, key).is_none()),
            (4..6, _) => Action::Insert(key, self.value(rng)),
            (_, Kind::Map | Kind::Register) if self.of.has(Extra::Exchanges) => {
                Action::Exchange(self.exchange(key, held, is_bare, rng))
            }
            _ => return None,
        };
        match action {
            Action::Insert(_, value) => self.entries.extend([(key, value)]),
            Action::Exchange(exchange) => {
                self.entries.extend(exchange.written().map(|it| (key, it)))
            }
            _ => {}
        }
        Some(action)
    }

    fn exchange(
        &mut self,
        key: Key,
        held: Option<Value>,
        is_bare: bool,
        rng: &mut SmallRng,
    ) -> Exchange {
        let other = Value::new(self.written.saturating_sub(rng.random_range(0..3)));
        let condition = match rng.random_range(0..8) {
            0..2 => Condition::Always,
            2..5 => Condition::IfAbsent,
            5 => Condition::IfPresent,
            6 => Condition::IfEqual(held),
            _ => Condition::IfEqual(Some(other)),
        };
        let exchange = Exchange::new(key, condition, self.value(rng)).finding(held);
        let is_silent = match condition {
            Condition::IfEqual(Some(_)) => self.of.has(Extra::Refusals),
            _ => is_bare,
        };
        if is_silent {
            exchange.with_result(exchange.succeeded(), Found::Unreported)
        } else {
            exchange
        }
    }

    fn value(&mut self, rng: &mut SmallRng) -> Value {
        if self.of.has(Extra::Repeats) && rng.random_bool(0.4) {
            return Value::new(rng.random_range(0..=self.written));
        }
        self.written += 1;
        Value::new(self.written)
    }
}
