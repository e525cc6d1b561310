//! Small random histories, on both sides of the line between the verdicts.
//!
//! Each starts as a correct sequential run whose operations are widened into overlapping
//! intervals on a coarse clock. Most are then disturbed a little, which breaks about half.

use linmon_history::{Action, Header, History, Kind, Operation, Stamp, Thread, Ties};
use rand::{RngExt, SeedableRng, rngs::SmallRng};

use crate::sequential::{Mix, Sequential};

/// What small histories are made of. Empty results and both tie rules always occur.
#[derive(Debug, Clone, Copy)]
pub struct Recipe {
    /// The data type.
    pub kind: Kind,
    /// The greatest number of operations.
    pub length: usize,
    /// Peeks; in a multiset, queries, failed removes and empty results.
    pub peeks: bool,
    /// Operations that never returned.
    pub pending: bool,
    /// Values that are pushed or written more than once.
    pub repeats: bool,
    /// A capacity, with pushes refused as full.
    pub bounded: bool,
}

impl Recipe {
    /// Up to 14 operations with none of the extras.
    pub fn new(kind: Kind) -> Self {
        Self { kind, length: 14, peeks: false, pending: false, repeats: false, bounded: false }
    }

    /// The history of this seed.
    pub fn history(&self, seed: u64) -> History {
        let rng = &mut SmallRng::seed_from_u64(seed);
        let mut header = Header::new(self.kind);
        header.ties = if rng.random() { Ties::Concurrent } else { Ties::Ordered };
        header.capacity = self.bounded.then(|| rng.random_range(1..=3));

        let mut actions = self.correct_run(header.capacity, rng);
        for _ in 0..rng.random_range(0..=3) {
            disturb(&mut actions, rng);
        }
        let (step, reach) = (rng.random_range(1..=4), rng.random_range(1..=6));
        let pending = if self.pending { rng.random_range(0.05..0.35) } else { 0.0 };
        let operations = (0..).zip(actions).map(|(index, action): (u32, _)| {
            let moment = 100 + u64::from(index) * step;
            let mut slack = || {
                let most = if rng.random_bool(0.15) { reach * 4 } else { reach };
                rng.random_range(0..=most)
            };
            let (call, returned) = (Stamp(moment - slack()), Stamp(moment + slack()));
            if rng.random_bool(pending) {
                Operation::pending(Thread(index), action, call)
            } else {
                Operation::new(Thread(index), action, call, returned)
            }
        });
        History::new(header, operations.collect()).expect("the operations fit the type")
    }

    fn correct_run(&self, capacity: Option<u64>, rng: &mut SmallRng) -> Vec<Action> {
        let mut mix = Mix {
            puts: 0.5,
            peeks: if self.peeks { rng.random_range(0.1..0.4) } else { 0.0 },
            repeats: if self.repeats { rng.random_range(0.2..0.7) } else { 0.0 },
            keys: rng.random_range(1..=2),
            fresh_keys: false,
            capacity,
        };
        let length = rng.random_range(self.length.div_ceil(3)..=self.length);
        let tide = rng.random_range(0.0..0.4);
        let mut structure = Sequential::new(self.kind);
        let step = |index| {
            mix.puts = if index < length / 2 { 0.55 + tide } else { 0.45 - tide };
            structure.step(&mix, rng)
        };
        (0..length).map(step).collect()
    }
}

fn disturb(actions: &mut Vec<Action>, rng: &mut SmallRng) {
    let (one, other) = (rng.random_range(0..actions.len()), rng.random_range(0..actions.len()));
    match rng.random_range(0..8) {
        0 => {
            let moved = actions.remove(one);
            actions.insert(other, moved);
        }
        1 if actions.len() > 1 => _ = actions.remove(one),
        2 => actions[one] = with_result_of(actions[one], actions[other]),
        // Swapping like with like spares the simple rules, and so tests the rule of order.
        _ => {
            let like = |&index: &usize| {
                index != one
                    && std::mem::discriminant(&actions[index])
                        == std::mem::discriminant(&actions[one])
            };
            let other = (other..actions.len()).chain(0..other).find(like).unwrap_or(other);
            actions.swap(one, other);
        }
    }
}

/// `action` with another result, borrowed from `donor` where it is a value.
pub(crate) fn with_result_of(action: Action, donor: Action) -> Action {
    let borrowed = donor.value().filter(|_| donor.value() != action.value());
    match action {
        Action::Pop(Some(_)) => Action::Pop(borrowed),
        Action::Peek(_) => Action::Peek(borrowed),
        Action::Get(key, _) => Action::Get(key, borrowed),
        Action::Delete(key, _) => Action::Delete(key, borrowed),
        Action::Add(value, _) => Action::Remove(value, true),
        Action::Remove(value, _) => Action::Add(value, true),
        Action::Contains(value, result) => Action::Contains(value, !result),
        Action::Push(_) | Action::Full(_) => Action::Pop(None),
        _ => action,
    }
}
