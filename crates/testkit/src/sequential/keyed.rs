//! A correct set, multiset, map or register.

use std::collections::BTreeMap;

use linmon_history::{Action, Kind, Value};
use rand::{RngExt, rngs::SmallRng};

use super::mix::{Mix, Values};

#[derive(Debug)]
pub(crate) struct Keyed {
    kind: Kind,
    values: Values,
    entries: BTreeMap<u64, u64>,
    removals: BTreeMap<u64, u64>,
}

impl Keyed {
    pub(super) fn new(kind: Kind) -> Self {
        let (values, entries, removals) = Default::default();
        Self { kind, values, entries, removals }
    }

    pub(super) fn step(&mut self, mix: &Mix, rng: &mut SmallRng) -> Action {
        match self.kind {
            Kind::Set | Kind::Multiset => self.step_set(mix, rng),
            _ => self.step_map(mix, rng),
        }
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
            let value = self.values.next(mix, rng);
            self.entries.insert(key, value);
            Action::Insert(Value::new(key), Value::new(value))
        } else {
            Action::Delete(Value::new(key), self.entries.remove(&key).map(Value::new))
        }
    }
}
