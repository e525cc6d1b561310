//! Every data type as a list under a lock, with an optional fault.

use std::{
    collections::VecDeque,
    sync::{
        Mutex, MutexGuard,
        atomic::{AtomicUsize, Ordering::Relaxed},
    },
};

use linmon::{
    ConcurrentBag, ConcurrentBoundedQueue, ConcurrentMap, ConcurrentMultiset,
    ConcurrentPriorityQueue, ConcurrentQueue, ConcurrentRegister, ConcurrentSet, ConcurrentStack,
    Kind, Peek,
};

pub(crate) const CAPACITY: usize = 3;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Fault {
    None,
    /// The put with this number, from 1, and every later one, is forgotten.
    LosesFrom(usize),
    /// Nothing that is taken leaves.
    KeepsAll,
}

pub(crate) struct Locked {
    kind: Kind,
    fault: Fault,
    puts: AtomicUsize,
    /// Keys and values.
    entries: Mutex<VecDeque<(u64, u64)>>,
}

/// A constructor of structures that behave like `kind`, whichever trait they are used through.
pub(crate) fn locked(kind: Kind, fault: Fault) -> impl Fn() -> Locked + Send + Copy + 'static {
    move || Locked { kind, fault, puts: AtomicUsize::new(0), entries: Mutex::default() }
}

type Entries<'a> = MutexGuard<'a, VecDeque<(u64, u64)>>;

impl Locked {
    fn entries(&self) -> Entries<'_> {
        self.entries.lock().unwrap()
    }

    fn store(&self, entries: &mut Entries, key: u64, value: u64) {
        let number = self.puts.fetch_add(1, Relaxed) + 1;
        if matches!(self.fault, Fault::LosesFrom(first) if number >= first) {
            return;
        }
        if matches!(self.kind, Kind::Set | Kind::Map | Kind::Register) {
            entries.retain(|entry| entry.0 != key);
        }
        entries.push_back((key, value));
    }

    fn next(&self, entries: &Entries, key: u64) -> Option<usize> {
        let mut places = (0..entries.len()).filter(|&place| entries[place].0 == key);
        match self.kind {
            Kind::Stack => places.next_back(),
            Kind::PriorityQueue => places.max_by_key(|&place| entries[place]),
            Kind::MinPriorityQueue => places.min_by_key(|&place| entries[place]),
            _ => places.next(),
        }
    }

    pub(crate) fn give(&self, key: u64, value: u64) {
        self.store(&mut self.entries(), key, value);
    }

    pub(crate) fn fetch(&self, key: u64) -> Option<u64> {
        if self.fault == Fault::KeepsAll {
            return self.look(key);
        }
        let mut entries = self.entries();
        let place = self.next(&entries, key)?;
        entries.remove(place).map(|entry| entry.1)
    }

    pub(crate) fn look(&self, key: u64) -> Option<u64> {
        let entries = self.entries();
        self.next(&entries, key).map(|place| entries[place].1)
    }

    /// Stores an entry if the entries so far are `allowed`.
    fn give_if(&self, key: u64, value: u64, allowed: impl Fn(&Entries) -> bool) -> bool {
        let mut entries = self.entries();
        let allowed = allowed(&entries);
        if allowed {
            self.store(&mut entries, key, value);
        }
        allowed
    }
}

macro_rules! container {
    ($name:ident, $put:ident, $take:ident) => {
        impl $name for Locked {
            fn $put(&self, value: u64) {
                self.give(0, value);
            }
            fn $take(&self) -> Option<u64> {
                self.fetch(0)
            }
        }
    };
}

container!(ConcurrentStack, push, pop);
container!(ConcurrentQueue, enqueue, dequeue);
container!(ConcurrentPriorityQueue, push, pop);
container!(ConcurrentBag, put, take);

impl Peek for Locked {
    fn peek(&self) -> Option<u64> {
        self.look(0)
    }
}

impl ConcurrentBoundedQueue for Locked {
    fn capacity(&self) -> usize {
        CAPACITY
    }
    fn try_enqueue(&self, value: u64) -> bool {
        self.give_if(0, value, |entries| entries.len() < CAPACITY)
    }
    fn dequeue(&self) -> Option<u64> {
        self.fetch(0)
    }
}

impl ConcurrentSet for Locked {
    fn add(&self, value: u64) -> bool {
        self.give_if(value, value, |entries| self.next(entries, value).is_none())
    }
    fn remove(&self, value: u64) -> bool {
        self.fetch(value).is_some()
    }
    fn contains(&self, value: u64) -> bool {
        self.look(value).is_some()
    }
}

impl ConcurrentMultiset for Locked {
    fn add(&self, value: u64) {
        self.give(value, value);
    }
    fn remove(&self, value: u64) -> bool {
        self.fetch(value).is_some()
    }
}

impl ConcurrentMap for Locked {
    fn insert(&self, key: u64, value: u64) {
        self.give(key, value);
    }
    fn get(&self, key: u64) -> Option<u64> {
        self.look(key)
    }
    fn remove(&self, key: u64) -> Option<u64> {
        self.fetch(key)
    }
}

impl ConcurrentRegister for Locked {
    fn write(&self, value: u64) {
        self.give(0, value);
    }
    fn read(&self) -> Option<u64> {
        self.look(0)
    }
}

pub(crate) type Run = fn(&linmon::Stress, Fault) -> linmon::Outcome;

/// Every entry point for a built-in type.
pub(crate) const ENTRY_POINTS: &[(&str, Run)] = {
    use Kind::*;
    &[
        ("stack", |stress, fault| stress.stack(locked(Stack, fault))),
        ("queue", |stress, fault| stress.queue(locked(Queue, fault))),
        ("bounded queue", |stress, fault| stress.bounded_queue(locked(Queue, fault))),
        ("bag", |stress, fault| stress.bag(locked(Bag, fault))),
        ("max heap", |stress, fault| stress.priority_queue(locked(PriorityQueue, fault))),
        ("min heap", |stress, fault| stress.min_priority_queue(locked(MinPriorityQueue, fault))),
        ("peeked stack", |stress, fault| stress.stack_with_peeks(locked(Stack, fault))),
        ("peeked queue", |stress, fault| stress.queue_with_peeks(locked(Queue, fault))),
        ("peeked max heap", |stress, fault| {
            stress.priority_queue_with_peeks(locked(PriorityQueue, fault))
        }),
        ("peeked min heap", |stress, fault| {
            stress.min_priority_queue_with_peeks(locked(MinPriorityQueue, fault))
        }),
        ("set", |stress, fault| stress.set(locked(Set, fault))),
        ("multiset", |stress, fault| stress.multiset(locked(Multiset, fault))),
        ("map", |stress, fault| stress.map(locked(Map, fault))),
        ("register", |stress, fault| stress.register(locked(Register, fault))),
    ]
};
