//! A correct structure of any type, run one random operation at a time.

use std::collections::{BTreeMap, BinaryHeap, VecDeque};

use linmon_history::{Action, Kind, Value};
use rand::{RngExt, rngs::SmallRng};

/// The mix of operations.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Mix {
    /// The share of updates that put a value in.
    pub(crate) puts: f64,
    /// The share of peeks, or of a multiset's operations besides adds and successful removes.
    pub(crate) peeks: f64,
    /// The share of values put in that were put in before.
    pub(crate) repeats: f64,
    /// How many keys a set, multiset or map uses.
    pub(crate) keys: u64,
    /// Whether a value that leaves a set gives way to a new one, so that each is added once.
    pub(crate) fresh_keys: bool,
    pub(crate) capacity: Option<u64>,
}

#[derive(Debug)]
pub(crate) struct Sequential {
    kind: Kind,
    made: u64,
    line: VecDeque<u64>,
    heap: BinaryHeap<u64>,
    entries: BTreeMap<u64, u64>,
    removals: BTreeMap<u64, u64>,
}

impl Sequential {
    pub(crate) fn new(kind: Kind) -> Self {
        let (line, heap, entries, removals) = Default::default();
        Self { kind, made: 0, line, heap, entries, removals }
    }

    pub(crate) fn len(&self) -> usize {
        self.line.len() + self.heap.len()
    }

    pub(crate) fn step(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        match self.kind {
            Kind::Set | Kind::Multiset => self.step_set(mix, rng),
            Kind::Map | Kind::Register => self.step_map(mix, rng),
            _ => self.step_container(mix, rng),
        }
    }

    fn new_value(&mut self, mix: &Mix, rng: &mut SmallRng) -> u64 {
        let repeat = self.made > 0 && rng.random_bool(mix.repeats);
        self.made += u64::from(!repeat);
        let count = if repeat { rng.random_range(1..=self.made) } else { self.made };
        match self.kind {
            // Multiplying by an odd number permutes the 31-bit numbers, which every peer can read.
            Kind::PriorityQueue | Kind::MinPriorityQueue => count * 0x4F1B_BCDD % (1 << 31),
            _ => count,
        }
    }

    fn step_container(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        let flip = if self.kind == Kind::MinPriorityQueue { u64::MAX } else { 0 };
        let by_priority = matches!(self.kind, Kind::PriorityQueue | Kind::MinPriorityQueue);
        if self.kind != Kind::Bag && rng.random_bool(mix.peeks) {
            let next = if self.kind == Kind::Queue { self.line.front() } else { self.line.back() };
            return Action::Peek(next.or(self.heap.peek()).map(|value| Value::new(value ^ flip)));
        }
        if rng.random_bool(mix.puts) {
            let value = self.new_value(mix, rng);
            if mix.capacity.is_some_and(|capacity| self.len() as u64 >= capacity) {
                return Action::Full(Value::new(value));
            }
            if by_priority {
                self.heap.push(value ^ flip);
            } else {
                self.line.push_back(value);
            }
            return Action::Push(Value::new(value));
        }
        let taken = match self.kind {
            Kind::Stack => self.line.pop_back(),
            Kind::Queue => self.line.pop_front(),
            Kind::Bag => self.line.swap_remove_back(rng.random_range(0..self.len().max(1))),
            _ => self.heap.pop().map(|value| value ^ flip),
        };
        Action::Pop(taken.map(Value::new))
    }

    fn step_set(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        let is_set = self.kind == Kind::Set;
        let asks = is_set || rng.random_bool(mix.peeks);
        if !is_set && asks && self.entries.values().all(|&count| count == 0) && rng.random() {
            return Action::Pop(None);
        }
        let key = rng.random_range(1..=mix.keys);
        let (count, removals) =
            (self.entries.entry(key).or_default(), self.removals.entry(key).or_default());
        let (value, present) = (Value::new(key + *removals * mix.keys), *count > 0);
        if asks && rng.random_bool(0.3) {
            Action::Contains(value, present)
        } else if rng.random_bool(mix.puts) || !(present || asks) {
            let added = !(is_set && present);
            *count += u64::from(added);
            Action::Add(value, added)
        } else {
            *count -= u64::from(present);
            *removals += u64::from(present && mix.fresh_keys);
            Action::Remove(value, present)
        }
    }

    fn step_map(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        let is_register = self.kind == Kind::Register;
        let key = if is_register { 0 } else { rng.random_range(1..=mix.keys) };
        if rng.random_bool(0.4) {
            Action::Get(Value::new(key), self.entries.get(&key).copied().map(Value::new))
        } else if is_register || rng.random_bool(mix.puts) {
            let value = self.new_value(mix, rng);
            self.entries.insert(key, value);
            Action::Insert(Value::new(key), Value::new(value))
        } else {
            Action::Delete(Value::new(key), self.entries.remove(&key).map(Value::new))
        }
    }
}
