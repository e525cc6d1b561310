//! Long histories as Jepsen records them: few values, busy clients, and operations that crash.

use std::collections::VecDeque;

use linmon_history::{
    Action, Condition, Exchange, Header, History, Key, Kind, Operation, Stamp, Thread, Value,
};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::texts::Texts;

/// Clients that are always inside an operation. One that crashes never returns, and a client with
/// a new number takes its place.
///
/// A register gets reads, writes and successful compare-and-swaps, a third each. A container grows
/// and shrinks at random.
#[derive(Debug, Clone, Copy)]
pub struct Crashes {
    /// A register, a mutex, a queue, a stack or a priority queue.
    pub kind: Kind,
    /// The number of operations.
    pub length: usize,
    /// How many are in flight.
    pub clients: u32,
    /// The share of operations that crash.
    pub crashed: f64,
    /// The share of those that take effect all the same.
    pub effective: f64,
    /// How many different values are written. With `None`, each is written once.
    pub values: Option<u64>,
    /// Whether a register holds strings, and gets appends in place of most writes and of all
    /// compare-and-swaps.
    pub appends: bool,
    /// Whether one result, four fifths of the way through, is certainly wrong. A value that is
    /// written only once is read long after it was replaced, or popped twice.
    pub stale: bool,
}

const KEY: Key = Key::new(0);

impl Crashes {
    /// Ten clients and five values. Of the operations 1% crash, and half of those take effect.
    pub fn new(kind: Kind, length: usize) -> Self {
        let (appends, stale) = (false, false);
        Self {
            kind,
            length,
            clients: 10,
            crashed: 0.01,
            effective: 0.5,
            values: Some(5),
            appends,
            stale,
        }
    }

    /// The history of this seed. No two of its stamps are equal.
    ///
    /// # Panics
    /// If it is to be stale, and is a mutex's or has under 200 operations for each client.
    pub fn history(&self, seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut structure =
            Structure { of: *self, texts: Texts::default(), inside: VecDeque::new(), written: 0 };
        let mut header = Header::new(self.kind);
        header.initial = self.appends.then(|| structure.texts.value(""));
        structure.inside.extend(header.initial);
        let mut clients: Vec<_> =
            (0..self.clients).map(|it| (Thread(it), Stamp(it.into()), None)).collect();
        let (mut now, mut started) = (u64::from(self.clients), 0);
        let mut operations = Vec::with_capacity(self.length);
        let mut fault = if self.stale { Fault::Planned } else { Fault::Over };
        while operations.len() < self.length {
            let (thread, call, effect) = &mut clients[rng.random_range(0..self.clients) as usize];
            match effect.take() {
                Some((action, false)) => {
                    operations.push(Operation::new(*thread, action, *call, Stamp(now)))
                }
                Some((action, true)) => {
                    operations.push(Operation::pending(*thread, action, *call));
                    thread.0 += self.clients;
                }
                None if started == self.length => continue,
                None => {
                    let crashes = rng.random_bool(self.crashed);
                    *effect = Some(match fault.step(&mut structure, started) {
                        Some(action) => (action, false),
                        None => (
                            structure.step(!crashes || rng.random_bool(self.effective), rng),
                            crashes,
                        ),
                    });
                    started += 1;
                    continue;
                }
            }
            (*call, now) = (Stamp(now + 1), now + 2);
        }
        assert!(matches!(fault, Fault::Over), "there is no room for a stale result");
        header.legend = structure.texts.legend();
        History::new(header, operations).expect("the operations fit the type")
    }
}

/// The course of the one wrong result.
enum Fault {
    Planned,
    Written(Value),
    Over,
}

impl Fault {
    /// The operation that it takes at this place, if any.
    fn step(&mut self, structure: &mut Structure, place: usize) -> Option<Action> {
        let Crashes { kind, length, clients, .. } = structure.of;
        let start = length / 5 * 4;
        match *self {
            Self::Planned if place == start && kind != Kind::Mutex => {
                let value = structure.value(length as u64 + 1_000_000);
                *self = Self::Written(value);
                Some(structure.put(value))
            }
            Self::Written(value) if place == start + 20 * clients as usize => {
                *self = Self::Over;
                Some(if kind == Kind::Register {
                    Action::Get(KEY, Some(value))
                } else {
                    Action::Pop(Some(value))
                })
            }
            _ => None,
        }
    }
}

struct Structure {
    of: Crashes,
    texts: Texts,
    /// A priority queue's is in order. A register or mutex holds at most one.
    inside: VecDeque<Value>,
    written: u64,
}

impl Structure {
    fn value(&mut self, number: u64) -> Value {
        if self.of.appends {
            self.texts.value(&format!("x {number} y"))
        } else {
            Value::new(number)
        }
    }

    /// A random operation. Unless it `takes_effect`, all stays as it is.
    fn step(&mut self, takes_effect: bool, rng: &mut SmallRng) -> Action {
        let before = (!takes_effect).then(|| self.inside.clone());
        self.written += 1;
        let number = self.of.values.map_or(self.written, |values| rng.random_range(1..=values));
        let (value, held) = (self.value(number), self.inside.back().copied());
        let action = match (self.of.kind, rng.random_range(0..30)) {
            (Kind::Register, 0..10) => Action::Get(KEY, held),
            (Kind::Register, 10..28) if self.of.appends => {
                self.inside = [self.texts.joined(held, value)].into();
                Action::Append(KEY, value)
            }
            (Kind::Register, 10..20) if held.is_some() => {
                self.put(value);
                Action::Exchange(Exchange::new(KEY, Condition::IfEqual(held), value))
            }
            (Kind::Mutex, _) if self.inside.pop_back().is_some() => Action::Release,
            (Kind::Register | Kind::Mutex, _) | (_, 0..15) => self.put(value),
            (Kind::Queue | Kind::MinPriorityQueue, _) => Action::Pop(self.inside.pop_front()),
            _ => Action::Pop(self.inside.pop_back()),
        };
        before.into_iter().for_each(|before| self.inside = before);
        action
    }

    fn put(&mut self, value: Value) -> Action {
        let place = match self.of.kind {
            Kind::PriorityQueue | Kind::MinPriorityQueue => {
                self.inside.partition_point(|&it| it < value)
            }
            _ => self.inside.len(),
        };
        self.inside.insert(place, value);
        match self.of.kind {
            Kind::Register => {
                self.inside.drain(..place);
                Action::Insert(KEY, value)
            }
            Kind::Mutex => Action::Acquire,
            _ => Action::Push(value),
        }
    }
}
