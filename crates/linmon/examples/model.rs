//! A data type of your own: a compare-and-swap register, recorded and checked against its model.

use std::sync::atomic::{AtomicU64, Ordering::SeqCst};

use linmon::{ConcurrentModel, Dice, Model, Stress};

#[derive(Debug, Clone)]
enum Op {
    Load,
    Cas { old: u64, new: u64 },
}

/// What the register should behave like. Each operation returns the value that it found.
#[derive(Clone, PartialEq, Eq, Hash)]
struct Register(u64);

impl Model for Register {
    type Op = Op;
    type Output = u64;

    fn apply(&mut self, op: &Op) -> u64 {
        match *op {
            Op::Cas { old, new } if old == self.0 => std::mem::replace(&mut self.0, new),
            _ => self.0,
        }
    }

    fn is_read_only(op: &Op) -> bool {
        matches!(op, Op::Load)
    }
}

/// Unless it is `atomic`, it compares and then stores, and another thread can come between.
struct Cell {
    value: AtomicU64,
    atomic: bool,
}

impl ConcurrentModel for Cell {
    type Model = Register;

    fn choose(dice: &mut Dice) -> Op {
        // Few values, or hardly any swap would succeed.
        if dice.below(4) == 0 {
            Op::Load
        } else {
            Op::Cas { old: dice.below(3), new: dice.below(3) }
        }
    }

    fn apply(&self, op: &Op) -> u64 {
        let Op::Cas { old, new } = *op else { return self.value.load(SeqCst) };
        if self.atomic {
            return self.value.compare_exchange(old, new, SeqCst, SeqCst).unwrap_or_else(|it| it);
        }
        let found = self.value.load(SeqCst);
        if found == old {
            self.value.store(new, SeqCst);
        }
        found
    }
}

fn main() {
    let stress = Stress::new().threads(4).ops(1000).rounds(100).save_failures(false);
    let test = |atomic| stress.model(Register(0), move || Cell { value: 0.into(), atomic });

    let correct = test(true);
    correct.assert_linearizable();
    println!("{correct}\n\n{}", test(false));
}
