//! Small random histories of one key, on both sides of the line between the verdicts.

use linmon_history::{
    Action, Condition, Exchange, Found, Header, History, Key, Kind, Operation, Stamp, Thread, Ties,
    Value,
};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::texts::Texts;

/// What the operations on the key are. Pending ones and both tie rules always occur.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OneKey {
    /// Reads, writes and compare-and-swaps that succeed.
    Register,
    /// Every operation of a map's entry but appends.
    Entry,
    /// Those, with clears or eviction.
    Vanishing,
    /// Those of an entry, and appends of texts that can be confused.
    Strings,
    /// Locks and unlocks.
    Mutex,
    /// Adds, removes and queries of one value of a set.
    Member,
}

const KEY: Key = Key::new(0);

impl OneKey {
    /// Every case.
    pub const ALL: [Self; 6] =
        [Self::Register, Self::Entry, Self::Vanishing, Self::Strings, Self::Mutex, Self::Member];

    /// The history of this seed.
    pub fn history(self, seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut header = Header::new(match self {
            Self::Register => Kind::Register,
            Self::Mutex => Kind::Mutex,
            Self::Member => Kind::Set,
            _ => Kind::Map,
        });
        header.ties = if rng.random() { Ties::Concurrent } else { Ties::Ordered };
        header.eviction = self == Self::Vanishing && rng.random_bool(0.3);
        let mut texts = Texts::default();
        let words = &["a", "b", "c", "ab", "", "d", "e", "f", "g"][..rng.random_range(2..=9)];
        let mut pool: Vec<_> = words.iter().map(|word| texts.value(word)).collect();
        if !matches!(self, Self::Mutex | Self::Member) && rng.random() {
            header.initial = Some(pool[rng.random_range(0..pool.len())]);
        }

        let (step, reach) = (rng.random_range(1..=4), rng.random_range(1..=6));
        let (pending, wrong) = (rng.random_range(0.0..0.35), rng.random_range(0.0..0.4));
        let (mut states, mut operations) = (vec![header.initial], Vec::<Operation>::new());
        for index in 0..rng.random_range(3..=if self == Self::Vanishing { 8 } else { 14 }) {
            let held =
                states[if rng.random_bool(wrong) { rng.random_range(0..=index) } else { index }];
            pool.rotate_left(rng.random_range(0..words.len()));
            let may_clear = operations.iter().filter(|it| it.action == Action::Clear).count() < 2;
            let (action, next) = self.step(held, [pool[0], pool[1]], may_clear, &mut texts, rng);
            let (moment, thread) = (100 + index as u64 * step, Thread(index as u32));
            let most = if rng.random_bool(0.15) { reach * 4 } else { reach };
            let call = Stamp(moment - rng.random_range(0..=most));
            operations.push(if rng.random_bool(pending) {
                Operation::pending(thread, action, call)
            } else {
                Operation::new(thread, action, call, Stamp(moment + rng.random_range(0..=most)))
            });
            states.push(next);
        }
        header.legend = texts.legend();
        History::new(header, operations).expect("the operations fit the type")
    }

    /// A random operation on `held`, and what it leaves.
    fn step(
        self,
        held: Option<Value>,
        [value, other]: [Value; 2],
        may_clear: bool,
        texts: &mut Texts,
        rng: &mut SmallRng,
    ) -> (Action, Option<Value>) {
        let is_present = held.is_some();
        match (self, rng.random_range(0..if self == Self::Register { 3 } else { 12 })) {
            (Self::Mutex, _) if is_present => (Action::Release, None),
            (Self::Mutex, _) => (Action::Acquire, Some(value)),
            (Self::Member, 0..5) => (Action::Add(KEY, !is_present), Some(value)),
            (Self::Member, 5..9) | (_, 3) => (Action::Remove(KEY, is_present), None),
            (Self::Member, _) | (_, 4) => (Action::Contains(KEY, is_present), held),
            (Self::Strings, 7..) => (Action::Append(KEY, value), Some(texts.joined(held, value))),
            (Self::Vanishing, 9..) if may_clear => (Action::Clear, None),
            (Self::Strings, 6) | (_, 0) => (Action::Get(KEY, held), held),
            (_, 1 | 8) => (Action::Insert(KEY, value), Some(value)),
            (Self::Register, _) => {
                (Action::Exchange(Exchange::new(KEY, Condition::IfEqual(held), value)), Some(value))
            }
            (_, 5) => (Action::Delete(KEY, held), None),
            _ => {
                use Condition::*;
                let conditions = [Always, IfAbsent, IfPresent, IfEqual(held), IfEqual(Some(other))];
                let exchange =
                    Exchange::new(KEY, conditions[rng.random_range(0..5)], value).finding(held);
                let bare = exchange.with_result(exchange.succeeded(), Found::Unreported);
                (
                    Action::Exchange(if rng.random() { bare } else { exchange }),
                    exchange.written().or(held),
                )
            }
        }
    }
}
